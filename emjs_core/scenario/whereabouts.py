"""Where devices are: each job's at its release."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from emjs_core.compiled.jit import kernel
from emjs_core.model.arrays import Floats
from emjs_core.reading.trace import position
from emjs_core.scenario.coverage import Paths


def release_places(paths: Paths) -> tuple[Floats, NDArray[np.int64]]:
    """Return each job's position at its release, and the nearest access point.

    A device that has left the trace by then has NaN and -1.
    """
    points = _release_points(paths)
    present = np.isfinite(points[:, 0])
    nearest = np.full(len(points), -1)
    nearest[present] = KDTree(paths.masts.points).query(points[present])[1]
    return points, nearest


@kernel
def _release_points(paths: Paths) -> Floats:
    points = np.empty((len(paths.lifetimes), 2))
    for job in range(len(points)):
        lifetime = paths.lifetimes[job]
        time_s = paths.start_s + (lifetime.release - 1) * paths.slot_s
        points[job, 0], points[job, 1] = position(paths.tracks, lifetime.device, time_s)
    return points
