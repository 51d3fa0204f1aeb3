"""A GPX file as a trace: its tracks, or else its waypoints as devices that stand still."""

from pathlib import Path

import numpy as np

from emjs_core.reading.formats.gpx import Gpx, distinct, is_gpx
from emjs_core.reading.formats.lines import require_own_units
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.tables.table import open_bytes
from emjs_core.reading.traces.positions import are_degrees
from emjs_core.reading.traces.presence import Segment
from emjs_core.reading.traces.trace import Fixes
from emjs_core.support.errors import require


def recognises(head: str, settings: ReadingSettings) -> bool:
    """Return whether a file that begins with `head` is GPX."""
    return is_gpx(head)


def read(path: Path, settings: ReadingSettings, device: str | None) -> Fixes:
    """Return the fixes of each track."""
    with open_bytes(path) as file:
        gpx = Gpx(path, file)
    degrees = True
    if gpx.in_seconds:  # SUMO's exporter writes whatever it is given as lon and lat, even metres.
        points = np.frombuffer(gpx.coordinates).reshape(-1, 2)
        degrees = are_degrees(points, settings.trace_units, str(path), "scenario.trace_units")
        on_earth = not degrees or (abs(points) <= (180, 90)).all()
        require(on_earth, f"{path} is not in degrees. Set scenario.trace_units=metres.")
    units = "degrees" if degrees else "metres"
    require_own_units(path, settings, "GPX", units)
    fixes = _tracks(gpx, device) if gpx.track else _waypoints(gpx, device)
    left_out = (("GPX routes", gpx.routes), *fixes.repairs)
    return fixes._replace(
        degrees=degrees,
        read_as=(("format", "GPX"), *fixes.read_as, ("position", f"lon and lat, in {units}")),
        repairs=tuple((f"{what} left out", count) for what, count in left_out if count),
    )


def _tracks(gpx: Gpx, device: str | None) -> Fixes:
    time_s = np.frombuffer(gpx.time_s)
    timed = ~np.isnan(time_s)
    require(timed.any(), f"{gpx.path}: its tracks have no <time>. Export them with their times.")
    used, codes = np.unique(np.frombuffer(gpx.track, np.int32)[timed], return_inverse=True)
    names = _within(device, distinct([gpx.tracks[track] for track in used], "track"))
    time_s = time_s[timed]
    segment = np.searchsorted(gpx.segment_starts, np.flatnonzero(timed), side="right")
    starts = np.flatnonzero(np.diff(segment, prepend=0))
    spans = (extreme.reduceat(time_s, starts).tolist() for extreme in (np.minimum, np.maximum))
    return Fixes(
        names,
        codes.astype(np.int32),
        time_s,
        np.frombuffer(gpx.coordinates).reshape(-1, 2)[timed],
        True,
        read_as=(
            ("id", "each <trk>"),
            ("time", f"<time>, {'in seconds' if gpx.in_seconds else 'a timestamp'}"),
        ),
        repairs=(
            ("GPX waypoints beside tracks", len(gpx.waypoints)),
            ("track points without a time", int((~timed).sum())),
        ),
        left_out=int((~timed).sum()),
        segments=tuple(map(Segment, (names[code] for code in codes[starts]), *spans)),
    )


def _waypoints(gpx: Gpx, device: str | None) -> Fixes:
    problem = "has only routes, which say where to go but not when. Give recorded tracks."
    require(gpx.waypoints or not gpx.routes, f"{gpx.path} {problem}")
    _, *rows = gpx.waypoint_rows()
    names = _within(device, [row[0] for row in rows])
    points = np.array([row[1:] for row in rows], float)
    codes = np.arange(len(rows), dtype=np.int32)
    return Fixes(names, codes, None, points, True, read_as=(("id", "each <wpt>"),))


def _within(device: str | None, names: list[str]) -> list[str]:
    """Return the names that a file's devices have in a folder, where it stands for `device`."""
    if not device:
        return names
    return [device] if len(names) == 1 else [f"{device}/{name}" for name in names]
