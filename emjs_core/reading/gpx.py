"""GPX, read as a stream: each track is a device, and waypoints are a table of points."""

from array import array
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

import numpy as np

from emjs_core.reading.xml_stream import XmlStream, root_tag
from emjs_core.support.limits import MAX_TRACE_SAMPLES

LONGEST_TEXT = 10_000

_TRACK, _WAYPOINT, _ROUTE = ("gpx", "trk"), ("gpx", "wpt"), ("gpx", "rte")
_POINT = (*_TRACK, "trkseg", "trkpt")


def is_gpx(head: str) -> bool:
    """Return whether a file that begins with `head` is GPX."""
    return root_tag(head) == "gpx"


class Gpx(XmlStream):
    """What a GPX file holds. A track's segments follow one another."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        super().__init__(path)
        self.tracks: list[str] = []
        self.track = array("i")
        self.time_s, self.coordinates = array("d"), array("d")
        self.waypoints: list[list[str]] = []
        """Each waypoint is a row of name, longitude and latitude."""
        self.routes = 0
        self._place: tuple[str, ...] = ()
        self._text = ""
        self.parser.CharacterDataHandler = self._add_text
        self.parse(file)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Begin a track or a point."""
        self._place, self._text = (*self._place, tag.rpartition(":")[2]), ""
        if self._place == _POINT:
            self.coordinates.extend(self._degrees(attributes))
            self.track.append(len(self.tracks) - 1)
            self.time_s.append(np.nan)
        elif self._place == _WAYPOINT:
            self.waypoints.append(["", *map(repr, self._degrees(attributes))])
        elif self._place == _TRACK:
            self.tracks.append("")
        elif self._place == _ROUTE:
            self.routes += 1
        if max(len(self.track), len(self.tracks), len(self.waypoints)) > MAX_TRACE_SAMPLES:
            self.refuse(f"more than the limit of {MAX_TRACE_SAMPLES:,} points.")

    def end(self, tag: str) -> None:
        """Take a name or a time."""
        owner, field, text = self._place[:-1], self._place[-1], self._text.strip()
        if (owner, field) == (_POINT, "time") and text:
            try:
                moment = datetime.fromisoformat(text)
                self.time_s[-1] = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
            except ValueError:
                self.refuse(f"{text[:40]!r} is not a time such as 2024-05-01T12:00:00Z.")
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

    def _degrees(self, attributes: dict[str, str]) -> tuple[float, float]:
        longitude, latitude = float(attributes["lon"]), float(attributes["lat"])
        if not (abs(longitude) <= 180 and abs(latitude) <= 90):
            self.refuse(f"lat={latitude:g}, lon={longitude:g} is no place on earth.")
        return longitude, latitude


def distinct(names: list[str], kind: str) -> list[str]:
    """Return the names, with its number in the file added to each that is empty or shared."""
    counts = Counter(names)
    numbered = [f"{name or kind}#{number}" for number, name in enumerate(names, start=1)]
    plain = [n if n and counts[n] == 1 else other for n, other in zip(names, numbered, strict=True)]
    return plain if len(set(plain)) == len(plain) else numbered
