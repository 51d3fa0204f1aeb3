"""The column of dates that goes with a column of clock times, whatever its heading."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.reading.tables.cells import all_match, codes_of, first_text, rough_numbers
from emjs_core.reading.tables.headings import has_word, override, quoted
from emjs_core.reading.tables.table import Table
from emjs_core.reading.tables.times import DAY_S, is_time_of_day

_DAY = r"(\d{4}[-/]\d\d[-/]\d\d|\d\d?[-/.]\d\d?[-/.]\d{4}|(19|20)\d\d[01]\d[0-3]\d)"
_MIDNIGHT = r"[ T]00:00:00[.0]*$"
_DATE = rf"^{_DAY}($|{_MIDNIGHT})"
_OTHER_DATE = r"^\d{1,4}[-/. ](\d\d?[-/.]|\pL{3,9}[-/. ]+)\d{1,4}$|^\pL{3,9}\.? \d\d?,? \d{4}$"
_WORDS = "date|day|weekday|doy"


def may_have_dates(table: Table, clock: str) -> bool:
    """Return whether the ignored columns have to be read to tell each row's day."""
    if "date" in table.columns or table.layout.is_told("date") or not table.ignored():
        return False
    named = any(has_word(heading, _WORDS) for heading in table.ignored())
    return named or is_time_of_day(first_text(table.columns[clock]))


def with_dates(table: Table, clock: str, always: bool = False) -> Table:
    """Join the dates to a column of clock times, if they differ or `always`."""
    always = always or table.layout.is_told("date")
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
        h for h, v in unused.items() if has_word(h, _WORDS) or all_match(v, _OTHER_DATE)
    ]
    if not days:
        return table
    fix = "Join the day and the time in one column"
    if of_day and dates:
        fix = f"To use {days[0]!r}, give {override(table.layout, {'date': days[0]})}"
    doubt = (
        f"the times are read as those of one day, but {quoted(days, 'or')} may tell days apart. "
        f"{fix}. To keep this reading, give {override(table.layout, {'date': None})}"
    )
    return replace(table, doubts=(*table.doubts, doubt))
