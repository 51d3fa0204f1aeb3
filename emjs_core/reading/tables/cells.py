"""A table's cells as names, numbers and times. What is ambiguous is refused, not guessed."""

import re
import unicodedata
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from emjs_core.model.arrays import Floats, Ints
from emjs_core.reading.tables.headings import has_word, in_units, override
from emjs_core.reading.tables.table import Table
from emjs_core.reading.tables.times import DAY_S, YEAR_LAST, parse_time
from emjs_core.reading.tables.units import MONEY, SECONDS, foreign_unit, stated_unit, unit_called

_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_GROUPED = r"^[+-]?[1-9]\d{{0,2}}([{0}]\d{{3}})+([{1}]\d*)?$"
_WITH_UNIT = (
    r"^(?P<before>[A-Z]{3}|[$€£¥₹])?[\s\pZ]*(?P<number>[+-]?[.,]?\d[\d.,]*(?:[eE][+-]?\d+)?)"
    r"[\s\pZ]*(?P<after>\D*)$"
)
_POINT_CURRENCIES = r"^[$£¥][\s\pZ]*[1-9]\d{0,2}(,\d{3})+$"
"""Where these signs lead a price, a comma groups thousands."""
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
        self._cell_units: dict[str, pa.ChunkedArray] = {}
        for column, digits in self._digits.items():
            if table.schema.role(column).accepted_units:
                self._digits[column], self._cell_units[column] = split_units(digits)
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
        """Return `numbers` in the role's own unit, from that of each cell or of the column."""
        role = self.table.schema.role(column)
        self._require_dimension(column)
        numbers = self.numbers(column, least)
        if self._units_written(column):
            return numbers / self._scales_of_cells(column)
        if not role.units:
            return numbers
        schema = self.table.schema
        heading = self.heading(column)
        unit = self._unit_of_column(column)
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
            fix = (
                "" if self.states_unit(column) else f" Give its unit, as in {self.in_units(column)}"
            )
            self.doubts.append(
                f"{heading!r} gives a median {column} of {median:.4g}, where {role.usual[0]:g} to "
                f"{role.usual[1]:g} is usual.{fix}"
            )
        return numbers / role.units[unit]

    def in_units(self, column: str) -> str:
        """Return the overrides that would read a column in each of its role's commonest units."""
        return in_units(self.table.schema, column, self.heading(column))

    def states_unit(self, column: str) -> bool:
        """Return whether the file gives a column's unit, so that no message should offer others."""
        unit = stated_unit(self.heading(column), self.table.schema.role(column).units)
        return unit not in (None, "ratio") or bool(self._units_written(column))

    def _require_dimension(self, column: str) -> None:
        """Refuse a heading of another dimension than its role's, and doubt a related quantity."""
        schema = self.table.schema
        role = schema.role(column)
        heading = self.heading(column)
        foreign = foreign_unit(heading, role.accepted_units)
        if foreign and column not in schema.units:
            fix = "Convert its values, and change its heading."
            if not schema.listed and not any(column in each for each in schema.required):
                fix += f" To ignore it, give {override(schema, {column: None})}"
            self.table.refuse(0, column, f"states {foreign}, which is no unit of {column}. {fix}")
        if role.unlike and has_word(heading, role.unlike):
            self.doubts.append(
                f"{heading!r} is read as {column}, but seems to hold something else. Convert its "
                "values if so, and change its heading."
            )

    def _unit_of_column(self, column: str) -> str | None:
        """Return the unit that the user gave, or else the heading's. A conflict is a doubt."""
        schema = self.table.schema
        heading = self.heading(column)
        units = schema.role(column).accepted_units
        given = schema.units.get(column)
        stated = stated_unit(heading, units) or foreign_unit(heading, units)
        if given and stated not in (None, given, "ratio"):
            self.doubts.append(
                f"{heading!r} states {stated}, but is read in {given}, as {schema.setting} says."
            )
        return given or stated

    def _units_written(self, column: str) -> list[str]:
        """Return the distinct units in a column's cells, as they are written."""
        if column not in self._cell_units:
            return []
        return pc.unique(self._cell_units[column]).drop_null().to_pylist()

    def _scales_of_cells(self, column: str) -> Floats:
        """Return how many of each cell's unit make one of the role's own."""
        role = self.table.schema.role(column)
        written = self._units_written(column)
        codes = pc.index_in(self._cell_units[column], pa.array(written)).fill_null(-1).to_numpy()
        units = [unit_called(text) or "" for text in written]
        for code, unit in enumerate(units):
            if unit not in role.accepted_units:
                self.refuse_where(codes == code, column, f"is in no unit of {column}.")
        shared = self._unit_of_column(column)
        if MONEY in units:
            self.refuse_where(codes > 0, column, f"is not in {written[0]}. Use one currency.")
        elif not shared:
            bare = (codes < 0) & self.filled(column)
            self.refuse_where(bare, column, "has no unit, though other cells have one.")
        self.units[column] = ", ".join(written)
        return np.array([role.units.get(unit or "", 1.0) for unit in (*units, shared)])[codes]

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
        if given:
            return given
        if any(_matches(self.table.columns[c], _POINT_CURRENCIES).any() for c in self._cell_units):
            return "."
        for column, digits in self._digits.items():
            is_money = MONEY in map(unit_called, self._units_written(column))
            unclear = "[,.]" if self.table.delimiter == ";" or is_money else ","
            key = self.options.key("decimal")
            fix = (
                f"Name the decimal mark. {key}=point reads 1,500 as 1500 and 1.500 as 1.5, and "
                f"{key}=comma reads them the other way round."
            )
            fix += self.options.for_all("decimal", "point", "comma")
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


def split_units(values: pa.ChunkedArray) -> tuple[pa.ChunkedArray, pa.ChunkedArray]:
    """Return cells such as `140 W` or `$25` as numerals and units. Other cells stay whole."""
    parts = pc.extract_regex(_without_spacing(values), _WITH_UNIT)
    before, number, after = (pc.struct_field(parts, name) for name in ("before", "number", "after"))
    written = pc.binary_join_element_wise(before, after, "")
    known = [text for text in pc.unique(written).to_pylist() if text and unit_called(text)]
    has_unit = pc.is_in(written, pa.array(known, pa.string()))
    return pc.if_else(has_unit, number, values), pc.if_else(has_unit, written, None)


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
