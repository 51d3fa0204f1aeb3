"""A clock that stands still while numba compiles or loads a kernel."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

from numba.core import event


class _CompilerWatch(event.Listener):
    def __init__(self) -> None:
        self.depth = 0
        self.since = 0.0
        self.total_s = 0.0
        self.observers: list[Callable[[bool], None]] = []

    def on_start(self, _: Any) -> None:
        if self.depth == 0:
            self.since = time.perf_counter()
            self.announce(True)
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.announce(False)
            self.total_s += time.perf_counter() - self.since

    def announce(self, stopped: bool) -> None:
        for observer in self.observers:
            observer(stopped)


_watch = _CompilerWatch()
event.register("numba:compiler_lock", _watch)


def now() -> float:
    """Return seconds since an arbitrary moment, less all time spent on compilation."""
    return (_watch.since if _watch.depth else time.perf_counter()) - _watch.total_s


def observe(observer: Callable[[bool], None]) -> None:
    """Call `observer` with `True` whenever the clock stops, and `False` when it goes on."""
    _watch.observers.append(observer)


class Allowance(NamedTuple):
    """A time budget, which ends when the clock `now` reaches `deadline`."""

    now: Callable[[], float]
    deadline: float

    def left_s(self) -> float:
        """Return the seconds that remain."""
        return self.deadline - self.now()

    def is_over(self) -> bool:
        """Return whether the time has run out."""
        return self.left_s() <= 0

    def part(self, share: float) -> "Allowance":
        """Return a budget for a share of the time that remains."""
        return Allowance(self.now, self.now() + share * self.left_s())
