"""What all plug-ins have in common."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar


class Plugin:
    """A class that a sweep can be given. Its annotated class attributes are its parameters."""

    version: ClassVar[int] = 1
    """Raise it when results change: stored results of another version count as stale."""
    data_files: ClassVar[Sequence[str]] = ()
    """It reads these files, given by path from its own file.

    A sweep hashes them and sends them along.
    """

    def __init__(self, *arguments: Any, **params: Any) -> None:
        """Take parameters by keyword, in a class that has no constructor of its own."""
        if params and type(self).__init__ is Plugin.__init__:
            dataclass(type(self)).__init__(self, *arguments, **params)
        else:
            super().__init__(*arguments, **params)
