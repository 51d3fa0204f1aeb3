"""A table's times: which column holds them, in which unit, and on which day."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.model.arrays import Floats, Ints
from emjs_core.reading.tables.cells import Cells, all_match, codes_of, first_text, rough_numbers
from emjs_core.reading.tables.headings import has_word, is_called, override, quoted, stated_unit
from emjs_core.reading.tables.schema import ColumnRole
from emjs_core.reading.tables.table import Table
from emjs_core.reading.tables.times import (
    DAY_S,
    RECENT_S,
    compact_seconds,
    epoch_unit,
    is_time_of_day,
)
from emjs_core.reading.tables.units import SECONDS, TICK_UNITS, UNIT_WORDS

CLOCKS = ("timestep_time", "time", "time_ms", "date")
FRAMES = r"(frame|tick|step|sim(ulation)?step)s?(id|no|nr|num|number|index|idx|count)?"
_UNIT_WORD = "|".join(UNIT_WORDS[unit] for unit in TICK_UNITS)
_UNIT = f"(({_UNIT_WORD})(?<!second)|utc)?"
"""A heading of times may end in a unit. One that ends in `second` may be only part of a date."""
_KIND = "(sim|simulation|unix|epoch|posix|gps|utc|local|global|event|record|sample|base|log|fix)"
GUESSES = (
    f"(time|timestamp|datetime){_UNIT}|t_{_UNIT}",
    f"{_KIND}(time|timestamp|datetime|ts){_UNIT}|time(stamp)?{_KIND}",
    f"(unix|epoch|utc|secs?|elapsed|elapsedtime){_UNIT}|(recorded|observed|measured)at(time)?",
    "timesteps?",
    FRAMES,
)
DATE = ColumnRole("date", "time")
LONG_GAP_S = 20
LONG_LOG_S = 600
NEAR_MIDNIGHT_S = 3600
_DAY = r"(\d{4}[-/]\d\d[-/]\d\d|\d\d?[-/.]\d\d?[-/.]\d{4}|(19|20)\d\d[01]\d[0-3]\d)"
_MIDNIGHT = r"[ T]00:00:00[.0]*$"
_DATE = rf"^{_DAY}($|{_MIDNIGHT})"
_OTHER_DATE = r"^\d{1,4}[-/. ](\d\d?[-/.]|\pL{3,9}[-/. ]+)\d{1,4}$|^\pL{3,9}\.? \d\d?,? \d{4}$"
_DAY_WORDS = "date|day|weekday|doy"


def find_clock(table: Table, set_by_user: bool) -> str | None:
    """Return the column that holds the times."""
    clocks = [column for column in CLOCKS if column in table.columns]
    if "time" in clocks and set_by_user:
        return "time"
    days_only = "date" in clocks and ":" not in first_text(table.columns["date"])
    if "time" in table.guessed and len(clocks) > 1 + days_only:
        clocks = [column for column in clocks if column != "time"]
    return clocks[0] if clocks else None


def read_times(cells: Cells, clock: str, device: Ints | None = None) -> Floats:
    """Return each row's time in seconds. Without each row's `device`, the rows are events."""
    options = cells.options
    cells.refuse_where(~cells.filled(clock), clock, "is empty.")
    if cells.holds_moments(clock):
        if options.time_unit not in (None, 1):
            problem = f"holds no counts, so leave out {options.key('time_unit')}."
            cells.table.refuse(0, clock, problem)
        times = cells.seconds(clock)
        unit = "timestamps"
        undated = "%d" not in (cells.time_format or "%d") and "%H" in str(cells.time_format)
        if undated or is_time_of_day(first_text(cells.table.columns[clock])):
            unit = "clock times"
            whose = np.zeros(len(times), np.int32) if device is None else device
            if clock != "timestep_time" and (later := _next_day(cells, clock, times, whose)).any():
                times = times + DAY_S * later
                unit = "clock times across midnight"
    else:
        times, unit = _counted(cells, clock, events=device is None)
    if "date" in cells and clock != "date" and len(cells.codes("date")[0]) > 1:
        fix = "Join date and time in one column, or leave the column of dates out."
        if times.min() < 365 * DAY_S:
            cells.table.refuse(0, "date", f"the rows span days. {fix}")
    cells.units[clock] = unit
    return times


def _counted(cells: Cells, clock: str, events: bool) -> tuple[Floats, str]:
    heading = cells.heading(clock)
    tick = cells.options.time_unit
    key = cells.options.key("time_unit")
    if cells.time_format == "days":
        return cells.seconds(clock), "days"
    counts = cells.numbers(clock) if tick else cells.seconds(clock)
    if not tick:
        stated = stated_unit(heading, SECONDS)
        if is_called(heading, FRAMES):
            cells.table.refuse(
                0,
                clock,
                f"counts frames or steps. Give the seconds in one, as in {key}=0.04 for 25 Hz, "
                f"or name another column as the time in {cells.table.schema.setting}.",
            )
        if stated in (None, "s") and (moments := compact_seconds(counts)) is not None:
            return moments, "YYYYMMDDhhmmss"
        unit = stated if stated and stated != "s" else epoch_unit(counts)
        if unit == "s" and is_called(heading, "globaltime"):
            cells.table.refuse(
                0, clock, f"may be in milliseconds, as in NGSIM. Set {key}=ms or {key}=s."
            )
        tick = 1 / SECONDS[unit]
        if not (stated or cells.time_format or clock == "timestep_time") and unit == "s":
            tick = _defaulted_tick(cells, heading, counts, events)
    named = (unit for unit, each in SECONDS.items() if np.isclose(each * tick, 1, 1e-12, 0))
    name = next(named, f"{tick:g} s a tick")
    # Dividing by a whole rate keeps frame 3 at 10 Hz at exactly 0.3 s.
    rate = round(1 / tick)
    return (counts / rate if abs(rate * tick - 1) < 1e-12 else counts * tick), name


def _defaulted_tick(cells: Cells, heading: str, counts: Floats, events: bool) -> float:
    """Return the seconds in a count whose unit nothing shows, with a doubt if 1 is implausible."""
    if events and cells.options.shared_time_unit:
        return cells.options.shared_time_unit
    gaps = np.diff(np.unique(counts))
    if not len(gaps) or (counts.min() > RECENT_S and gaps.sum() < RECENT_S):
        return 1.0
    whole = events and not (counts % 1).any() and gaps.sum() > LONG_LOG_S
    if whole or np.median(gaps) >= LONG_GAP_S or (events and gaps.sum() > DAY_S):
        key = cells.options.key("time_unit")
        cells.doubts.append(
            f"{heading!r} is read as seconds, so the rows span {gaps.sum():,.10g} s. Give its "
            f"unit, as in {key}=ms or {key}=s"
        )
    return 1.0


def _next_day(cells: Cells, clock: str, times: Floats, device: Ints) -> np.ndarray:
    """Return which times of day lie after a midnight. The trace begins after its longest pause."""
    distinct = np.unique(times)
    later = np.zeros(len(times), bool)
    if not DAY_S / 2 < distinct[-1] - distinct[0] < DAY_S:
        return later
    order = np.argsort(device, kind="stable")
    same = np.diff(device[order]) == 0
    steps = np.diff(times[order])[same]
    crosses = (steps < 0).any() and (steps[steps < 0] < -DAY_S / 2).all()
    pauses = np.diff(distinct)
    over_midnight = distinct[0] + DAY_S - distinct[-1]
    evident = pauses.max() > DAY_S / 2 and over_midnight <= NEAR_MIDNIGHT_S
    if evident or (crosses and pauses.max() > over_midnight):
        later = times <= distinct[pauses.argmax()]
    if crosses and not evident and (np.diff((times + DAY_S * later)[order])[same] < 0).any():
        cells.table.refuse(0, clock, "the times span a day or more. Add a column 'date'.")
    return later


def may_have_dates(table: Table, clock: str) -> bool:
    """Return whether the ignored columns have to be read to tell each row's day."""
    if "date" in table.columns or table.schema.is_set_by_user("date") or not table.ignored():
        return False
    named = any(has_word(heading, _DAY_WORDS) for heading in table.ignored())
    return named or is_time_of_day(first_text(table.columns[clock]))


def with_dates(table: Table, clock: str, always: bool = False) -> Table:
    """Join the dates to a column of clock times, if they differ or `always`."""
    always = always or table.schema.is_set_by_user("date")
    times = table.columns[clock]
    of_day = is_time_of_day(first_text(times))
    if may_have_dates(table, clock) and (of_day or np.all(rough_numbers(times) <= 2 * DAY_S)):
        table = _with_found_dates(table, always and of_day, of_day)
    if clock == "date" or "date" not in table.columns or not of_day:
        return table
    dates = table.columns["date"]
    if always or codes_of(dates).max() > 0:
        days = pc.replace_substring_regex(dates.cast(pa.string()), _MIDNIGHT, "")
        joined = pc.binary_join_element_wise(days, times.cast(pa.string()), " ")
        heading = f"{table.headings['date']} and {table.headings[clock]}"
        return table.with_column(clock, joined, heading).drop("date")
    return table


def _with_found_dates(table: Table, always: bool, of_day: bool) -> Table:
    """Return the table with its one column of dates, or with a doubt about those that may be."""
    unused = {h: v for h, v in table.unused().items() if always or codes_of(v).max() > 0}
    dates = [heading for heading, values in unused.items() if all_match(values, _DATE)]
    if of_day and len(dates) == 1:
        return table.with_column("date", unused[dates[0]], dates[0])
    days = dates or [
        h for h, v in unused.items() if has_word(h, _DAY_WORDS) or all_match(v, _OTHER_DATE)
    ]
    if not days:
        return table
    fix = "Join the day and the time in one column"
    if of_day and dates:
        fix = f"To use {days[0]!r}, give {override(table.schema, {'date': days[0]})}"
    doubt = (
        f"the times are read as those of one day, but {quoted(days, 'or')} may tell days apart. "
        f"{fix}. To keep this reading, give {override(table.schema, {'date': None})}"
    )
    return replace(table, doubts=(*table.doubts, doubt))
