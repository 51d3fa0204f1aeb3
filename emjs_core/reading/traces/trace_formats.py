"""Trace files, in whichever format their content shows, and folders of them."""

from pathlib import Path
from typing import Protocol

from emjs_core.reading.formats import bonnmotion, fcd, geolife, gpx, ns2
from emjs_core.reading.opening import HEAD_BYTES, head_text, open_bytes
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.traces.coordinate_systems import is_projected, place
from emjs_core.reading.traces.fixes import Fixes
from emjs_core.reading.traces.folders import read_folder
from emjs_core.reading.traces.trace import Trace, build_trace
from emjs_core.reading.traces.trace_table import read_trace_table
from emjs_core.support.errors import require
from emjs_core.support.file_sets import is_file_set
from emjs_core.support.files import existing_file


class Format(Protocol):
    """A module that reads one format."""

    def recognises(self, head: str, settings: ReadingSettings) -> bool:
        """Return whether a file that begins with this text has the format."""

    def read(self, path: Path, settings: ReadingSettings, device: str | None) -> Fixes:
        """Return the file's fixes. In a folder, `device` is the device that the file stands for."""


FORMATS: tuple[Format, ...] = (gpx, fcd, geolife, ns2, bonnmotion)
"""The first format that recognises a file reads it. Any other file, such as a CSV, is a table."""


def read_trace(path: Path, settings: ReadingSettings) -> Trace:
    """Read a trace from a file, a folder or a glob."""
    if is_file_set(path):
        fixes = read_folder(path, settings, _read_file)
    else:
        fixes = _read_file(existing_file(path), settings, None)
    return build_trace(fixes, str(path), settings.max_gap_s)


def _read_file(path: Path, settings: ReadingSettings, device: str | None) -> Fixes:
    """Return one file's fixes, read by the format that its first bytes show."""
    with open_bytes(path) as file:
        head = head_text(file.read(HEAD_BYTES))
    file_format = next((each for each in FORMATS if each.recognises(head, settings)), None)
    if file_format is None:
        return read_trace_table(path, settings, device)
    if not settings.trace_crs:
        return file_format.read(path, settings, device)
    require(not settings.trace_units, "scenario.trace_crs gives the units. Remove trace_units.")
    return _in_coordinate_system(file_format.read(path, settings, device), settings.trace_crs, path)


def _in_coordinate_system(fixes: Fixes, crs: str, path: Path) -> Fixes:
    """Return the fixes with their points read as coordinates of the system `crs`."""
    require(not (fixes.degrees and is_projected(crs)), f"{path} is in degrees, not in {crs[:80]}.")
    points, plane, system = place(fixes.points, crs, str(path))
    read_as = (*fixes.read_as, ("crs", system))
    return fixes._replace(points=points, degrees=plane is None, plane=plane, read_as=read_as)
