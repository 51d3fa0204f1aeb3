"""Every benchmark yields rows of one table, and measures with these functions."""

import resource
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

SIZES = (("small", 80), ("small", 120), ("small", 160), ("medium", 140), ("large", 200))


class Row(NamedTuple):
    """A row is one line of the table."""

    work: str
    ours: str
    baseline: str = ""
    ratio: str = ""

    def __str__(self) -> str:
        return f"| {' | '.join(self)} |"


def seconds(value: float) -> str:
    """Return a duration in the unit that suits it."""
    if value >= 100:
        return f"{value:,.0f} s"
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if value >= size:
            return f"{value / size:.3g} {unit}"
    return f"{value * 1e6:.3g} µs"


def median_time(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the median wall time of `work`, after one call that loads its kernels."""
    work()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def peak_mb() -> float:
    """Return this program's peak. On Linux, `getrusage` would include its parent's."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
