"""A table's cells as names, numbers and times. What is ambiguous is refused, not guessed."""

import re
import unicodedata
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from emjs_core.model.arrays import Floats, Ints
from emjs_core.reading.tables.headings import override, stated_unit
from emjs_core.reading.tables.table import Table
from emjs_core.reading.tables.times import DAY_S, YEAR_LAST, parse_time
from emjs_core.reading.tables.units import SECONDS

_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_GROUPED = r"^[+-]?[1-9]\d{{0,2}}([{0}]\d{{3}})+([{1}]\d*)?$"
_ISO = r"^\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d{1,6})?$"
_MOMENT = r":|^\d{8}T\d"
_DAYS = (30_000, 60_000)
"""A spreadsheet counts recent dates as days in this range."""
_COUNTING_FORMATS = ("seconds", "days")
"""These values of `time_format` say that times are plain numbers."""


class Cells:
    """Typed access to a table. It notes each unit that it reads, and each doubt that it meets."""

    def __init__(self, table: Table, is_only_file: bool = True) -> None:
        self.table = table
        self.is_only_file = is_only_file
        """If set, the table is not one of a folder's files, whose times must share one clock."""
        options = table.schema.options
        self.options = options
        self.units: dict[str, str] = {}
        self.doubts: list[str] = []
        self.time_format = options.time_format or self._fitting_time_format()
        numeric = table.schema.holding("number", "time")
        texts = {
            column: values
            for column, values in table.columns.items()
            if column in numeric and is_text(values)
        }
        # Numbers take one of two paths. If Arrow can read them all as they stand, they go in
        # `_floats`. Otherwise they stay as text in `_digits`, until the decimal mark is known.
        # A decimal comma that is set for all tables leaves the fast path open to a comma-separated
        # file, since it is probably meant for another file.
        decimal = options.decimal or (options.shared_decimal if table.delimiter != "," else None)
        points_only = table.delimiter != ";" and decimal != "comma"
        self._floats = _floats_if_all_plain(texts) if points_only else {}
        self._digits = {
            column: _without_spacing(values)
            for column, values in texts.items()
            if column not in self._floats
        }
        given = {"point": ".", "comma": ","}.get(options.decimal or options.shared_decimal or "")
        self.decimal = "." if self._floats else self._decimal_mark(given)

    def heading(self, column: str) -> str:
        """Return the heading of the column that fills a role."""
        return self.table.headings[column]

    def __contains__(self, column: str) -> bool:
        return column in self.table.columns

    def filled(self, column: str) -> NDArray[np.bool_]:
        """Return which rows have a value."""
        if not self.table.columns[column].null_count:
            return np.ones(len(self.table.lines), bool)
        return pc.is_valid(self.table.columns[column]).to_numpy()

    def codes(self, column: str) -> tuple[list[str], NDArray[np.int32]]:
        """Return a column's distinct names, and each row's index among them (-1 if empty)."""
        values = self.table.columns[column]
        try:
            coded = values.cast(pa.string()).combine_chunks().dictionary_encode()
        except pa.ArrowException:
            self.table.refuse(0, column, f"holds {values.type}, not text.")
        names = [unicodedata.normalize("NFC", name) for name in coded.dictionary.to_pylist()]
        codes = coded.indices.fill_null(-1).to_numpy()
        for code, name in enumerate(names):
            if self.table.unknown_code_page and not name.isascii():
                key = self.options.key("encoding")
                fix = f"Name it, as in {key}=cp1252, or save the file as UTF-8."
                fix += self.options.for_all("encoding", "cp1252")
                self.refuse_where(codes == code, column, f"is in an unknown code page. {fix}")
        return names, codes

    def names(self, column: str) -> list[str]:
        """Return a column of text in which no cell is empty."""
        self.refuse_where(~self.filled(column), column, "is empty.")
        names, codes = self.codes(column)
        return [names[code] for code in codes]

    def numbers(self, column: str, least: float = -np.inf) -> Floats:
        """Return a column of finite numbers of at least `least`, with NaN in empty cells."""
        values = self._floats.get(column, self.table.columns[column])
        if column in self._digits:
            values = self._plain_digits(column)
            self.refuse_where(~_matches(values, _NUMBER, empty=True), column, "is not a number.")
        try:
            numbers = pc.cast(values, pa.float64(), safe=False).to_numpy()
        except pa.ArrowException:
            self.table.refuse(0, column, f"holds {values.type}, not numbers.")
        self.refuse_where(self.filled(column) & ~np.isfinite(numbers), column, "is not a number.")
        bound = "above 0" if 0 < least < 1 else f"at least {least:g}"
        self.refuse_where(numbers < least, column, f"should be {bound}.")
        return numbers

    def quantity(self, column: str, least: float = 0) -> Floats:
        """Return `numbers` in the role's own unit, from the unit that the user or heading gave."""
        schema = self.table.schema
        role = schema.role(column)
        heading = self.heading(column)
        numbers = self.numbers(column, least)
        if not role.units:
            return numbers
        unit = schema.units.get(column) or stated_unit(heading, role.units)
        if not (unit or "" in role.units or schema.is_set_by_user(column)):
            fix = f"Give it, as in {self.in_units(column)}"
            self.table.refuse(0, column, f"has no unit. {fix}")
        if not (unit or role.usual or schema.is_set_by_user(column)):
            self.doubts.append(
                f"{heading!r} states no unit. Give it, as in {self.in_units(column)}"
            )
        unit = unit or next(filter(None, role.units))
        self.units[column] = unit
        median = float(np.nanmedian(numbers)) / role.units[unit] if role.usual else 0
        if role.usual and column not in schema.units and np.clip(median, *role.usual) != median:
            self.doubts.append(
                f"{heading!r} gives a median {column} of {median:.4g}, where {role.usual[0]:g} to "
                f"{role.usual[1]:g} is usual. Give its unit, as in {self.in_units(column)}"
            )
        return numbers / role.units[unit]

    def in_units(self, column: str) -> str:
        """Return the overrides that would read a column in each of its role's commonest units."""
        schema = self.table.schema
        units = [unit for unit in schema.role(column).units if unit][:3]
        names = {column: self.heading(column)}
        return " or ".join(override(schema, names, {column: unit}) for unit in units)

    def holds_moments(self, column: str) -> bool:
        """Return whether a column holds clock times or timestamps, and not counts."""
        values = self.table.columns[column]
        if pa.types.is_temporal(values.type):
            return True
        if self.time_format:
            return self.time_format not in _COUNTING_FORMATS
        if column in self._floats or not is_text(values):
            return False
        return bool(re.search(_MOMENT, first_text(values)) or _matches(values, _MOMENT).any())

    def seconds(self, column: str) -> Floats:
        """Return a column of seconds, clock times or timestamps as seconds."""
        values = self.table.columns[column]
        if pa.types.is_timestamp(values.type) or pa.types.is_duration(values.type):
            return values.cast(pa.int64()).to_numpy() / SECONDS[values.type.unit]
        if self.time_format in _COUNTING_FORMATS:
            seconds_each = DAY_S if self.time_format == "days" else 1
            return np.round(self.numbers(column) * seconds_each, 3)
        if not self.holds_moments(column):
            return self._plain_seconds(column)
        if is_text(values) and not self.time_format and _matches(values, _ISO).all():
            with suppress(pa.ArrowException):
                return values.cast(pa.timestamp("us")).cast(pa.int64()).to_numpy() / SECONDS["us"]
        texts, codes = self.codes(column)
        day_first = None if self.time_format else self._day_first(column, texts, codes)
        seconds = np.full(len(texts) + 1, np.nan)
        for code, text in enumerate(texts):
            try:
                seconds[code] = parse_time(text, self.time_format, day_first)
            except ValueError:
                key = self.options.key("time_format")
                fix = f"Use seconds or ISO 8601, or give its strptime form as {key}."
                self.refuse_where(codes == code, column, f"is not a time. {fix}")
        return seconds[codes]

    def refuse_where(self, wrong: NDArray[np.bool_], column: str, problem: str) -> None:
        """Refuse the first row at which `wrong` holds, quoting its cell."""
        if wrong.any():
            row = int(wrong.argmax())
            cell = self.table.columns[column][row].as_py()
            self.table.refuse(
                row, column, f"{'the cell' if cell is None else repr(cell)} {problem}"
            )

    def _fitting_time_format(self) -> str | None:
        """Return the shared form of times, if this table's first time has it."""
        form = self.options.shared_time_format
        if not form or "time" not in self.table.columns or self.options.time_unit:
            return None
        values = self.table.columns["time"]
        if form in _COUNTING_FORMATS:
            first = rough_numbers(values[:1])[0]
            fits = np.isfinite(first) if form == "seconds" else _DAYS[0] < first < _DAYS[1]
            return form if fits else None
        with suppress(ValueError):
            parse_time(first_text(values), form, None)
            return form
        return None

    def _plain_seconds(self, column: str) -> Floats:
        """Return numbers as seconds, unless they look like a spreadsheet's count of days."""
        numbers = self.numbers(column)
        times = np.unique(numbers)
        recent = len(times) > 1 and times[0] > _DAYS[0] and times[-1] < _DAYS[1]
        if recent and np.ptp(times) < 400 and np.median(np.diff(times)) < 0.009:
            fix = "Set {0}=days or {0}=seconds.".format(self.options.key("time_format"))
            self.refuse_where(numbers > 0, column, f"may be a spreadsheet's date. {fix}")
        return numbers

    def _decimal_mark(self, given: str | None) -> str:
        """Return the decimal mark that some cell proves, or else the `given` one.

        `1,234` and `1.234` prove nothing, since their marks may group thousands.
        """
        for mark, other in ((",", "."), (".", ",")):
            for digits in self._digits.values():
                marked = _matches(digits, rf"^[+-]?[\d{other}]*[{mark}]\d+([eE][+-]?\d+)?$")
                if (marked & ~_matches(digits, _GROUPED.format(mark, other))).any():
                    return mark
        unclear = "[,.]" if self.table.delimiter == ";" else ","
        if given:
            return given
        for column, digits in self._digits.items():
            fix = "Set {0}=comma or {0}=point.".format(self.options.key("decimal"))
            fix += self.options.for_all("decimal", "comma")
            ambiguous = _matches(digits, rf"^[+-]?\d+{unclear}\d+$")
            self.refuse_where(ambiguous, column, f"may hold a decimal or a thousands mark. {fix}")
        return "."

    def _plain_digits(self, column: str) -> pa.ChunkedArray:
        """Return a column's numerals with a decimal point, and with no thousands marks."""
        digits = self._digits[column]
        grouping = "," if self.decimal == "." else "."
        grouped = _matches(digits, _GROUPED.format(grouping, self.decimal))
        problem = f"is not a number with the file's decimal mark, {self.decimal!r}."
        self.refuse_where(_matches(digits, f"[{grouping}]") & ~grouped, column, problem)
        return pc.replace_substring(pc.replace_substring(digits, grouping, ""), ",", ".")

    def _day_first(self, column: str, texts: list[str], codes: NDArray[np.int32]) -> bool:
        """Return whether dates such as 01/02/2024 have the day first, or refuse unclear ones."""
        dates = {(int(m[1]), m[2], int(m[3])) for m in map(YEAR_LAST.match, texts) if m}
        if any(second > 12 for _, _, second in dates):
            return False
        # Within one day either reading gives the same intervals.
        matters = len(dates) > 1 or (not self.is_only_file and any(a != b for a, _, b in dates))
        if matters and not any(first > 12 or mark == "." for first, mark, _ in dates):
            fix = f"Give its form, as in {self.options.key('time_format')}='%d/%m/%Y %H:%M:%S'."
            self.refuse_where(codes >= 0, column, f"may have the day or the month first. {fix}")
        return True


def is_text(values: pa.ChunkedArray) -> bool:
    """Return whether a column holds text."""
    return values.type in (pa.string(), pa.large_string())


def first_text(values: pa.ChunkedArray) -> str:
    """Return a column's first value as text."""
    filled = values.drop_null() if values.null_count else values
    try:
        return filled[0].cast(pa.string()).as_py() if len(filled) else ""
    except pa.ArrowException:
        return ""


def codes_of(values: pa.ChunkedArray) -> Ints:
    """Return a number for each distinct value, and -1 for an empty cell."""
    try:
        coded = values.cast(pa.string()).combine_chunks().dictionary_encode()
    except pa.ArrowException:
        return np.full(len(values), -1, np.int32)
    return coded.indices.fill_null(-1).to_numpy()


def all_match(values: pa.ChunkedArray, pattern: str) -> bool:
    """Return whether every cell that is not empty matches a pattern."""
    try:
        return bool(pc.all(pc.match_substring_regex(values.cast(pa.string()), pattern)).as_py())
    except pa.ArrowException:
        return False


def rough_numbers(values: pa.ChunkedArray) -> Floats:
    """Return a column as numbers, with NaN for other cells. Use it to judge, never to read."""
    try:
        if is_text(values):
            digits = pc.replace_substring_regex(_without_spacing(values), r"[.,](\d{3}[.,])", r"\1")
            digits = pc.replace_substring(digits, ",", ".")
            values = pc.if_else(pc.match_substring_regex(digits, _NUMBER), digits, None)
        return pc.cast(values, pa.float64(), safe=False).to_numpy()
    except pa.ArrowException:
        return np.full(len(values), np.nan)


def _floats_if_all_plain(texts: dict[str, pa.ChunkedArray]) -> dict[str, pa.ChunkedArray]:
    """Return the columns of numbers, or none unless Arrow can read them all as they stand."""
    numbers = {
        column: values
        for column, values in texts.items()
        if not re.search(r":|\d[-/]\d", first_text(values))
    }
    try:
        return {column: values.cast(pa.float64()) for column, values in numbers.items()}
    except pa.ArrowException:
        return {}


def _matches(values: pa.ChunkedArray, pattern: str, empty: bool = False) -> NDArray[np.bool_]:
    return pc.match_substring_regex(values, pattern).fill_null(empty).to_numpy()


def _without_spacing(values: pa.ChunkedArray) -> pa.ChunkedArray:
    values = pc.replace_substring(values, "\N{MINUS SIGN}", "-")
    for _ in range(2):  # Matches cannot overlap, so one pass joins every other group.
        values = pc.replace_substring_regex(values, "(\\d)[ '\u2019\xa0\u202f](\\d{3})", r"\1\2")
    return values
