"""The sheets of an .xlsx workbook, as delimited text with a line for each row.

A library that writes a workbook stores no value for a formula, or 0. Such cells are marked, so
that they are refused and not read as empty or as 0.
"""

import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import IO, Any

from emjs_core.reading.formats.delimited import HEADER_WITHIN_LINES
from emjs_core.reading.formats.xml_stream import XmlStream
from emjs_core.support.errors import InputError, require
from emjs_core.support.limits import MAX_WORKBOOK_BYTES

SHEET_ROWS = 2**20
LONGEST_CLOCK = timedelta(days=59)
"""A date this soon after the start of the workbook's calendar is a clock that ran past midnight."""
UNCOMPUTED = "a formula with no stored value, in cell "
"""Such a cell's text is this and its address. It is an error only in a column that is read."""

_SUMMARY = re.compile(r"=(SUM|SUBTOTAL|AVERAGE)\((\d+,)?\$?([A-Z]+)\$?\d+:\$?\3\$?\d+\)", re.I)


def read_sheets(path: Path) -> dict[str, str]:
    """Return the text of each visible sheet that holds any, by its name."""
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            blank = _placeholders(_checked_parts(path, file))
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            formulas = None
            if blank:
                formulas = openpyxl.load_workbook(file, read_only=True, keep_links=False)
            day_zero = max(book.epoch, datetime(1899, 12, 31))
            sheets = {}
            room = MAX_WORKBOOK_BYTES
            for sheet in book.worksheets:
                if sheet.sheet_state != "visible":
                    continue
                # Some programs state a sheet's size wrongly.
                sheet.reset_dimensions()
                rows = sheet.iter_rows(values_only=True)
                if formulas:
                    rows = _marked_rows(sheet, formulas[sheet.title], blank)
                sheets[sheet.title] = _text(path, rows, room, day_zero)
                room -= len(sheets[sheet.title])
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file.
        raise InputError(f"{path} is a damaged workbook, or cut short: {error}") from None
    return {name: text for name, text in sheets.items() if text.strip()}


def _checked_parts(path: Path, file: IO[bytes]) -> list["FormulaCounter"]:
    parts = []
    with zipfile.ZipFile(file) as archive:
        is_workbook = "[Content_Types].xml" in archive.namelist()
        require(is_workbook, f"{path} is an archive. Unpack it, or save it as .xlsx or CSV.")
        require(sum(p.file_size for p in archive.infolist()) <= MAX_WORKBOOK_BYTES, _too_big(path))
        for part in archive.infolist():
            if part.filename.endswith((".xml", ".rels")):
                with archive.open(part) as xml:
                    parts.append(FormulaCounter(path / part.filename))
                    parts[-1].parse(xml)
    return parts


def _too_big(path: Path) -> str:
    return (
        f"{path} unpacks to more than the limit of {MAX_WORKBOOK_BYTES >> 20} MB. Save it as CSV."
    )


def _text(path: Path, rows: Iterable[Sequence[Any]], room: int, day_zero: datetime) -> str:
    lines = []
    width = 0
    for row in islice(rows, SHEET_ROWS):
        lines.append("\t".join(_cell(value, day_zero) for value in row))
        width = max(width, len(row))
        room -= len(lines[-1])
        if room < 0:
            raise InputError(_too_big(path))
    # The header must be as wide as any row, which may have a note beside it.
    for index, line in enumerate(lines[:HEADER_WITHIN_LINES]):
        lines[index] += "\t" * (width - 1 - line.count("\t"))
    return "\n".join(lines)


def _cell(value: Any, day_zero: datetime) -> str:
    if isinstance(value, datetime) and timedelta(0) <= value - day_zero <= LONGEST_CLOCK:
        value -= day_zero
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        # Unlike 1.234, 1.2340 cannot be taken for thousands.
        if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
            return text + "0"
        return text
    if isinstance(value, timedelta):
        return f"0:0:{value.total_seconds()}"
    text = "" if value is None else re.sub(r"[\t\r\n]", " ", str(value))
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


class FormulaCounter(XmlStream):
    """Counts the formulas in one XML file of a workbook, and the values stored for them."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.formulas = 0
        self.values = 0
        self.was_computed = False
        """Whether the part shows that the workbook's zeros are results."""
        self._in_formula = False
        self.parser.buffer_text = True
        self.parser.CharacterDataHandler = self._take_text

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Note a cell's formula, or how the workbook is to be computed."""
        if tag.rpartition(":")[2] == "f" and self.open_tags[-2:-1] == [tag[:-1] + "c"]:
            self.formulas += 1
            self._in_formula = True
        self.was_computed |= tag.endswith("calcPr") and "fullCalcOnLoad" not in attributes

    def end(self, tag: str) -> None:
        """Leave a cell."""
        self._in_formula &= tag.rpartition(":")[2] != "c"

    def _take_text(self, text: str) -> None:
        if self._in_formula and self.open_tags[-1].rpartition(":")[2] == "v":
            self.values += 1
            self.was_computed |= text != "0"


def _placeholders(parts: list[FormulaCounter]) -> tuple[int | None, ...]:
    """Return the values that stand for "not computed" in a workbook's formulas, if any do."""
    if any(part.formulas for part in parts) and not any(part.was_computed for part in parts):
        return (None, 0)
    return (None,) if any(part.values < part.formulas for part in parts) else ()


def _marked_rows(sheet: Any, formulas: Any, blank: tuple[int | None, ...]) -> Iterator[list[Any]]:
    """Yield a sheet's values, with `UNCOMPUTED` for each formula whose value is one of `blank`."""
    formulas.reset_dimensions()
    for stored, written in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
        yield [_value(*cells, blank) for cells in zip(stored, written, strict=True)]


def _value(stored: Any, written: Any, blank: tuple[int | None, ...]) -> Any:
    gives_empty_text = stored.data_type == "str"
    if written.data_type != "f" or stored.value not in blank or gives_empty_text:
        return stored.value
    summary = _SUMMARY.fullmatch(str(written.value))
    if summary and summary[3].upper() == written.column_letter:
        return stored.value  # A row of sums is left out anyway.
    return UNCOMPUTED + written.coordinate
