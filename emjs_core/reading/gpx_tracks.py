"""A GPX file as a trace: its tracks, or else its waypoints as devices that stand still."""

from pathlib import Path

import numpy as np

from emjs_core.reading.gpx import Gpx, distinct, is_gpx
from emjs_core.reading.lines import require_own_units
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.table import open_bytes
from emjs_core.reading.trace import Fixes
from emjs_core.support.errors import require


def recognises(head: str, settings: ReadingSettings) -> bool:
    """Return whether a file that begins with `head` is GPX."""
    return is_gpx(head)


def read(path: Path, settings: ReadingSettings, device: str | None) -> Fixes:
    """Return the fixes of each track."""
    require_own_units(path, settings, "GPX", "degrees")
    with open_bytes(path) as file:
        gpx = Gpx(path, file)
    left_out = {"GPX routes": gpx.routes}
    if gpx.track:
        time_s = np.frombuffer(gpx.time_s)
        timed = ~np.isnan(time_s)
        require(timed.any(), f"{path}: its tracks have no <time>. Export them with their times.")
        used, codes = np.unique(np.frombuffer(gpx.track, np.int32)[timed], return_inverse=True)
        names = distinct([gpx.tracks[track] for track in used], "track")
        points = np.frombuffer(gpx.coordinates).reshape(-1, 2)[timed]
        fixes = Fixes(names, codes.astype(np.int32), time_s[timed], points, True)
        left_out["GPX waypoints beside tracks"] = len(gpx.waypoints)
        left_out["track points without a time"] = int((~timed).sum())
        read_as = {"id": "each <trk>", "time": "<time>, a timestamp"}
    else:
        problem = "has only routes, which say where to go but not when. Give recorded tracks."
        require(gpx.waypoints or not gpx.routes, f"{path} {problem}")
        _, *rows = gpx.waypoint_rows()
        names, points = [row[0] for row in rows], np.array([row[1:] for row in rows], float)
        fixes = Fixes(names, np.arange(len(rows), dtype=np.int32), None, points, True)
        read_as = {"id": "each <wpt>"}
    if device:
        names = [device] if len(names) == 1 else [f"{device}/{name}" for name in names]
    return fixes._replace(
        names=names,
        read_as=(("format", "GPX"), *read_as.items(), ("position", "lon and lat, in degrees")),
        repairs=tuple((f"{what} left out", count) for what, count in left_out.items() if count),
    )
