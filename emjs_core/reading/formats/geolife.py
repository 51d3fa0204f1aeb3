"""GeoLife's .plt: six lines of preamble, then `latitude,longitude,0,feet,days,date,time`."""

import re
from array import array
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from emjs_core.reading.formats import lines
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.traces.fixes import Fixes

PREAMBLE_LINES = 6
LAYOUT = re.compile(r"(?:(.*)/)?Trajectory/[^/]+\.plt(\.gz)?", re.IGNORECASE)
"""The pattern matches a file's path in the data set, and captures its user."""

_SIGN = re.compile(r"\s*(Geolife trajectory|.*\s+WGS 84\s+Altitude is in Feet)\s", re.IGNORECASE)
_EPOCH = datetime(1970, 1, 1)
_SECOND = timedelta(seconds=1)
_READ_AS = (
    ("format", "GeoLife"),
    ("time", "fields 6 and 7, date and time in UTC"),
    ("position", "fields 1 and 2, latitude and longitude in degrees"),
)


def recognises(head: str, settings: ReadingSettings) -> bool:
    """Return whether a file begins with GeoLife's preamble."""
    return bool(_SIGN.match(head[:200]))


def read(path: Path, settings: ReadingSettings, device: str | None) -> Fixes:
    """Return the fixes of the file's one device."""
    lines.require_own_units(path, settings, "a GeoLife file", "degrees")
    values = array("d")
    for number, line in lines.numbered_lines(path):
        cells = line.split(",")
        if number <= PREAMBLE_LINES and len(cells) != 7:
            continue
        try:
            latitude, longitude, _, _, _, date, clock = cells
            moment = datetime.fromisoformat(f"{date.replace('/', '-')}T{clock}")
            if len(clock) < len("00:00:00"):
                raise ValueError(clock)
            values.extend(((moment - _EPOCH) / _SECOND, float(longitude), float(latitude)))
        except (ValueError, TypeError):
            problem = "should be `latitude,longitude,0,feet,days,date,time`. Is the file cut short?"
            raise lines.bad_line(path, number, f"{line[:80]!r} {problem}") from None
        lines.require_few(path, len(values) // 3)
    rows = np.array(values).reshape(-1, 3)
    on_earth = (abs(rows[:, 1:]) <= (180, 90)).all(axis=1)
    rows = rows[on_earth]
    lost = int((~on_earth).sum())
    return Fixes(
        names=[device or "0"],
        device=np.zeros(len(rows), np.int32),
        time_s=rows[:, 0],
        points=rows[:, 1:],
        degrees=True,
        read_as=_READ_AS,
        repairs=(("fixes with impossible degrees left out", lost),) if lost else (),
        left_out=lost,
    )
