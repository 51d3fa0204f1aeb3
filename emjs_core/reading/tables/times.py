"""Clock times and timestamps as seconds."""

import re
from datetime import UTC, datetime
from enum import Enum, auto

import numpy as np

from emjs_core.model.arrays import Floats
from emjs_core.reading.tables.units import SECONDS

DAY_S = 86_400
RECENT_S = 1e8
"""A count of seconds above this is taken to be one since 1970."""
_TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?(\s?[AP]M)?", re.IGNORECASE)
_TWELVE_HOURS = re.compile(r"(?<![\d:])(0?\d|1[0-2])(:\d\d)(:\d\d(?:[.,]\d+)?)?\s?([AP])M$", re.I)
YEAR_LAST = re.compile(r"^(\d{1,2})([/.-])(\d{1,2})\2(\d{4})\b")


class ClockKind(Enum):
    """How a file writes its times."""

    COUNT = auto()
    """A number, such as of seconds or frames."""
    TIMESTAMP = auto()
    """A date and a time."""
    TIME_OF_DAY = auto()
    """A time with no date, which begins again at midnight."""


def clock_seconds(text: str) -> float:
    """Return the seconds in `12.5`, `01:02:03.5` or SUMO's `1:01:02:03.5`, which has days."""
    parts = text.split(":")
    if len(parts) not in (1, 3, 4):
        raise ValueError(text)
    return sum(
        float(part) * unit for part, unit in zip(parts[::-1], (1, 60, 3600, DAY_S), strict=False)
    )


def parse_time(text: str, form: str | None, day_first: bool | None) -> float:
    """Return the seconds in `text`, by a `strptime` form if given. With no zone it is UTC."""
    if form:
        moment = datetime.strptime(text, form)
    else:
        text = _TWELVE_HOURS.sub(_in_24_hours, text)
        if re.fullmatch(r"[\d:.,]+", text):
            return clock_seconds(text.replace(",", "."))
        if match := YEAR_LAST.match(text):
            day, month = match.group(1, 3) if day_first else match.group(3, 1)
            text = f"{match[4]}-{month:0>2}-{day:0>2}{text[match.end() :]}"
        text = re.sub(r" (\d):", r" 0\1:", text.replace("/", "-").removesuffix(" UTC"))
        moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _in_24_hours(clock: re.Match[str]) -> str:
    """Return `3:04 PM` as `15:04:00`."""
    hour, minutes, seconds, half = clock.groups()
    return f"{int(hour) % 12 + (12 if half in 'Pp' else 0):02}{minutes}{seconds or ':00'}"


def is_time_of_day(text: str) -> bool:
    """Return whether `text` is a clock time with no date."""
    return bool(_TIME_OF_DAY.fullmatch(text))


def epoch_unit(counts: Floats) -> str:
    """Return the unit that the size of a count since 1970 shows. Smaller counts are seconds."""
    for unit in ("ns", "us", "ms"):
        if counts.min() > RECENT_S * SECONDS[unit]:
            return unit
    return "s"


def compact_seconds(numbers: Floats) -> Floats | None:
    """Return the seconds in numbers that all spell YYYYMMDDhhmm, perhaps with ss and fff."""
    for scale in (1, 100, 1e-3):
        if numbers.min() * scale >= 1.97e13 and numbers.max() * scale < 2.1e13:
            minutes, seconds = np.divmod(numbers * scale, 100)
            distinct, index = np.unique(minutes.astype(np.int64), return_inverse=True)
            try:
                starts = [parse_time(f"{m // 10**4}T{m % 10**4:04}", None, None) for m in distinct]
            except ValueError:
                return None
            return np.array(starts)[index] + seconds.round(3) if seconds.max() < 61 else None
    return None
