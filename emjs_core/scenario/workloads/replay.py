"""Which part of a log of requests a workload replays, and when in their tick its requests come.

A clock of whole seconds gives all of a second's requests one time, and so does a row that counts
them. Replayed as they stand, they would meet in one slot, so they are spread over that tick.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.model.arrays import Floats
from emjs_core.reading.inputs.requests import Requests
from emjs_core.scenario.files import ScenarioFiles
from emjs_core.scenario.settings import Workload
from emjs_core.support.errors import InputError


class Excerpt(NamedTuple):
    """The part of a log that a workload replays. No seed changes how many requests it holds."""

    log: Requests
    tick_ms: float
    """Requests that share a time are spread over this long. With 0, all times are exact."""
    even_ms: Floats
    """These are the whole log's times, with the requests of each tick evenly spaced over it."""
    log_span_s: float
    start_ms: float = 0.0
    """Slot 1 begins this long after the log's first request."""
    duration_s: float = 0.0
    first: int = 0
    requests: int = 0

    @property
    def spread(self) -> int:
        """How many of its requests share their tick, and so get a drawn time."""
        return int(self._shares_tick().sum()) if self.tick_ms else 0

    def timed(
        self, order_rng: np.random.Generator, time_rng: np.random.Generator
    ) -> tuple[NDArray[np.int64], Floats]:
        """Return its requests' places in the log, and their times from its start, in rising order.

        The times in a tick are uniform, as those of a Poisson process with that count are.
        """
        places = np.arange(self.first, self.first + self.requests)
        time_ms = self.log.time_ms[places] - self.start_ms
        if not self.tick_ms:
            return places, time_ms
        begin_ms = np.maximum(time_ms, 0)
        end_ms = np.minimum(time_ms + self.tick_ms, 1000 * self.duration_s)
        drawn_ms = begin_ms + time_rng.random(self.requests) * (end_ms - begin_ms)
        time_ms = np.sort(np.where(self._shares_tick(), drawn_ms, time_ms))
        # A log is sorted by device, application and size, which must not decide who comes first.
        low = np.searchsorted(self.log.time_ms, self.log.time_ms[places[0]], "left")
        high = np.searchsorted(self.log.time_ms, self.log.time_ms[places[-1]], "right")
        shuffled = low + np.lexsort((order_rng.random(high - low), self.log.time_ms[low:high]))
        return shuffled[places - low], time_ms

    def busiest(self, duration_s: float) -> tuple[float, int]:
        """Return the start in ms of the log's first busiest part, and its number of requests."""
        ends = np.searchsorted(self.even_ms, np.round(self.even_ms + 1000 * duration_s, 6))
        counts = ends - np.arange(len(ends))
        return float(self.even_ms[counts.argmax()]), int(counts.max())

    def _shares_tick(self) -> NDArray[np.bool_]:
        times = self.log.time_ms
        own = times[self.first : self.first + self.requests]
        return np.searchsorted(times, own, "right") - np.searchsorted(times, own, "left") > 1


@lru_cache(maxsize=2)
def excerpt(files: ScenarioFiles, workload: Workload) -> Excerpt:
    """Return the `duration_s` of the log that begin at `arrivals_start_s`."""
    assert files.requests
    whole = _whole(files.requests, workload)
    asked_s = workload.duration_s or math.inf
    if workload.arrivals_start_s == "busiest":
        start_ms, _ = whole.busiest(asked_s)
    else:
        start_ms = round(1000 * (workload.arrivals_start_s or 0.0), 9)
    first, end = np.searchsorted(whole.even_ms, [start_ms, round(start_ms + 1000 * asked_s, 9)])
    if first == end:
        raise InputError(
            f"{workload.arrivals} has no request in the part from workload.arrivals_start_s="
            f"{start_ms / 1000:.12g}. That counts seconds from its first request, and it lasts "
            f"{whole.log_span_s:,.12g} s. Choose another start, or busiest."
        )
    duration_s = min(asked_s, max(0.0, whole.log_span_s - start_ms / 1000))
    return whole._replace(
        start_ms=start_ms, duration_s=duration_s, first=int(first), requests=int(end - first)
    )


def is_counted(log: Requests) -> bool:
    """Return whether some of a log's rows stand for several requests."""
    return len(log.time_ms) > log.account.kept


def _whole(log: Requests, workload: Workload) -> Excerpt:
    last_s = float(log.time_ms[-1]) / 1000
    firsts = np.flatnonzero(np.diff(log.time_ms, prepend=-np.inf))
    if not _piles_up(log, len(firsts), workload):
        return Excerpt(log, 0.0, log.time_ms, last_s)
    tick_ms = 1000 * log.resolution_s
    counts = np.diff(firsts, append=len(log.time_ms))
    turns = np.arange(len(log.time_ms)) - np.repeat(firsts, counts)
    even_ms = np.round(log.time_ms + tick_ms * turns / np.repeat(counts, counts), 6)
    return Excerpt(log, tick_ms, even_ms, last_s + log.resolution_s)


def _piles_up(log: Requests, distinct_times: int, workload: Workload) -> bool:
    """Return whether equal times come from the clock, and a slot is short enough to show it.

    On a clock finer than a second, a few equal times are taken for simultaneous requests.
    """
    if not workload.arrivals_spread or 1000 * log.resolution_s <= workload.slot_ms:
        return False
    if log.resolution_s >= 1 or is_counted(log):
        return distinct_times < len(log.time_ms)
    return 2 * distinct_times < len(log.time_ms)
