"""Delimited text, such as CSV: where its table begins, its delimiter, and its rows.

Arrow parses the blocks whose rows are regular, and the `csv` module parses the others.
"""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import IO, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
from numpy.typing import NDArray

from emjs_core.reading.tables.headings import NUMERAL, match_headings
from emjs_core.reading.tables.schema import TableSchema
from emjs_core.support.arrow import arrow_copy
from emjs_core.support.errors import InputError, require

HEADER_WITHIN_LINES = 50
LONGEST_LINE = 2**20
BLOCK_CHARACTERS = 2**22
ROWS_PER_CHUNK = 65_536
_DECIMAL = r"[+-]?[\d.]+,\d+\s*"
"""A spreadsheet does not quote a decimal comma in a table of one column."""
_EMPTY = pa.scalar("")
_NULL = pa.scalar(None, pa.string())

_Row = TypeVar("_Row")
Chunk = tuple[NDArray[np.int64], list[pa.Array]]
"""A chunk holds some rows' line numbers, and their cells by column."""


class TableStart(NamedTuple):
    """A table's first line."""

    above: int
    """The first row has this many lines before it, a header included."""
    delimiter: str
    cells: list[str]
    taken: str = ""
    """The search consumed these rows, which still have to be parsed."""
    skipped: int = 0
    """A table with no header has this many lines of text above it."""


def dialect(delimiter: str) -> dict:
    """Return the arguments for `csv.reader`."""
    return {"delimiter": delimiter, "skipinitialspace": True}


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.strip("\r\n")[:100_000]], **dialect(delimiter)), [])


def find_header(lines: Iterator[str], schema: TableSchema) -> TableStart:
    """Consume lines up to the header. With none, return the line that comes closest."""
    closest = TableStart(0, ",", [])
    best_score = (False, -1, 0)
    for number, line in enumerate(islice(lines, HEADER_WITHIN_LINES), start=1):
        for delimiter in ",;\t| ":
            cells = _split(line, delimiter)
            found, _, complete = match_headings(cells, schema)
            # A title in plain words can name columns too, so with spaces most must have a role.
            if complete and (delimiter != " " or schema.named or 2 * len(found) > len(cells)):
                return TableStart(number, delimiter, cells)
            if delimiter == " " and complete:
                continue
            # Below a lone heading, a comma between digits is a decimal mark.
            lone = len(schema.required[0]) == 1 and closest.above == 1 and len(closest.cells) == 1
            if lone and re.fullmatch(NUMERAL, line.strip()):
                continue
            # Of lines that are as good, the first one is the likeliest header.
            parted = len(cells) > 1 and delimiter != " "
            score = (parted, len(found), len(cells) if parted or schema.example else 1)
            if score > best_score:
                best_score = score
                closest = TableStart(number, delimiter, cells)
    return closest


def find_first_row(path: Path, lines: Iterator[str], schema: TableSchema) -> TableStart:
    """Consume lines up to the first that has values where the user's list says."""
    above: list[str] = []
    for line in islice(lines, HEADER_WITHIN_LINES):
        delimiters = list("\t;|, ")
        if len(schema.listed) == 1:
            # Any delimiter would fit a single column, so only those in the line are tried.
            delimiters = [*(each for each in delimiters if each in line.strip()), ","]
        for delimiter in delimiters:
            cells = _bare_cells(line, delimiter)
            if not _is_row(cells, schema, delimiter, all):
                continue
            following = next(lines, "")
            second = _bare_cells(following, delimiter)
            if schema.listed[0] == "time" and "x" in schema.listed and _is_bounds(cells, second):
                above.append(line)
                taken = following
                cells = second
            else:
                taken = line + following
                # A first row with one bad cell is to be refused, not passed over as a title.
                while above and _is_row(_bare_cells(above[-1], delimiter), schema, delimiter):
                    taken = above.pop() + taken
            skipped = sum(bool(text.strip(" \t\r\n,;|")) for text in above)
            return TableStart(len(above), delimiter, cells, taken, skipped)
        above.append(line)
    first = next(filter(None, map(str.strip, above)), "")
    require(first, f"{path} is empty.")
    raise InputError(
        f"{path}: no line has values where {schema.setting} lists them. "
        f"The first is {first[:200]!r}."
    )


def _bare_cells(line: str, delimiter: str) -> list[str]:
    if line.startswith("#") and not re.match(r"#[A-Z/0]+[!?,;\t]", line):  # Such as #DIV/0!
        return []
    return _split(line.replace("\t", " ") if delimiter == " " else line, delimiter)


def _is_row(cells: list[str], schema: TableSchema, delimiter: str, enough: Callable = any) -> bool:
    """Return whether `enough` of the cells that must hold a number, a point or a time do."""
    needed = {column for columns in schema.required for column in columns}
    fits = []
    for column, cell in zip(schema.listed, cells, strict=False):
        if column not in needed:
            continue
        if schema.role(column).holds == "time":
            fits.append(re.search(r"\d", cell))
        elif schema.role(column).holds == "number":
            digits = cell.strip() if delimiter == "," else cell.strip().replace(" ", "")
            fits.append(re.fullmatch(NUMERAL, digits))
        elif column.startswith("point"):
            fits.append(re.search(r"\d[ ,]+[+-]?\d", cell))
    return len(cells) >= len(schema.listed) and enough(fits)


def _is_bounds(cells: list[str], following: list[str]) -> bool:
    """Return whether a line gives the ranges of time, x, y and z, as The ONE simulator's does."""
    try:
        bounds = [float(cell.replace(",", ".")) for cell in cells if cell.strip()]
    except ValueError:
        return False
    if len(bounds) not in (6, 8) or not 0 < sum(bool(cell.strip()) for cell in following) < 6:
        return False
    return all(low <= high for low, high in zip(bounds[::2], bounds[1::2], strict=True))


def lines_of(text: IO[str]) -> Iterator[str]:
    """Yield lines, none of them longer than `LONGEST_LINE`."""
    return iter(lambda: text.readline(LONGEST_LINE), "")


def in_chunks(rows: Iterator[_Row]) -> Iterator[list[_Row]]:
    """Yield the rows in lists of up to `ROWS_PER_CHUNK`."""
    return iter(lambda: list(islice(rows, ROWS_PER_CHUNK)), [])


def read_chunks(
    path: Path, text: IO[str], start: TableStart, wanted: Sequence[int], headed: bool
) -> Iterator[Chunk]:
    """Yield the columns `wanted` of the rows that are neither empty nor the header again."""
    above = start.above
    taken = start.taken
    while True:
        block = taken + text.read(BLOCK_CHARACTERS) + text.readline(LONGEST_LINE)
        if not block:
            return
        taken = ""
        if start.delimiter == " " and not headed:
            block = block.replace("\t", " ")
        cells = _regular_cells(block, start, wanted, headed)
        if cells:
            yield np.arange(above + 1, above + 1 + len(cells[0])), cells
            above += len(cells[0])
            continue
        lines = list(lines_of(io.StringIO(block, newline="")))
        # A quoted cell may reach into the next block.
        rest = lines_of(text) if '"' in block else ()
        rows = _rows(path, chain(lines, rest), start, above, max(wanted) + 1, headed)
        for chunk in in_chunks(rows):
            columns = ([row[index].strip() or None for _, row in chunk] for index in wanted)
            yield np.array([n for n, _ in chunk]), [pa.array(c, pa.string()) for c in columns]
        above += len(lines)


def _regular_cells(
    block: str, start: TableStart, wanted: Sequence[int], headed: bool
) -> list[pa.Array] | None:
    """Return a block's columns, or `None` if `_rows` might read it differently."""
    marks = ['"', "\0", "\x1a", "\ufeff"]
    if start.delimiter == " ":
        marks += ["  ", "\n ", "\r "]
    if block[0] == " " or any(mark in block for mark in marks) or max(wanted) >= len(start.cells):
        return None
    names = [str(index) for index in range(len(start.cells))]
    kinds = {names[index]: pa.string() for index in wanted}
    data = block.encode(errors="replace")
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(arrow_copy(data)),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            arrow_csv.ParseOptions(delimiter=start.delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=kinds, include_columns=list(kinds)),
        )
    except pa.ArrowException:
        return None
    columns = [pc.utf8_trim_whitespace(table[names[i]].combine_chunks()) for i in wanted]
    if headed and pc.equal(columns[0], start.cells[wanted[0]].strip()).true_count:
        return None
    empty = [pc.equal(column, _EMPTY) for column in columns]
    if empty[0].true_count:
        return None
    return [
        pc.if_else(blank, _NULL, column) if blank.true_count else column
        for blank, column in zip(empty, columns, strict=True)
    ]


def _rows(
    path: Path, lines: Iterable[str], start: TableStart, above: int, needed: int, headed: bool
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, strict=False, **dialect(start.delimiter))
    width = len(start.cells)
    try:
        for row in reader:
            if (headed and row == start.cells) or not "".join(row).strip(" \t\x1a\xa0"):
                continue
            line = above + reader.line_num
            if width == 1 and start.delimiter == "," and re.fullmatch(_DECIMAL, ",".join(row)):
                yield line, [",".join(row)]
                continue
            # With no header, the cells after the listed ones may vary, except by a stray comma.
            if (headed or start.delimiter == ",") and "".join(row[width:]).strip():
                usual = f"under {width} headings" if headed else f"after a first row of {width}"
                raise InputError(
                    f"{path}, line {line}: {len(row)} cells {usual}. Quote cells "
                    f"that hold {start.delimiter!r}."
                )
            yield line, row + [""] * (needed - len(row))
    except csv.Error as error:
        raise InputError(f"{path}, line {above + reader.line_num}: {error}.") from None
