"""A gap between two of a device's fixes is either an absence, or just part of how it logs.

A device's *period* is its usual gap. It stays present across a gap of up to `ABSENT_AFTER_PERIODS`
periods. A longer gap that is still brief is a *pause*, and is read as presence only if the device
pauses by habit. Any gap within a GPX segment is read as presence too. A lost fix always begins an
absence here, and in a traffic simulator's file the period is its step and there are no pauses.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emjs_core.model.arrays import Floats
from emjs_core.reading.traces.fixes import Segment
from emjs_core.reading.traces.lost_fixes import Indices, Mask

ABSENT_AFTER_PERIODS = 1.5
GAPS_THAT_SHOW_A_PERIOD = 4
"""A device with this many gaps has a period of its own, and this many like pauses in a row are a
habit."""
LONGEST_PAUSE_S = 120.0
LONGEST_PAUSE_PERIODS = 10
"""A pause lasts at most `LONGEST_PAUSE_S` or this many periods, whichever is longer."""
UNEVEN_SHARE = 0.15
UNEVEN_LENGTHS = 3
"""A logger is uneven if at least `UNEVEN_SHARE` of its gaps are pauses, and those have at least
this many different lengths."""

UNEVEN = "pauses of uneven loggers, read as presence (scenario.max_gap_s sets a limit)"
LONG_IN_SEGMENT = "long pauses in a GPX segment, read as presence (scenario.max_gap_s sets a limit)"


def within_segments(
    segments: Sequence[Segment], names: list[str], first: Indices, time_s: Floats
) -> Mask:
    """Return which fixes share a segment with the next.

    The fixes of the device `names[d]` begin at the index `first[d]`.
    """
    connected = np.zeros(len(time_s), bool)
    index = {name: device for device, name in enumerate(names)} if segments else {}
    for name, start_s, end_s in segments:
        if name in index:
            device = index[name]
            own = slice(first[device], first[device + 1])
            start = np.searchsorted(time_s[own], start_s)
            stop = np.searchsorted(time_s[own], end_s, side="right")
            connected[own][start : max(stop - 1, 0)] = True
    return connected


def present_until_next(
    gaps_s: Floats, first: Indices, steps_s: Floats | None, connected: Mask, before_lost: Mask
) -> tuple[Mask, dict[str, int]]:
    """Return after which fixes a device stays present, and counts of the gaps that were in doubt.

    The gap after a device's last fix is infinite. A simulator's `steps_s` leave no doubt.
    """
    if steps_s is not None:
        step_s = np.diff(np.unique(steps_s)).min(initial=np.finfo("f4").max)
        return (gaps_s <= ABSENT_AFTER_PERIODS * step_s) & ~before_lost, {}
    period_s = _usual_period(gaps_s, first)
    on_time = gaps_s <= ABSENT_AFTER_PERIODS * period_s
    brief = (gaps_s <= LONGEST_PAUSE_S) | (gaps_s <= LONGEST_PAUSE_PERIODS * period_s)
    pauses = brief & ~on_time & ~before_lost
    uneven = np.zeros(len(gaps_s), bool)
    counts = np.add.reduceat(pauses, first[:-1], dtype=np.int32)
    for device in np.flatnonzero(counts >= UNEVEN_LENGTHS):
        own = slice(first[device], first[device + 1] - 1)
        uneven[own] = _habitual_pauses(gaps_s[own] / period_s[own], pauses[own])
    doubtful = {UNEVEN: uneven & ~connected, LONG_IN_SEGMENT: connected & ~brief & ~before_lost}
    present = (on_time | uneven | connected) & ~before_lost
    return present, {what: int(gaps.sum()) for what, gaps in doubtful.items()}


def _usual_period(gaps_s: Floats, first: Indices) -> Floats:
    """Return, for each fix, the time after which its device would normally report again."""
    finite = gaps_s[np.isfinite(gaps_s)]
    usual = np.full(len(gaps_s), np.quantile(finite, 0.25, method="lower") if len(finite) else 0.0)
    for start, end in zip(first[:-1], first[1:] - 1, strict=True):
        if end - start >= GAPS_THAT_SHOW_A_PERIOD:
            usual[start:end] = np.sort(gaps_s[start:end])[(end - start - 1) // 2]
    return usual


def _habitual_pauses(periods: Floats, pauses: Mask) -> Mask:
    """Return which of a device's pauses are its logger's habit. Its gaps are given in periods.

    That is all of them if it is uneven, and otherwise those in a run at a slower, steady rate.
    """
    if len(periods) < GAPS_THAT_SHOW_A_PERIOD:
        return np.zeros(len(periods), bool)
    varied = len(np.unique(periods[pauses].round())) >= UNEVEN_LENGTHS
    if varied and pauses.mean() >= UNEVEN_SHARE:
        return pauses
    runs = sliding_window_view(np.where(pauses, periods, np.nan), GAPS_THAT_SHOW_A_PERIOD)
    steady = runs.max(axis=1) <= ABSENT_AFTER_PERIODS * runs.min(axis=1)
    return np.convolve(steady, np.ones(GAPS_THAT_SHOW_A_PERIOD)) > 0
