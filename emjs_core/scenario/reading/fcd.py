"""SUMO's floating car data in XML, read as a stream."""

import math
import re
from array import array
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

import numpy as np

from emjs_core.scenario.reading.positions import are_degrees, in_metres
from emjs_core.scenario.reading.table import open_bytes
from emjs_core.scenario.reading.times import clock_seconds
from emjs_core.scenario.trace import Fixes
from emjs_core.support.errors import InputError
from emjs_core.support.limits import MAX_TRACE_SAMPLES, MAX_XML_DEPTH

PERSON_PREFIX = "person:"


def read_fcd(path: Path, units: str | None) -> Fixes:
    """Return the fixes of every vehicle and person in the file."""
    reader = _Reader(path)
    with open_bytes(path) as file:
        try:
            reader.parser.ParseFile(file)
        except expat.ExpatError as error:
            reader.refuse(f"not well-formed XML, or cut short ({expat.ErrorString(error.code)}).")
        except (LookupError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            reader.refuse(f"{error}. Save the file as UTF-8.")
    points = np.frombuffer(reader.coordinates).reshape(-1, 2)
    return Fixes(
        names=list(reader.devices),
        device=np.frombuffer(reader.device, np.int32),
        time_s=np.frombuffer(reader.time_s),
        points=in_metres(points, units),
        degrees=are_degrees(points, units or reader.units, str(path), "scenario.trace_units"),
        steps_s=np.frombuffer(reader.steps_s),
    )


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.devices: dict[str, int] = {}
        self.device = array("i")
        self.time_s, self.coordinates, self.steps_s = array("d"), array("d"), array("d")
        self.units: str | None = None
        self.depth = 0
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CommentHandler = self.comment
        self.parser.EntityDeclHandler = lambda *_: self.refuse("XML entities are not allowed.")

    def refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{self.path}, line {self.parser.CurrentLineNumber}: {problem}") from None

    def comment(self, text: str) -> None:
        if re.search(r'<fcd-output\.geo value="(true|1|on|yes)"', text):
            self.units = "degrees"

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        try:
            if self.depth == 1 and tag != "fcd-export":
                self.refuse(f"<{tag}> is not floating car data. `emjs trace` makes it from SUMO's.")
            elif self.depth > MAX_XML_DEPTH:
                self.refuse(f"nested more than {MAX_XML_DEPTH} levels deep.")
            elif tag == "timestep":
                self.steps_s.append(self.finite(clock_seconds(attributes["time"])))
            elif tag in ("vehicle", "person"):
                self.fix(PERSON_PREFIX * (tag == "person") + attributes["id"], attributes)
        except KeyError as error:
            self.refuse(f"<{tag}> has no attribute {error}.")
        except InputError:
            raise
        except ValueError as error:
            self.refuse(f"<{tag}> has a bad number ({error}).")

    def end(self, _: str) -> None:
        self.depth -= 1

    def fix(self, name: str, attributes: dict[str, str]) -> None:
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
