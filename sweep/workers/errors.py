"""How an error is stored."""

import traceback

from emjs_core.support.errors import InputError


def describe(error: BaseException) -> str:
    """Return the cause on one line, then where it was raised."""
    if isinstance(error, InputError):
        return str(error)
    frames = traceback.format_list(traceback.extract_tb(error.__traceback__)[-3:])
    cause = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
    return f"{cause}: {error}\n{''.join(frames)}".rstrip()
