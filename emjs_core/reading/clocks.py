"""A table's times: which column holds them, in which unit, and on which day."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.model.arrays import Floats, Ints
from emjs_core.reading.cells import Cells, first_text
from emjs_core.reading.columns import SECONDS_PER
from emjs_core.reading.headings import is_called
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.table import Table
from emjs_core.reading.times import compact_seconds, epoch_unit, is_time_of_day

CLOCKS = ("timestep_time", "time", "time_ms", "date")
FRAMES = r"(frame|tick|step|sim(ulation)?step)s?(id|no|nr|num|number|index|idx|count)?"
_UNITS = {"ms": "ms|msecs?|millis(econds)?", "us": "us|μs|usecs?|micros(econds)?"}
_UNITS |= {"ns": "ns|nsecs?|nanos(econds)?"}
_UNIT = f"(s|secs?|seconds|utc|{'|'.join(_UNITS.values())})?"
_KIND = "(sim|simulation|unix|epoch|posix|gps|utc|local|global|event|record|sample|base|log|fix)"
GUESSES = (
    f"(time|timestamp|datetime){_UNIT}|t_{_UNIT}",
    f"{_KIND}(time|timestamp|datetime|ts){_UNIT}|time(stamp)?{_KIND}",
    f"(unix|epoch|utc|secs?|elapsed|elapsedtime){_UNIT}|(recorded|observed|measured)at(time)?",
    "timesteps?",
    FRAMES,
)
DAY_S = 86_400
NEAR_MIDNIGHT_S = 3600


def find_clock(table: Table, told: bool) -> str | None:
    """Return the column that holds the times."""
    clocks = [column for column in CLOCKS if column in table.columns]
    if "time" in clocks and told:
        return "time"
    days_only = "date" in clocks and ":" not in first_text(table.columns["date"])
    if "time" in table.guessed and len(clocks) > 1 + days_only:
        clocks = [column for column in clocks if column != "time"]
    return clocks[0] if clocks else None


def with_dates(table: Table, clock: str | None, always: bool) -> Table:
    """Join a column of dates to one of clock times, if the dates differ or `always`."""
    if clock in (None, "date") or "date" not in table.columns:
        return table
    assert clock
    dates, times = (table.columns[column] for column in ("date", clock))
    several = len(pc.unique(dates).drop_null()) > 1
    if is_time_of_day(first_text(times)) and (several or always):
        days = pc.replace_substring_regex(dates.cast(pa.string()), r"[ T]00:00:00[.0]*$", "")
        joined = pc.binary_join_element_wise(days, times.cast(pa.string()), " ")
        heading = f"{table.headings['date']} and {table.headings[clock]}"
        return table.with_column(clock, joined, heading).drop("date")
    return table


def read_times(
    cells: Cells, clock: str, settings: ReadingSettings, device: Ints
) -> tuple[Floats, str]:
    """Return each row's time in seconds, and the unit that it was read in."""
    cells.refuse_where(~cells.filled(clock), clock, "is empty.")
    if cells.holds_moments(clock):
        if settings.time_unit not in (None, 1):
            cells.table.refuse(0, clock, "holds no counts, so leave out scenario.time_unit.")
        times, unit = cells.seconds(clock), "timestamps"
        undated = "%d" not in (settings.time_format or "%d") and "%H" in str(settings.time_format)
        if undated or is_time_of_day(first_text(cells.table.columns[clock])):
            unit = "clock times"
            if clock != "timestep_time" and (later := _next_day(cells, clock, times, device)).any():
                times, unit = times + DAY_S * later, "clock times across midnight"
    else:
        times, unit = _counted(cells, clock, settings)
    if "date" in cells and clock != "date" and len(cells.codes("date")[0]) > 1:
        fix = "Join date and time in one column, or leave the column of dates out."
        if times.min() < 365 * DAY_S:
            cells.table.refuse(0, "date", f"the rows span days. {fix}")
    return times, unit


def _counted(cells: Cells, clock: str, settings: ReadingSettings) -> tuple[Floats, str]:
    heading, tick = cells.table.headings[clock], settings.time_unit
    if settings.time_format == "days":
        return cells.seconds(clock), "days"
    counts = cells.numbers(clock) if tick else cells.seconds(clock)
    if not tick:
        stated = [u for u, words in _UNITS.items() if is_called(heading, f"(.*_|time.*)({words})")]
        if is_called(heading, FRAMES):
            cells.table.refuse(
                0,
                clock,
                "counts frames or steps. Give the seconds in one, as in scenario.time_unit=0.04 "
                "for 25 Hz, or name another column as the time in scenario.trace_columns.",
            )
        if not stated and (moments := compact_seconds(counts)) is not None:
            return moments, "YYYYMMDDhhmmss"
        unit = stated[0] if stated else epoch_unit(counts)
        if unit == "s" and is_called(heading, "globaltime"):
            fix = "Set scenario.time_unit=ms or scenario.time_unit=s."
            cells.table.refuse(0, clock, f"may be in milliseconds, as in NGSIM. {fix}")
        tick = SECONDS_PER[unit]
    name = next((unit for unit, each in SECONDS_PER.items() if each == tick), f"{tick:g} s a tick")
    # Dividing by a whole rate keeps frame 3 at 10 Hz at exactly 0.3 s.
    rate = round(1 / tick)
    return (counts / rate if abs(rate * tick - 1) < 1e-12 else counts * tick), name


def _next_day(cells: Cells, clock: str, times: Floats, device: Ints) -> np.ndarray:
    """Return which times of day lie after a midnight. The trace begins after its longest pause."""
    distinct, later = np.unique(times), np.zeros(len(times), bool)
    if not DAY_S / 2 < distinct[-1] - distinct[0] < DAY_S:
        return later
    order = np.argsort(device, kind="stable")
    same = np.diff(device[order]) == 0
    steps = np.diff(times[order])[same]
    crosses = (steps < 0).any() and (steps[steps < 0] < -DAY_S / 2).all()
    pauses, over_midnight = np.diff(distinct), distinct[0] + DAY_S - distinct[-1]
    evident = pauses.max() > DAY_S / 2 and over_midnight <= NEAR_MIDNIGHT_S
    if evident or (crosses and pauses.max() > over_midnight):
        later = times <= distinct[pauses.argmax()]
    if crosses and not evident and (np.diff((times + DAY_S * later)[order])[same] < 0).any():
        cells.table.refuse(0, clock, "the times span a day or more. Add a column 'date'.")
    return later
