"""Progress and warnings, which go to standard error."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console

from emjs_core.support.errors import InputWarning
from sweep.console.redaction import redact

stderr = Console(
    stderr=True, force_jupyter=False, markup=False, emoji=False, highlight=False, soft_wrap=True
)


def note(message: str) -> None:
    """Tell the user something."""
    stderr.print(redact(message))


def warn(message: str) -> None:
    """Tell the user of something that went wrong without stopping the work."""
    stderr.print(redact(f"warning: {message}"), style="yellow")


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Print Python's warnings as this program's own, without a file and a line."""
    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = lambda message, *_: warn(str(message))
        yield


def first_line(error: BaseException) -> str:
    """Return an exception's type and the start of its message; of a Ray error, its cause's."""
    error = getattr(error, "cause", None) or error
    return f"{type(error).__name__}: {redact(str(error)).strip()}".splitlines()[0][:400]
