"""GPX, read as a stream.

As a trace, each track is a device. Waypoints are sites, or devices that stand still.
"""

import re
from array import array
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

import numpy as np

from emjs_core.reading.formats.lines import require_own_units
from emjs_core.reading.formats.xml_stream import XmlStream, root_tag
from emjs_core.reading.opening import open_bytes
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.traces.fixes import Fixes, Segment
from emjs_core.reading.traces.positions import are_degrees
from emjs_core.support.errors import require
from emjs_core.support.limits import MAX_QUANTITY, MAX_TRACE_SAMPLES

LONGEST_TEXT = 10_000

_TRACK = ("gpx", "trk")
_WAYPOINT = ("gpx", "wpt")
_ROUTE = ("gpx", "rte")
_SEGMENT = (*_TRACK, "trkseg")
_POINT = (*_SEGMENT, "trkpt")
_SECONDS = re.compile(r"\d{1,12}\.\d*|\d{1,7}|\d{9,12}")
"""SUMO writes seconds as times. Eight digits alone are a date."""


def is_gpx(head: str) -> bool:
    """Return whether a file that begins with `head` is GPX."""
    return root_tag(head) == "gpx"


class Gpx(XmlStream):
    """What a GPX file holds. A track's segments follow one another."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        super().__init__(path)
        self.tracks: list[str] = []
        self.track = array("i")
        self.time_s = array("d")
        self.coordinates = array("d")
        self.segment_starts: list[int] = []
        """A segment begins after this many points."""
        self.in_seconds: bool | None = None
        """Whether the times are plain seconds. This is `None` until there is one."""
        self.waypoints: list[list[str]] = []
        """Each waypoint is a row of name, longitude and latitude."""
        self.routes = 0
        self._place: tuple[str, ...] = ()
        self._text = ""
        self.parser.CharacterDataHandler = self._add_text
        self.parse(file)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Begin a track or a point."""
        self._place = (*self._place, tag.rpartition(":")[2])
        self._text = ""
        if self._place == _POINT:
            self.coordinates.extend(self._position(attributes))
            self.track.append(len(self.tracks) - 1)
            self.time_s.append(np.nan)
        elif self._place == _SEGMENT and self.segment_starts[-1:] != [len(self.track)]:
            self.segment_starts.append(len(self.track))
        elif self._place == _WAYPOINT:
            self.waypoints.append(
                ["", *map(repr, self._require_degrees(*self._position(attributes)))]
            )
        elif self._place == _TRACK:
            self.tracks.append("")
        elif self._place == _ROUTE:
            self.routes += 1
        if max(len(self.track), len(self.tracks), len(self.waypoints)) > MAX_TRACE_SAMPLES:
            self.refuse(f"more than the limit of {MAX_TRACE_SAMPLES:,} points.")

    def end(self, tag: str) -> None:
        """Take a name or a time."""
        owner = self._place[:-1]
        field = self._place[-1]
        text = self._text.strip()
        if (owner, field) == (_POINT, "time") and text:
            self.time_s[-1] = self._seconds(text)
        elif owner == _SEGMENT and field == "trkpt" and not self.in_seconds:
            self._require_degrees(*self.coordinates[-2:])
        elif (owner, field) == (_TRACK, "name"):
            self.tracks[-1] = text
        elif (owner, field) == (_WAYPOINT, "name"):
            self.waypoints[-1][0] = text
        self._place = owner

    def waypoint_rows(self) -> list[list[str]]:
        """Return the waypoints under their headings."""
        names = distinct([name for name, *_ in self.waypoints], "waypoint")
        rows = [[name, *row[1:]] for name, row in zip(names, self.waypoints, strict=True)]
        return [["name", "longitude", "latitude"], *rows]

    def _add_text(self, text: str) -> None:
        if len(self._text) < LONGEST_TEXT:
            self._text += text

    def _seconds(self, text: str) -> float:
        in_seconds = bool(_SECONDS.fullmatch(text))
        if self.in_seconds not in (None, in_seconds):
            self.refuse(f"{text[:40]!r} is not of the same form as the times before it.")
        self.in_seconds = in_seconds
        if in_seconds:
            return float(text)
        try:
            moment = datetime.fromisoformat(text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        except ValueError:
            self.refuse(f"{text[:40]!r} is not a time such as 2024-05-01T12:00:00Z.")

    def _position(self, attributes: dict[str, str]) -> tuple[float, float]:
        position = float(attributes["lon"]), float(attributes["lat"])
        if not all(abs(value) <= MAX_QUANTITY for value in position):
            self._require_degrees(*position)
        return position

    def _require_degrees(self, longitude: float, latitude: float) -> tuple[float, float]:
        if not (abs(longitude) <= 180 and abs(latitude) <= 90):
            self.refuse(f"lat={latitude:g}, lon={longitude:g} is no place on earth.")
        return longitude, latitude


def distinct(names: list[str], kind: str) -> list[str]:
    """Return the names, with its number in the file added to each that is empty or shared."""
    counts = Counter(names)
    numbered = [f"{name or kind}#{number}" for number, name in enumerate(names, start=1)]
    plain = [n if n and counts[n] == 1 else other for n, other in zip(names, numbered, strict=True)]
    return plain if len(set(plain)) == len(plain) else numbered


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
