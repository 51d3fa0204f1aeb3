"""What passes between the profiler and its child processes."""

from enum import Enum, auto
from typing import NamedTuple

from emjs_core.plugins.source import Source


class ProfilingError(Exception):
    """A user's code raised, hung or crashed."""


class Allocation(NamedTuple):
    """An application's call for a batch of requests, on some units of a server."""

    app: str
    units: int
    batch: int

    def __str__(self) -> str:
        return f"{self.app} (units {self.units}, batch {self.batch})"


class Goal(Enum):
    """What a child does with its allocation."""

    TIME = auto()
    """It sends its timings. It then takes a list of neighbours to run, and sends timings again."""
    KEEP_BUSY = auto()
    """It says that it is set up, repeats its call until it is told to stop, and answers."""


class Task(NamedTuple):
    """A child's work. Without an allocation, it lists the file's applications."""

    source: Source
    allocation: Allocation | None = None
    goal: Goal = Goal.TIME
    cores: tuple[int, ...] = ()
    """If there are any, the child runs only on these."""
    repeats: int = 0
