"""Coverage windows, traced slot by slot along a device's path."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.model.arrays import Floats
from emjs_core.scenario.trace import Tracks, position, positions


class Masts(NamedTuple):
    """The access points' positions, and the square of each ring's outer radius on the ground."""

    points: Floats
    ground_m2: Floats


@inline_kernel
def _ring_at(masts: Masts, ap: int, x: float, y: float) -> int:
    """Return the ring, from 1, that a point is in, or 0."""
    distance_m2 = (x - masts.points[ap, 0]) ** 2 + (y - masts.points[ap, 1]) ** 2
    for ring in range(len(masts.ground_m2)):
        if distance_m2 <= masts.ground_m2[ring]:
            return ring + 1
    return 0


@kernel
def covered_devices(tracks: Tracks, masts: Masts, time_s: float) -> NDArray[np.bool_]:
    """Return which devices are present and in some ring at one time."""
    points = positions(tracks, time_s)
    covered = np.zeros(len(points), np.bool_)
    for device in range(len(points)):
        for ap in range(len(masts.points)):
            covered[device] |= _ring_at(masts, ap, points[device, 0], points[device, 1]) > 0
    return covered


@kernel
def trace_windows(
    tracks: Tracks, masts: Masts, lifetimes: NDArray[np.int64], start_s: float, slot_s: float
) -> list[tuple[int, int, int, int, int]]:
    """Return windows as job, access point, ring, start and end.

    Each row of `lifetimes` is a job's device, release and deadline. A slot counts as covered by
    where the device is when the slot begins, and slot 1 begins at `start_s`.
    """
    windows = [(0, 0, 0, 0, 0) for _ in range(0)]
    for job in range(len(lifetimes)):
        device, release, deadline = lifetimes[job]
        path = np.full((deadline - release + 2, 2), np.nan)
        for step in range(len(path) - 1):
            time_s = start_s + (release + step - 1) * slot_s
            path[step, 0], path[step, 1] = position(tracks, device, time_s)
        for ap in range(len(masts.points)):
            current = since = 0
            for step in range(len(path)):
                ring = _ring_at(masts, ap, path[step, 0], path[step, 1])
                if ring != current:
                    if current:
                        windows.append((job, ap, current, release + since, release + step - 1))
                    current, since = ring, step
    return windows
