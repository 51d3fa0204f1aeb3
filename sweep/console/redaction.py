"""Keeps the secrets in URIs out of everything that is stored or printed."""

import re
from typing import Any

_USER_INFO = re.compile(
    r"""(?<=://) (?:
        [^\s/:\[]* : (?: \S* | (?!\d+\b) \S [^\n/@]* ) @  # A password may hold @, / or spaces.
        | [^\s/:]* @  # A user may be an e-mail address.
    )""",
    re.VERBOSE,
)
_SECRET_QUERY = re.compile(
    r"([?&;][\w.-]*(?:secret|token|pass|pwd|key|sig|credential|odbc)[\w.-]*=)[^\s&'\"]*",
    re.IGNORECASE,
)


def redact(text: str) -> str:
    """Return `text` without the user, password and secret query values of any URI in it."""
    return _SECRET_QUERY.sub(r"\1***", _USER_INFO.sub("", text))


def redact_all(value: Any) -> Any:
    """Redact every string in nested lists and dictionaries."""
    if isinstance(value, dict):
        return {key: redact_all(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [redact_all(item) for item in value]
    return redact(value) if isinstance(value, str) else value
