"""Where a delimited table begins, and which delimiter separates its cells."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from emjs_core.reading.tables.headings import NUMERAL, match
from emjs_core.reading.tables.schema import TableSchema
from emjs_core.support.errors import InputError, require

HEADER_WITHIN_LINES = 50


class Start(NamedTuple):
    """A table's first line."""

    above: int
    """This many lines come before the first row, a header included."""
    delimiter: str
    cells: list[str]
    taken: str = ""
    """The search consumed these rows, which still have to be parsed."""
    skipped: int = 0
    """This many lines of text stand above a table that has no header."""


def dialect(delimiter: str) -> dict:
    """Return the arguments for `csv.reader`."""
    return {"delimiter": delimiter, "skipinitialspace": True}


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.strip("\r\n")[:100_000]], **dialect(delimiter)), [])


def find_header(lines: Iterator[str], layout: TableSchema) -> Start:
    """Consume lines up to the header. With none, return the line that comes closest."""
    closest = (False, -1, 0), Start(0, ",", [])
    for number, line in enumerate(islice(lines, HEADER_WITHIN_LINES), start=1):
        for delimiter in ",;\t| ":
            cells = _split(line, delimiter)
            found, _, complete = match(cells, layout)
            # A title in plain words can name columns too, so spaces must part known ones only.
            if complete and (delimiter != " " or layout.named or 2 * len(found) > len(cells)):
                return Start(number, delimiter, cells)
            if delimiter == " " and complete:
                continue
            # Below a lone heading, a comma between digits is a decimal mark.
            lone = (
                len(layout.required[0]) == 1
                and closest[1].above == 1
                and len(closest[1].cells) == 1
            )
            if lone and re.fullmatch(NUMERAL, line.strip()):
                continue
            # Of lines that are as good, the first one is the likeliest header.
            parted = len(cells) > 1 and delimiter != " "
            score = (parted, len(found), len(cells) if parted or layout.example else 1)
            if score > closest[0]:
                closest = score, Start(number, delimiter, cells)
    return closest[1]


def find_first_row(path: Path, lines: Iterator[str], layout: TableSchema) -> Start:
    """Consume lines up to the first that has values where the user's list says."""
    above: list[str] = []
    for line in islice(lines, HEADER_WITHIN_LINES):
        parting = [delimiter for delimiter in "\t;|, " if delimiter in line.strip()]
        for delimiter in "\t;|, " if len(layout.listed) > 1 else [*parting, ","]:
            if _is_row(cells := _bare_cells(line, delimiter), layout, delimiter, all):
                following = next(lines, "")
                taken, second = line + following, _bare_cells(following, delimiter)
                if (
                    layout.listed[0] == "time"
                    and "x" in layout.listed
                    and _is_bounds(cells, second)
                ):
                    above, taken, cells = [*above, line], following, second
                else:
                    # A first row with one bad cell is to be refused, not passed over as a title.
                    while above and _is_row(_bare_cells(above[-1], delimiter), layout, delimiter):
                        taken = above.pop() + taken
                skipped = sum(bool(text.strip(" \t\r\n,;|")) for text in above)
                return Start(len(above), delimiter, cells, taken, skipped)
        above.append(line)
    first = next(filter(None, map(str.strip, above)), "")
    require(first, f"{path} is empty.")
    raise InputError(
        f"{path}: no line has values where {layout.setting} lists them. "
        f"The first is {first[:200]!r}."
    )


def _bare_cells(line: str, delimiter: str) -> list[str]:
    if line.startswith("#") and not re.match(r"#[A-Z/0]+[!?,;\t]", line):  # Such as #DIV/0!
        return []
    return _split(line.replace("\t", " ") if delimiter == " " else line, delimiter)


def _is_row(cells: list[str], layout: TableSchema, delimiter: str, enough: Callable = any) -> bool:
    """Return whether `enough` of the cells that must hold a number, a point or a time do."""
    needed = {column for columns in layout.required for column in columns}
    fits = []
    for column, cell in zip(layout.listed, cells, strict=False):
        if column not in needed:
            continue
        if layout.role(column).holds == "time":
            fits.append(re.search(r"\d", cell))
        elif layout.role(column).holds == "number":
            digits = cell.strip() if delimiter == "," else cell.strip().replace(" ", "")
            fits.append(re.fullmatch(NUMERAL, digits))
        elif column.startswith("point"):
            fits.append(re.search(r"\d[ ,]+[+-]?\d", cell))
    return len(cells) >= len(layout.listed) and enough(fits)


def _is_bounds(cells: list[str], following: list[str]) -> bool:
    """Return whether a line is The ONE's least and greatest time, x, y and perhaps z."""
    try:
        bounds = [float(cell.replace(",", ".")) for cell in cells if cell.strip()]
    except ValueError:
        return False
    if len(bounds) not in (6, 8) or not 0 < sum(bool(cell.strip()) for cell in following) < 6:
        return False
    return all(low <= high for low, high in zip(bounds[::2], bounds[1::2], strict=True))
