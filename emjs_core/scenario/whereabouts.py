"""How much of the devices' time no site covers."""

from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from emjs_core.model.arrays import Floats
from emjs_core.reading.lost_fixes import CHUNK
from emjs_core.reading.trace import Tracks
from emjs_core.scenario.city import City
from emjs_core.scenario.sampling import usable_span_s

POSITIONS_SAMPLED = 10_000


@lru_cache(maxsize=1024)
def uncovered_share(city: City) -> float | None:
    """Return the share of the devices' time that no site covers, where the scenario uses the trace.

    It is `None` if no device is present there.
    """
    points = _typical_points(city.files.trace.tracks, *usable_span_s(city))
    nearest_m, _ = KDTree(city.masts.points).query(points)
    return float(np.mean(nearest_m > np.sqrt(city.masts.ground_m2[-1]))) if len(points) else None


def _typical_points(tracks: Tracks, low_s: float, high_s: float) -> Floats:
    """Return positions at even steps of all the time for which devices are present in a span."""
    at = np.flatnonzero((tracks.time_s <= high_s) & (tracks.until_s >= low_s))
    if len(at) > CHUNK:  # A fixed stride could fall in step with the tracks.
        at = np.sort(np.random.default_rng(0).choice(at, CHUNK))
    since_s = tracks.time_s[at]
    until_s = tracks.until_s[at]
    ends_s = np.minimum(until_s, high_s)
    total_s = np.cumsum(ends_s - np.maximum(since_s, low_s))
    if not total_s.any():  # The devices stand still, or are seen only for instants.
        return tracks.points[at]
    steps_s = (np.arange(POSITIONS_SAMPLED) + 0.5) / POSITIONS_SAMPLED * total_s[-1]
    leg = np.searchsorted(total_s, steps_s)
    time_s = ends_s[leg] - (total_s[leg] - steps_s)
    part = (time_s - since_s[leg]) / (until_s[leg] - since_s[leg])
    origins = tracks.points[at[leg]]
    return origins + part[:, None] * (tracks.points[at[leg] + 1] - origins)
