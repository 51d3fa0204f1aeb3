"""A table's times: which column holds them, in which unit, and on which day."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.model.arrays import Floats, Ints
from emjs_core.reading.tables.cells import Cells, all_match, codes_of, first_text, rough_numbers
from emjs_core.reading.tables.headings import has_word, is_called, override, quoted
from emjs_core.reading.tables.schema import ColumnRole
from emjs_core.reading.tables.table import Table
from emjs_core.reading.tables.times import (
    DAY_S,
    RECENT_S,
    ClockKind,
    compact_seconds,
    epoch_unit,
    is_time_of_day,
)
from emjs_core.reading.tables.units import (
    SECONDS,
    TICK_UNITS,
    UNIT_WORDS,
    foreign_unit,
    stated_unit,
)

SUMO_TIME = "timestep_time"
"""SUMO lists every vehicle at every step of this column, and its clock has no midnight."""
TIME_ROLES = (SUMO_TIME, "time", "time_ms", "date")
"""These roles may hold a trace's times, best first."""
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
"""Gaps or logs of whole numbers that are this long put the unit of seconds in doubt."""
NEAR_MIDNIGHT_S = 3600
"""Times of day join across midnight if the silence around it is at most this long."""
_DAY = r"(\d{4}[-/]\d\d[-/]\d\d|\d\d?[-/.]\d\d?[-/.]\d{4}|(19|20)\d\d[01]\d[0-3]\d)"
_MIDNIGHT = r"[ T]00:00:00[.0]*$"
_DATE = rf"^{_DAY}($|{_MIDNIGHT})"
_OTHER_DATE = r"^\d{1,4}[-/. ](\d\d?[-/.]|\pL{3,9}[-/. ]+)\d{1,4}$|^\pL{3,9}\.? \d\d?,? \d{4}$"
_DAY_WORDS = "date|day|weekday|doy"


def find_time_role(table: Table) -> str | None:
    """Return the role whose column holds the times. A guessed `time` yields to any other."""
    roles = [role for role in TIME_ROLES if role in table.columns]
    if "time" in roles and table.schema.is_set_by_user("time"):
        return "time"
    others = [role for role in roles if role != "time"]
    only_days = others == ["date"] and ":" not in first_text(table.columns["date"])
    if "time" in table.guessed and others and not only_days:
        return others[0]
    return roles[0] if roles else None


def clock_kind(cells: Cells, role: str) -> ClockKind:
    """Return how the column of times is written."""
    if not cells.holds_moments(role):
        return ClockKind.COUNT
    form = cells.time_format or ""
    form_has_no_day = ("%H" in form or "%I" in form) and "%d" not in form
    if form_has_no_day or is_time_of_day(first_text(cells.table.columns[role])):
        return ClockKind.TIME_OF_DAY
    return ClockKind.TIMESTAMP


def read_times(cells: Cells, role: str, device: Ints | None = None) -> Floats:
    """Return each row's time in seconds.

    A trace gives each row's `device`. Without it, the rows are single events, such as requests.
    """
    cells.refuse_where(~cells.filled(role), role, "is empty.")
    kind = clock_kind(cells, role)
    if kind is not ClockKind.COUNT and cells.options.time_unit not in (None, 1):
        problem = f"holds no counts, so leave out {cells.options.key('time_unit')}."
        cells.table.refuse(0, role, problem)
    if kind is ClockKind.COUNT:
        times, unit = _read_counts(cells, role, events=device is None)
    elif kind is ClockKind.TIME_OF_DAY:
        times, unit = _read_times_of_day(cells, role, device)
    else:
        times = cells.seconds(role)
        unit = "timestamps"
    several_dates = "date" in cells and role != "date" and len(cells.codes("date")[0]) > 1
    if several_dates and times.min() < 365 * DAY_S:
        fix = "Join date and time in one column, or leave the column of dates out."
        cells.table.refuse(0, "date", f"the rows span days. {fix}")
    cells.units[role] = unit
    return times


def _read_times_of_day(cells: Cells, role: str, device: Ints | None) -> tuple[Floats, str]:
    """Return seconds that keep rising across a midnight, and how the account words them."""
    times = cells.seconds(role)
    if role != SUMO_TIME:
        if device is None:
            device = np.zeros(len(times), np.int32)
        after_midnight = _after_midnight(cells, role, times, device)
        if after_midnight.any():
            return np.where(after_midnight, times + DAY_S, times), "clock times across midnight"
    return times, "clock times"


def _read_counts(cells: Cells, role: str, events: bool) -> tuple[Floats, str]:
    """Return plain numbers as seconds, and how the account words their unit."""
    if cells.time_format == "days":
        return cells.seconds(role), "days"
    if cells.options.time_unit:
        return _ticks_as_seconds(cells.numbers(role), cells.options.time_unit)
    counts = cells.seconds(role)
    heading = cells.heading(role)
    key = cells.options.key("time_unit")
    if is_called(heading, FRAMES):
        cells.table.refuse(
            0,
            role,
            f"counts frames or steps. Give the seconds in one, as in {key}=0.04 for 25 Hz, "
            f"or name another column as the time in {cells.table.schema.setting}.",
        )
    stated = stated_unit(heading, SECONDS)
    if foreign_unit(heading, SECONDS) and not cells.time_format:
        problem = f"states no unit of time that is known. Give the seconds in one, as {key}."
        cells.table.refuse(0, role, problem)
    if stated and stated != "s":
        unit = stated
    else:
        moments = compact_seconds(counts)
        if moments is not None:
            return moments, "YYYYMMDDhhmmss"
        unit = epoch_unit(counts)
    if unit == "s" and is_called(heading, "globaltime"):
        problem = f"may be in milliseconds, as in NGSIM. Set {key}=ms or {key}=s."
        cells.table.refuse(0, role, problem)
    if unit == "s" and not (stated or cells.time_format or role == SUMO_TIME):
        return _ticks_as_seconds(counts, _defaulted_tick(cells, heading, counts, events))
    return _ticks_as_seconds(counts, 1 / SECONDS[unit])


def _ticks_as_seconds(counts: Floats, tick_s: float) -> tuple[Floats, str]:
    """Return counts of ticks as seconds, and the name of the tick."""
    units = (unit for unit, each in SECONDS.items() if np.isclose(each * tick_s, 1, 1e-12, 0))
    name = next(units, f"{tick_s:g} s a tick")
    # Dividing by a whole rate keeps frame 3 at 10 Hz at exactly 0.3 s.
    rate = round(1 / tick_s)
    if abs(rate * tick_s - 1) < 1e-12:
        return counts / rate, name
    return counts * tick_s, name


def _defaulted_tick(cells: Cells, heading: str, counts: Floats, events: bool) -> float:
    """Return the seconds per tick for a column of times that shows no unit.

    Events use the scenario's shared unit, if there is one. Otherwise a tick is one second, and a
    doubt is noted if that makes the gaps or the whole span implausibly long.
    """
    if events and cells.options.shared_time_unit:
        return cells.options.shared_time_unit
    gaps = np.diff(np.unique(counts))
    if not len(gaps) or (counts.min() > RECENT_S and gaps.sum() < RECENT_S):
        return 1.0
    whole = events and not (counts % 1).any() and gaps.sum() > LONG_LOG_S
    if whole or np.median(gaps) >= LONG_GAP_S or (events and gaps.sum() > DAY_S):
        key = cells.options.key("time_unit")
        cells.doubts.append(
            f"the column {heading!r} is read as seconds, so the rows span {gaps.sum():,.10g} s. "
            f"Give its unit, as in {key}=ms or {key}=s"
        )
    return 1.0


def _after_midnight(cells: Cells, role: str, times: Floats, device: Ints) -> np.ndarray:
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
        cells.table.refuse(0, role, "the times span a day or more. Add a column 'date'.")
    return later


def may_have_dates(table: Table, role: str) -> bool:
    """Return whether the ignored columns have to be read to tell each row's day."""
    if "date" in table.columns or table.schema.is_set_by_user("date") or not table.ignored():
        return False
    named = any(has_word(heading, _DAY_WORDS) for heading in table.ignored())
    return named or is_time_of_day(first_text(table.columns[role]))


def with_dates(table: Table, role: str, always: bool = False) -> Table:
    """Join the dates to a column of clock times, if they differ or `always`."""
    always = always or table.schema.is_set_by_user("date")
    times = table.columns[role]
    of_day = is_time_of_day(first_text(times))
    if may_have_dates(table, role) and (of_day or np.all(rough_numbers(times) <= 2 * DAY_S)):
        table = _with_found_dates(table, always and of_day, of_day)
    if role == "date" or "date" not in table.columns or not of_day:
        return table
    dates = table.columns["date"]
    if always or codes_of(dates).max() > 0:
        days = pc.replace_substring_regex(dates.cast(pa.string()), _MIDNIGHT, "")
        joined = pc.binary_join_element_wise(days, times.cast(pa.string()), " ")
        headings = (*table.source_headings("date"), *table.source_headings(role))
        return table.with_column(role, joined, *headings).drop("date")
    return table


def _with_found_dates(table: Table, always: bool, of_day: bool) -> Table:
    """Return the table with its one column of dates, or with a doubt about those that may be."""
    candidates = {
        heading: values
        for heading, values in table.unused().items()
        if always or codes_of(values).max() > 0
    }
    dates = [heading for heading, values in candidates.items() if all_match(values, _DATE)]
    if of_day and len(dates) == 1:
        return table.with_column("date", candidates[dates[0]], dates[0])
    days = dates or [
        heading
        for heading, values in candidates.items()
        if has_word(heading, _DAY_WORDS) or all_match(values, _OTHER_DATE)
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
