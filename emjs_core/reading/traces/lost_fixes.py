"""A fix is *lost* if no device could have been there. Such fixes are found here.

A *marker* is a point such as 0,0 that a logger writes when it has no position. A *jump* is a step
that is too fast for any device, and a *spike* is a few fixes that a track jumps to and back from.

A jump alone proves nothing, since simulators teleport vehicles and wrap them around. A track is
cut into legs at its jumps, and a leg is lost only if something else speaks against it as well.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.model.arrays import Floats, Ints
from emjs_core.reading.traces.positions import EQUATOR_RADIUS_M

Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]

CHUNK = 1 << 18
"""To bound memory, only this many fixes are worked on at once."""
NOISE_M = 50.0
"""Two fixes of one place may be this far apart."""
TOP_SPEED_RANGE_M_S = (100.0, 10_000.0)
TOP_OVER_MEDIAN_SPEED = 10
"""A step is a jump if it exceeds `NOISE_M` plus what the top speed allows. The top speed is this
many times the trace's median speed, kept within `TOP_SPEED_RANGE_M_S`."""
MARKERS = (0, -1, -1001, *(sign * (10**digits - 1) for digits in range(2, 9) for sign in (1, -1)))
"""Loggers and simulators write these for both coordinates when they have no position."""
OFF_THE_EARTH_M = 1e8
REMOTE_MARKER_M = 10_000.0
REMOTE_MARKER_WIDTHS = 10
"""A marker is remote beyond that distance, and beyond this many widths of the traffic's area."""
REMOTE_LEG_M = 2000.0
LONGEST_TELEPORT_M = 20_000.0
"""A leg is remote this far outside the traffic's area: in a real log, and in a simulator's."""
LONGEST_SPIKE = 10
"""A spike has at most this many fixes."""


def distance_m(a: Floats, b: Floats, degrees: bool) -> Floats:
    """Return the distances between rows of points; for degrees, on a sphere."""
    if not degrees:
        return np.hypot(*(a - b).T)
    lon_a, lat_a = np.radians(a).T
    lon_b, lat_b = np.radians(b).T
    across = np.cos(lat_a) * np.cos(lat_b) * np.sin((lon_a - lon_b) / 2) ** 2
    half_chord = np.sqrt(np.clip(np.sin((lat_a - lat_b) / 2) ** 2 + across, 0, 1))
    return 2 * EQUATOR_RADIUS_M * np.arcsin(half_chord)


def remote_markers(points: Floats, degrees: bool) -> Mask:
    """Return which fixes are a marker, such as 0,0, far from every real position."""
    beyond = (points > OFF_THE_EARTH_M) | (points < -OFF_THE_EARTH_M)
    lost = beyond[:, 0] | beyond[:, 1]
    marked = _are_markers(points)
    real = ~(marked | lost)
    if not marked.any() or not real.any():
        return lost
    sample = points[np.flatnonzero(real)[:: math.ceil(len(points) / CHUNK)]]
    low, high = np.quantile(sample, [0.1, 0.9], axis=0, method="nearest")
    far_m = max(REMOTE_MARKER_M, REMOTE_MARKER_WIDTHS * float(distance_m(low, high, degrees)))
    if degrees:  # 0,0 is at sea, however wide the traffic is.
        far_m = min(far_m, REMOTE_MARKER_M * REMOTE_MARKER_WIDTHS)
    for value in np.unique(points[marked, 0]):
        if distance_m(sample, np.array([value, value]), degrees).min() > far_m:
            lost |= marked & (points[:, 0] == value)
    return lost


def _are_markers(points: Floats) -> Mask:
    marked = points[:, 0] == points[:, 1]
    marked[marked] = np.isin(points[marked, 0], MARKERS)
    return marked


class SortedFixes(NamedTuple):
    """Fixes by device, then time."""

    device: Ints
    time_s: Floats
    points: Floats
    degrees: bool

    def apart_m(self, a: Indices, b: Indices) -> Floats:
        """Return the distances between pairs of fixes."""
        return distance_m(self.points[a], self.points[b], self.degrees)

    def too_far(self, a: Indices, b: Indices, speed_m_s: float) -> Mask:
        """Return for which pairs the later fix, `b`, is out of reach from `a`."""
        return self.apart_m(a, b) > NOISE_M + speed_m_s * (self.time_s[b] - self.time_s[a])


def unreachable(fixes: SortedFixes, simulated: bool) -> Mask:
    """Return which fixes are lost. The caller must have merged a device's simultaneous fixes."""
    follows = fixes.device[1:] == fixes.device[:-1]
    speed_m_s = _top_speed(fixes, follows)
    jumps = _jumps(fixes, follows, speed_m_s)
    if not len(jumps):
        return np.zeros(len(fixes.device), bool)
    # From here on, each array has one entry for each leg.
    follows[jumps] = False
    first = np.flatnonzero(np.append(True, ~follows))
    size = np.diff(first, append=len(fixes.device))
    moved = np.append(follows & (fixes.points[1:] != fixes.points[:-1]).any(axis=1), False)
    moves = np.add.reduceat(moved, first, dtype=np.int32)
    device = fixes.device[first]
    place = fixes.points[first]
    still = moves == 0

    # The trusted legs outline the traffic's area: each device's leg with the most moves, though
    # one that stands still counts only if all do. Each device also has a main leg, which is
    # chosen in the same way but prefers the legs that are not remote from that area.
    marker = still & _are_markers(place)
    trusted = _best_of_each(device, size, moves, ~marker) & ~marker
    trusted &= ~still | still[trusted].all()
    remote = _outside_m(fixes, first, trusted) > (LONGEST_TELEPORT_M if simulated else REMOTE_LEG_M)
    main = _best_of_each(device, size, ~remote, moves, ~marker)
    main_is_near = np.isin(device, device[main & ~remote])
    lost = ~main & (marker | (remote & main_is_near & (still | (size <= LONGEST_SPIKE))))
    # A device that never leaves a place at which others are lost has no position either.
    spot = place[:, 0] + 1j * place[:, 1]
    lost |= still & remote & np.isin(spot, spot[lost & still])
    if fixes.degrees and not simulated:
        lost |= _false_ends(fixes, first, size, main)

    # Of the other legs, those are lost that a device jumps to and comes back from.
    legs = np.flatnonzero(~lost)
    ends = first[legs], first[legs] + size[legs] - 1
    for start, stop in _excursions(fixes, *ends, (still | remote)[legs], main[legs], speed_m_s):
        lost[legs[start:stop]] = True
    return np.repeat(lost, size)


def _top_speed(fixes: SortedFixes, follows: Mask) -> float:
    """Return a speed that no device has: more than a train's, and far more than is usual here."""
    at = np.flatnonzero(follows)[:: math.ceil(len(fixes.device) / CHUNK)]
    speeds = fixes.apart_m(at, at + 1) / (fixes.time_s[at + 1] - fixes.time_s[at])
    usual = np.quantile(speeds, 0.5, method="lower") if len(at) else 0.0
    return float(np.clip(TOP_OVER_MEDIAN_SPEED * usual, *TOP_SPEED_RANGE_M_S))


def _jumps(fixes: SortedFixes, follows: Mask, speed_m_s: float) -> Indices:
    """Return the fixes from which the next is out of reach, unless the device flies steadily."""
    found = [np.zeros(0, np.int64)]
    for start in range(0, len(follows), CHUNK):
        at = start + np.flatnonzero(follows[start : start + CHUNK])
        found.append(at[fixes.too_far(at, at + 1, speed_m_s)])
    at = np.concatenate(found)
    velocity = fixes.points[at + 1] - fixes.points[at]
    velocity /= (fixes.time_s[at + 1] - fixes.time_s[at])[:, None]
    alike = np.hypot(*np.diff(velocity, axis=0).T) < np.hypot(*velocity[1:].T) / 2
    steady = np.flatnonzero(alike & (np.diff(at) == 1))
    return np.delete(at, np.union1d(steady, steady + 1))


def _best_of_each(device: Ints, *merits: np.ndarray) -> Mask:
    """Return a mask of each device's best leg. The last merit decides, and others break ties."""
    best = np.zeros(len(device), bool)
    best[np.lexsort((*merits, device))[np.diff(device, append=-1) != 0]] = True
    return best


def _outside_m(fixes: SortedFixes, first: Indices, trusted: Mask) -> Floats:
    """Return how far each leg stays from the box around the trusted ones."""
    if not trusted.any():
        return np.zeros(len(first))
    low = np.minimum.reduceat(fixes.points, first)
    high = np.maximum.reduceat(fixes.points, first)
    box = low[trusted].min(axis=0), high[trusted].max(axis=0)
    nearest = np.clip((box[0] + box[1]) / 2, low, high)
    return distance_m(nearest, np.clip(nearest, *box), fixes.degrees)


def _false_ends(fixes: SortedFixes, first: Indices, size: Indices, main: Mask) -> Mask:
    """Return the brief legs that begin or end a receiver's log, far from its main leg."""
    same = np.diff(fixes.device[first]) == 0
    far = same & (fixes.apart_m(first[1:] - 1, first[1:]) > REMOTE_LEG_M)
    begins = np.append(True, ~same) & np.append(far & main[1:] & (size[1:] > size[:-1]), False)
    ends = np.append(~same, True) & np.append(False, far & main[:-1] & (size[:-1] > size[1:]))
    return (begins | ends) & (size <= LONGEST_SPIKE)


def _excursions(
    fixes: SortedFixes, first: Indices, last: Indices, suspect: Mask, main: Mask, speed_m_s: float
) -> list[tuple[int, int]]:
    """Return the ranges of legs after which a device is back where it jumped from.

    `first` and `last` give each leg's end fixes. A range has no `main` leg, and at most
    `LONGEST_SPIKE` legs. Those that are not `suspect` hold at most that many fixes in all.
    """
    ordinary_fixes = np.where(suspect, 0, last - first + 1)
    ordinary_sums = np.append(0, np.cumsum(np.where(main, LONGEST_SPIKE + 1, ordinary_fixes)))
    found: list[tuple[int, int]] = []
    for count in range(1, LONGEST_SPIKE + 1):
        start = np.arange(1, len(first) - count)
        start = start[ordinary_sums[start + count] - ordinary_sums[start] <= LONGEST_SPIKE]
        left = last[start - 1]
        out = first[start]
        away = last[start + count - 1]
        back = first[start + count]
        is_back = (fixes.device[left] == fixes.device[back]) & ~fixes.too_far(left, back, speed_m_s)
        is_back &= fixes.too_far(left, out, speed_m_s) & fixes.too_far(away, back, speed_m_s)
        shorter_jump_m = np.minimum(fixes.apart_m(left, out), fixes.apart_m(away, back))
        is_back &= fixes.apart_m(left, back) < shorter_jump_m / 2
        found += [(at, at + count) for at in start[is_back].tolist()]
    ranges = [(0, 0)]
    for begin, stop in sorted(found):
        if begin > ranges[-1][1]:  # The leg between two spikes is not a third.
            ranges.append((begin, stop))
    return ranges[1:]
