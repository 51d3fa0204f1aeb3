"""What the driver needs from the place where trials run."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from sweep.plan.work import Work, WorkSettings
from sweep.workers.batch import BatchRows

Arguments = tuple[Any, ...]


class Queue(Protocol):
    """Trials on their way through a backend. The driver submits and collects until none remains."""

    remaining: int

    def submit(self) -> None:
        """Start as many trials as there is room for."""

    def collect(self) -> Iterator[BatchRows]:
        """Yield the rows of some trials. It returns soon, or as soon as a trial has ended."""

    def collect_finished(self) -> Iterator[BatchRows]:
        """Yield the rows that are there already, when the sweep stops."""


class Completed(NamedTuple):
    """The call at `place` gave a `result`, or else failed with an `error`."""

    place: int
    result: Any = None
    error: str | None = None


class Backend(Protocol):
    """Runs trials, and other work such as learning prices."""

    def share(self, data: bytes) -> Any:
        """Return a handle for bytes that many calls need. As an argument, it becomes the bytes."""

    def queue(
        self, work: Iterator[Work], total: int, settings: WorkSettings, shared: dict[str, Any]
    ) -> Queue:
        """Return a queue for `total` pieces of work. `shared` has the handles of their files."""

    def completed(
        self, function: Callable[..., Any], calls: Sequence[Arguments]
    ) -> Iterator[Completed]:
        """Yield each call as it ends. After Ctrl-C or SIGTERM, the rest are left out."""
