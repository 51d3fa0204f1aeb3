"""Coverage windows, traced slot by slot along a device's path."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.model.arrays import Floats, Records
from emjs_core.reading.traces.trace import Tracks, position, positions

LIFETIME = np.dtype([("device", "i8"), ("release", "i8"), ("deadline", "i8")])
"""A job occupies its device from the slot of its release to that of its deadline."""


class Masts(NamedTuple):
    """The access points' positions, and the square of each ring's outer radius on the ground."""

    points: Floats
    ground_m2: Floats
    from_west: NDArray[np.int64]
    """This orders the masts from west to east, so that those near a point are found fast."""

    @classmethod
    def at(cls, points: Floats, ground_m2: Floats) -> "Masts":
        """Return masts that stand at `points`."""
        return cls(points, ground_m2, np.argsort(points[:, 0], kind="stable"))

    def for_demand(self, demand: str) -> "Masts":
        """Return masts that cover just those devices on which requests may fall."""
        return Masts.at(np.zeros((1, 2)), np.array([np.inf])) if demand == "all" else self


class Paths(NamedTuple):
    """Where the jobs' devices are, slot by slot. Slot 1 begins at `start_s`."""

    tracks: Tracks
    masts: Masts
    lifetimes: Records
    """Each job has one `LIFETIME`."""
    start_s: float
    slot_s: float

    def windows(self, offsets_m: Floats | None = None) -> NDArray[np.int64]:
        """Return rows of job, access point, ring, start and end, with each job's path moved."""
        offsets_m = np.zeros((len(self.lifetimes), 2)) if offsets_m is None else offsets_m.copy()
        return _trace_windows(self, offsets_m)


def release_places(paths: Paths) -> tuple[Floats, NDArray[np.int64]]:
    """Return each job's position at its release, and the nearest access point.

    A device that has left the trace by then has NaN and -1.
    """
    points = _release_points(paths)
    present = np.isfinite(points[:, 0])
    nearest = np.full(len(points), -1)
    nearest[present] = KDTree(paths.masts.points).query(points[present])[1]
    return points, nearest


@inline_kernel
def _ring_at(masts: Masts, ap: int, x: float, y: float) -> int:
    """Return the ring, from 1, that a point is in, or 0."""
    distance_m2 = (x - masts.points[ap, 0]) ** 2 + (y - masts.points[ap, 1]) ** 2
    for ring in range(len(masts.ground_m2)):
        if distance_m2 <= masts.ground_m2[ring]:
            return ring + 1
    return 0


@inline_kernel
def _within_reach(masts: Masts, west: float, east: float) -> tuple[int, int]:
    """Return the range of `from_west` that could cover a point between two first coordinates."""
    reach_m = np.sqrt(masts.ground_m2[-1]) + 1
    return _masts_before(masts, west - reach_m), _masts_before(masts, east + reach_m)


@inline_kernel
def _masts_before(masts: Masts, x: float) -> int:
    low = 0
    high = len(masts.from_west)
    while low < high:
        middle = (low + high) // 2
        if masts.points[masts.from_west[middle], 0] < x:
            low = middle + 1
        else:
            high = middle
    return low


@inline_kernel
def _covers(masts: Masts, x: float, y: float) -> bool:
    at, end = _within_reach(masts, x, x)
    while at < end and not _ring_at(masts, masts.from_west[at], x, y):
        at += 1
    return at < end


@kernel
def covered_devices(tracks: Tracks, masts: Masts, time_s: float) -> NDArray[np.bool_]:
    """Return which devices are present and in some ring at one time."""
    points = positions(tracks, time_s)
    covered = np.zeros(len(points), np.bool_)
    for device in range(len(points)):
        covered[device] = _covers(masts, points[device, 0], points[device, 1])
    return covered


@inline_kernel
def is_covered(paths: Paths, device: int, slot: int) -> bool:
    """Return whether a device is present and in some ring when a slot begins."""
    x, y = position(paths.tracks, device, paths.start_s + (slot - 1) * paths.slot_s)
    return _covers(paths.masts, x, y)


@kernel
def covered_at(paths: Paths, device: int, slots: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Return `is_covered` for each of some slots."""
    covered = np.zeros(len(slots), np.bool_)
    for at in range(len(slots)):
        covered[at] = is_covered(paths, device, slots[at])
    return covered


@kernel
def _trace_windows(paths: Paths, offsets_m: Floats) -> NDArray[np.int64]:
    """Count a slot as covered by where the device is when the slot begins."""
    masts = paths.masts
    near = np.empty(len(masts.points), np.int64)
    windows = [(0, 0, 0, 0, 0) for _ in range(0)]
    for job in range(len(paths.lifetimes)):
        lifetime = paths.lifetimes[job]
        release = lifetime.release
        path = np.full((lifetime.deadline - release + 2, 2), np.nan)
        for step in range(len(path) - 1):
            time_s = paths.start_s + (release + step - 1) * paths.slot_s
            x, y = position(paths.tracks, lifetime.device, time_s)
            path[step, 0], path[step, 1] = x + offsets_m[job, 0], y + offsets_m[job, 1]
        for ap in near[: _masts_near(masts, path, near)]:
            current = since = 0
            for step in range(len(path)):
                ring = _ring_at(masts, ap, path[step, 0], path[step, 1])
                if ring != current:
                    if current:
                        windows.append((job, ap, current, release + since, release + step - 1))
                    current, since = ring, step
    rows = np.empty((len(windows), 5), np.int64)
    for at in range(len(windows)):
        for column in range(5):
            rows[at, column] = windows[at][column]
    return rows


@inline_kernel
def _masts_near(masts: Masts, path: Floats, near: NDArray[np.int64]) -> int:
    """List in order the masts that cover some of the box around a path, and return how many."""
    west = south = np.inf
    east = north = -np.inf
    for step in range(len(path)):
        x, y = path[step]
        if x == x:
            west, east = min(west, x), max(east, x)
            south, north = min(south, y), max(north, y)
    first, end = _within_reach(masts, west, east)
    count = 0
    for ap in masts.from_west[first:end]:
        x, y = masts.points[ap]
        if _ring_at(masts, ap, min(max(x, west), east), min(max(y, south), north)):
            at = count
            while at and near[at - 1] > ap:
                near[at] = near[at - 1]
                at -= 1
            near[at] = ap
            count += 1
    return count


@kernel
def _release_points(paths: Paths) -> Floats:
    points = np.empty((len(paths.lifetimes), 2))
    for job in range(len(points)):
        lifetime = paths.lifetimes[job]
        time_s = paths.start_s + (lifetime.release - 1) * paths.slot_s
        points[job, 0], points[job, 1] = position(paths.tracks, lifetime.device, time_s)
    return points
