"""What all plug-ins have in common."""

from collections.abc import Sequence
from typing import ClassVar


class Plugin:
    """A class that a sweep can be given. Its annotated class attributes are its parameters."""

    version: ClassVar[int] = 1
    """Raise it when results change: stored results of another version count as stale."""
    data_files: ClassVar[Sequence[str]] = ()
    """It reads these files, given by path from its own file.

    A sweep hashes them and sends them along.
    """
