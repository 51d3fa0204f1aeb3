"""Progress and warnings, which go to standard error."""

from rich.console import Console

from sweep.console.redaction import redact

stderr = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)


def note(message: str) -> None:
    """Tell the user something."""
    stderr.print(redact(message))


def warn(message: str) -> None:
    """Tell the user of something that went wrong without stopping the work."""
    stderr.print(redact(f"warning: {message}"), style="yellow")


def first_line(error: BaseException) -> str:
    """Return an exception's type and the start of its message; of a Ray error, its cause's."""
    error = getattr(error, "cause", None) or error
    return f"{type(error).__name__}: {redact(str(error)).strip()}".splitlines()[0][:400]
