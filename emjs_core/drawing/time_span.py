"""Which slots of a jobset a picture shows."""

import math
from typing import NamedTuple

from emjs_core.model.checker import Verdict
from emjs_core.model.jobset import Jobset
from emjs_core.support.errors import require

# A jobset with more slots and more jobs than these is too long to read in one picture.
LONG_SLOTS = 1000
LONG_JOBS = 500
# The part of it that is shown has at least this many slots and jobs.
PART_SLOTS = 300
PART_JOBS = 200


class Span(NamedTuple):
    """The slots `first` to `last`. Slot 1 begins at 0 ms."""

    first: int
    last: int

    def meets(self, start: int, end: int) -> bool:
        """Return whether any of the slots `start` to `end` is among them."""
        return start <= self.last and end >= self.first

    def describe(self, jobset: Jobset) -> str | None:
        """Return which part of the jobset this is, unless it is the whole."""
        if self.first <= 1 and self.last >= jobset.horizon:
            return None
        start, end, whole = (
            f"{slots * jobset.slot_ms:.10g}"
            for slots in (self.first - 1, self.last, jobset.horizon)
        )
        return f"{start} to {end} ms of {whole} ms"


def span_of(
    jobset: Jobset, from_ms: float | None, to_ms: float | None, verdict: Verdict | None = None
) -> Span:
    """Return the slots between two times.

    With no end, they are all that follow, or a readable part of a long jobset. With neither time,
    they include the earliest job that breaks a rule.
    """
    span = _between(jobset, from_ms, to_ms)
    if verdict is None or from_ms is not None or to_ms is not None:
        return span
    broken = {violation.job for violation in verdict.violations}
    marked = [each for each in verdict.operations if each.job in broken]
    if not marked:
        return span
    first = min(each.start for each in marked)
    if span.last < jobset.horizon and not span.meets(first, first):
        span = _between(jobset, max(min(first, jobset.horizon) - 1, 0) * jobset.slot_ms, None)
    last = max(each.end for each in marked) if span.last >= jobset.horizon else span.last
    return Span(min(span.first, first), max(span.last, last))


def _between(jobset: Jobset, from_ms: float | None, to_ms: float | None) -> Span:
    horizon = jobset.horizon
    slot_ms = jobset.slot_ms
    first = 1
    end_ms = horizon * slot_ms
    if from_ms is not None:
        fix = f"give a time from 0 to below {end_ms:.10g} ms, the jobset's last deadline"
        require(0 <= from_ms < end_ms, f"--from-ms {from_ms:.10g}: {fix}.")
        first = min(math.floor(from_ms / slot_ms + 1e-9) + 1, horizon)
    if to_ms is not None:
        start_ms = from_ms or 0
        require(to_ms > start_ms, f"--to-ms {to_ms:.10g}: give a time after {start_ms:.10g} ms.")
        return Span(first, max(first, math.ceil(min(to_ms, end_ms) / slot_ms - 1e-9)))
    releases = sorted(job.release for job in jobset.jobs if job.release >= first)
    if horizon - first < LONG_SLOTS or len(releases) <= LONG_JOBS:
        return Span(first, horizon)
    return Span(first, max(first + PART_SLOTS - 1, releases[PART_JOBS - 1]))
