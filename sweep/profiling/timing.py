"""Times an allocation in a fresh process: alone, and then with the rest of the server busy."""

from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from emjs_core.plugins.source import Kind, Source, file_source
from emjs_core.support.errors import InputError, require
from sweep.processes import CAN_PIN, THREAD_LIMITS, Child, launch_connected, usable_cores
from sweep.profiling.tasks import Allocation, Goal, ProfilingError, Task

MODELS = Kind("file of models", bases=(), definition="a public function for each application")
TOLERATED_SLOWDOWN = 1.1
"""A time that exceeds another by no more than this factor may be noise, and gets no warning."""
_STDERR = 2


class Measurement(NamedTuple):
    """The timings of one allocation."""

    allocation: Allocation
    alone_ms: Sequence[float]
    busy_ms: Sequence[float] = ()
    """These were taken while the rest of the server was busy, if there is a rest."""
    busy_failure: str = ""

    @property
    def processing_ms(self) -> float:
        """The profiled time is the mean of the timings alone."""
        return fmean(self.alone_ms)

    def doubt(self) -> str | None:
        """Return a warning if the allocation may not be independent of its neighbours."""
        if self.busy_failure:
            return (
                f"{self.allocation} was timed alone, but not on a busy server: {self.busy_failure}"
            )
        slowdown = fmean(self.busy_ms or self.alone_ms) / self.processing_ms
        if slowdown <= TOLERATED_SLOWDOWN:
            return None
        return (
            f"{self.allocation} is {100 * (slowdown - 1):.1f} % slower while the rest of the "
            "server is busy. Plans assume that shares are independent, so they will be optimistic."
        )


def slower_on_more_units(measurements: Collection[Measurement]) -> Iterator[str]:
    """Yield a warning for each allocation that is clearly slower than its call on fewer units."""
    times_ms = {each.allocation: each.processing_ms for each in measurements}
    for allocation, own_ms in times_ms.items():
        smaller = [
            (other_ms, other.units)
            for other, other_ms in times_ms.items()
            if (other.app, other.batch) == (allocation.app, allocation.batch)
            and other.units < allocation.units
        ]
        quickest_ms, units = min(smaller, default=(own_ms, allocation.units))
        if own_ms > TOLERATED_SLOWDOWN * quickest_ms:
            yield (
                f"{allocation} is slower than with fewer units: {own_ms:.4g} ms, against "
                f"{quickest_ms:.4g} ms with units {units}. Sweeps use both times as they are, so "
                "more units will slow such a job down. If other programs were running, or the "
                "function does not set its threads from units, mend that and measure again."
            )


def read_source(path: Path) -> Source:
    """Read a user's file once, so that an edit meanwhile does not mix two versions' times."""
    require(path.suffix == ".py", f"{path} should be a Python file, such as models.py.")
    return file_source(MODELS, str(path))


def neighbours_of(allocation: Allocation, server_units: int) -> list[Allocation]:
    """Return copies of an allocation that fill the rest of a server. The last may be smaller."""
    starts = range(allocation.units, server_units, allocation.units)
    return [allocation._replace(units=min(allocation.units, server_units - s)) for s in starts]


@dataclass(frozen=True)
class Profiler:
    """Times the functions of one file, on a server of `server_units`."""

    source: Source
    server_units: int
    pin: bool
    """If set, a unit is a core. Otherwise the functions share the server out themselves."""
    repeats: int
    timeout_s: float

    def applications(self) -> list[str]:
        """Return the names of the file's public functions."""
        try:
            with _started(Task(self.source), {}) as child:
                names = self._answer(child)
        except ProfilingError as error:
            raise InputError(f"{self.source.path} cannot be loaded: {error}") from None
        require(
            names,
            f"{self.source.path} defines no public function. Write one for each application, "
            "which takes units and batch and returns the call to time.",
        )
        return names

    def measure(self, allocation: Allocation) -> Generator[Measurement, None, None]:
        """Yield the timings alone, and then with those on a busy server, if it has a rest.

        Raises `ProfilingError` if the allocation cannot be timed alone.
        """
        with self._running(allocation, Goal.TIME, first_unit=0) as child:
            alone = Measurement(allocation, self._answer(child))
            yield alone
            neighbours = neighbours_of(allocation, self.server_units)
            if neighbours:
                try:
                    yield alone._replace(busy_ms=self._beside(child, allocation, neighbours))
                except ProfilingError as error:
                    yield alone._replace(busy_failure=str(error))

    def _beside(self, child: Child, timed: Allocation, neighbours: list[Allocation]) -> list[float]:
        if not self.pin:
            # Processes take turns on a GPU, so its shares run at once only as threads of one.
            return self._ask(child, neighbours)
        with ExitStack() as stack:
            busy = [
                stack.enter_context(self._running(neighbour, Goal.KEEP_BUSY, place * timed.units))
                for place, neighbour in enumerate(neighbours, start=1)
            ]
            for other in busy:
                self._answer(other)
            timings = self._ask(child, [])
            for other in busy:
                self._ask(other, None)  # It raises if that neighbour did not last.
            return timings

    @contextmanager
    def _running(self, allocation: Allocation, goal: Goal, first_unit: int) -> Iterator[Child]:
        cores = usable_cores()[first_unit:][: allocation.units] if self.pin and CAN_PIN else ()
        threads = dict.fromkeys(THREAD_LIMITS, str(allocation.units)) if self.pin else {}
        with _started(Task(self.source, allocation, goal, cores, self.repeats), threads) as child:
            yield child

    def _ask(self, child: Child, message: object) -> Any:
        _tell(child, message)
        return self._answer(child)

    def _answer(self, child: Child) -> Any:
        if not child.connection.poll(self.timeout_s):
            raise ProfilingError(
                f"it did not finish in {self.timeout_s:g} s. If it is only slow, raise --timeout."
            )
        try:
            answer = child.connection.recv()
        except (EOFError, OSError):
            raise ProfilingError("its process crashed or was killed.") from None
        if isinstance(answer, ProfilingError):
            raise answer
        return answer


def _tell(child: Child, message: object) -> None:
    with suppress(OSError):  # Its answer shows why it has ended.
        child.connection.send(message)


@contextmanager
def _started(task: Task, variables: dict[str, str]) -> Iterator[Child]:
    """Run a task for the length of the block. Whatever the child has started ends with it."""
    child = launch_connected(
        "sweep.profiling.child", variables=variables, stdout=_STDERR, start_new_session=True
    )
    try:
        _tell(child, task)
        yield child
    finally:
        child.kill_session()
