"""The process in which a user's function is set up and timed. It runs one `Task`."""

import inspect
import os
import time
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from threading import Event
from types import ModuleType

from emjs_core.plugins.loading import run_file
from sweep.processes import parent_connection
from sweep.profiling.tasks import Allocation, Goal, ProfilingError, Task

WARM_UP_CALLS = 3
WARM_UP_S = 0.2
"""A call is repeated at least this often, and for this long, before it is timed."""

Call = Callable[[], object]


def main() -> None:
    """Run the parent's task, and tell it of any error."""
    connection = parent_connection()
    task: Task = connection.recv()
    try:
        _run(task, connection)
    except BaseException as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == task.source.location]
        place = f"line {lines[-1]}: " if lines else ""
        connection.send(ProfilingError(f"{place}{type(error).__name__}: {error}"))


def _run(task: Task, connection: Connection) -> None:
    if task.cores:
        os.sched_setaffinity(0, task.cores)  # Threads that start later inherit it.
    source = task.source
    module = run_file("emjs_profiled", source.location, source.code or "", dict(source.modules))
    if task.allocation is None:
        connection.send(_applications(module))
        return
    call = _set_up(module, task.allocation)
    if task.goal is Goal.KEEP_BUSY:
        connection.send(None)
        while not connection.poll():
            call()
        connection.send(None)
        return
    connection.send(_timings_ms(call, task.repeats))
    neighbours = [_set_up(module, allocation) for allocation in connection.recv()]
    connection.send(_timings_beside(call, neighbours, task.repeats))


def _applications(module: ModuleType) -> list[str]:
    """Return the names of the public functions that a file defines, and does not import."""
    return [
        name
        for name, value in vars(module).items()
        if inspect.isroutine(value) and value.__module__ == module.__name__ and name[0] != "_"
    ]


def _set_up(module: ModuleType, allocation: Allocation) -> Call:
    call = getattr(module, allocation.app)(units=allocation.units, batch=allocation.batch)
    if not callable(call):
        raise TypeError(f"the function should return the call to time, not {type(call).__name__}")
    result = call()
    if inspect.isawaitable(result) or inspect.isgenerator(result) or inspect.isasyncgen(result):
        raise TypeError("the call returns before its work is done. Make it wait for its result")
    return call


def _timings_ms(call: Call, repeats: int) -> list[float]:
    warm_at = time.perf_counter() + WARM_UP_S
    for _ in range(WARM_UP_CALLS):
        call()
    while time.perf_counter() < warm_at:
        call()
    timings = []
    for _ in range(repeats):
        start = time.perf_counter_ns()
        call()
        timings.append(max(time.perf_counter_ns() - start, 1) / 1e6)
    return timings


def _timings_beside(call: Call, neighbours: Sequence[Call], repeats: int) -> list[float]:
    """Time a call while a thread repeats each of the `neighbours`."""
    done = Event()

    def keep_busy(neighbour: Call) -> None:
        while not done.is_set():
            neighbour()

    with ThreadPoolExecutor(len(neighbours) or 1) as pool:
        running = [pool.submit(keep_busy, neighbour) for neighbour in neighbours]
        try:
            timings = _timings_ms(call, repeats)
        finally:
            done.set()
    for thread in running:
        thread.result()
    return timings


if __name__ == "__main__":
    main()
