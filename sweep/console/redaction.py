"""Keeps the secrets in URIs out of everything that is stored or printed."""

import re
from typing import Any

_USER_INFO = re.compile(
    r"""(?<=://) (?:
        # S3's secret ends at the last @ before a bucket's name. A dotted name further down the
        # path is an e-mail address's domain.
        (?<=s3://) [^\s/:]* : \S [^\n]*? @ (?= [\w.-]{3,} (?:[/?]|$) )
            (?! \S* @ [\w-]{3,} (?![\w.-]) )
        | [^\s/:\[]* : (?: \S* | (?!\d+\b) \S [^\n/@]* ) @  # A password may hold @, / or spaces.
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


def split_credentials(uri: str) -> tuple[str, str]:
    """Return the `USER:PASSWORD` that `redact` takes out of a URI, and what follows it."""
    start = uri.index("://") + len("://")
    if found := _USER_INFO.match(uri, start):
        return found[0].removesuffix("@"), uri[found.end() :]
    return "", uri[start:]


def redact_all(value: Any) -> Any:
    """Redact every string in nested lists and dictionaries."""
    if isinstance(value, dict):
        return {key: redact_all(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [redact_all(item) for item in value]
    return redact(value) if isinstance(value, str) else value
