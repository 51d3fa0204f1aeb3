"""SUMO's floating car data in XML, read as a stream."""

import math
import re
from array import array
from pathlib import Path

import numpy as np

from emjs_core.reading.formats.xml_stream import XmlStream
from emjs_core.reading.opening import open_bytes
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.tables.times import clock_seconds
from emjs_core.reading.traces.fixes import Fixes
from emjs_core.reading.traces.positions import are_degrees, in_metres
from emjs_core.support.errors import require
from emjs_core.support.limits import MAX_TRACE_SAMPLES

PERSON_PREFIX = "person:"


def recognises(head: str, settings: ReadingSettings) -> bool:
    """Return whether a file that begins with `head` is XML."""
    return head.lstrip().startswith("<")


def read(path: Path, settings: ReadingSettings, device: str | None) -> Fixes:
    """Return the fixes of every vehicle and person in the file."""
    in_seconds = settings.time_unit in (None, 1)
    require(in_seconds, f"{path} is XML, whose times are seconds. Remove scenario.time_unit.")
    reader = _Reader(path)
    units = settings.trace_units
    with open_bytes(path) as file:
        reader.parse(file)
    points = np.frombuffer(reader.coordinates).reshape(-1, 2)
    degrees = are_degrees(points, units or reader.units, str(path), "scenario.trace_units")
    return Fixes(
        names=list(reader.devices),
        device=np.frombuffer(reader.device, np.int32),
        time_s=np.frombuffer(reader.time_s),
        points=in_metres(points, units),
        degrees=degrees,
        steps_s=np.frombuffer(reader.steps_s),
        read_as=(
            ("format", "SUMO floating car data"),
            ("time", "each <timestep>, in seconds"),
            ("id", "each <vehicle> and <person>"),
            ("position", f"x and y, in {'degrees' if degrees else units or 'metres'}"),
        ),
    )


class _Reader(XmlStream):
    """Collects a fix for each vehicle and person in each time step."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.devices: dict[str, int] = {}
        self.device = array("i")
        self.time_s = array("d")
        self.coordinates = array("d")
        self.steps_s = array("d")
        self.units: str | None = None
        self.parser.CommentHandler = self.comment

    def comment(self, text: str) -> None:
        if re.search(r'<fcd-output\.geo value="(true|1|on|yes)"', text):
            self.units = "degrees"

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.open_tags) == 1 and tag != "fcd-export":
            self.refuse(f"<{tag}> is not floating car data. `emjs trace` makes it from SUMO's.")
        elif tag == "timestep":
            self.steps_s.append(self.finite(clock_seconds(attributes["time"])))
        elif tag == "vehicle":
            self.add_fix(attributes["id"], attributes)
        elif tag == "person":
            self.add_fix(PERSON_PREFIX + attributes["id"], attributes)

    def add_fix(self, name: str, attributes: dict[str, str]) -> None:
        if not self.steps_s:
            self.refuse(f"{name!r} stands outside any <timestep>.")
        if len(self.device) == MAX_TRACE_SAMPLES:
            self.refuse(f"more than the limit of {MAX_TRACE_SAMPLES:,} fixes.")
        self.coordinates.append(self.finite(float(attributes["x"])))
        self.coordinates.append(self.finite(float(attributes["y"])))
        self.device.append(self.devices.setdefault(name, len(self.devices)))
        self.time_s.append(self.steps_s[-1])

    def finite(self, value: float) -> float:
        if not math.isfinite(value):
            self.refuse(f"{value} is not a finite number.")
        return value
