"""The rows of delimited text: by Arrow where they are regular, else one by one."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
from numpy.typing import NDArray

from emjs_core.reading.formats.preamble import Start, dialect
from emjs_core.support.arrow import arrow_copy
from emjs_core.support.errors import InputError

LONGEST_LINE = 2**20
BLOCK_CHARACTERS = 2**22
ROWS_PER_CHUNK = 65_536
_DECIMAL = r"[+-]?[\d.]+,\d+\s*"
"""A spreadsheet does not quote a decimal comma in a table of one column."""
_EMPTY = pa.scalar("")
_NULL = pa.scalar(None, pa.string())

Chunk = tuple[NDArray[np.int64], list[pa.Array]]
"""A chunk holds some rows' line numbers, and their cells by column."""


def lines_of(text: IO[str]) -> Iterator[str]:
    """Yield lines, none of them longer than `LONGEST_LINE`."""
    return iter(lambda: text.readline(LONGEST_LINE), "")


def read_chunks(
    path: Path, text: IO[str], start: Start, wanted: Sequence[int], headed: bool
) -> Iterator[Chunk]:
    """Yield the columns `wanted` of the rows that are neither empty nor the header again."""
    above, taken = start.above, start.taken
    while block := taken + text.read(BLOCK_CHARACTERS) + text.readline(LONGEST_LINE):
        taken = ""
        if start.delimiter == " " and not headed:
            block = block.replace("\t", " ")
        if cells := _regular_cells(block, start, wanted, headed):
            yield np.arange(above + 1, above + 1 + len(cells[0])), cells
            above += len(cells[0])
            continue
        lines = list(lines_of(io.StringIO(block, newline="")))
        # A quoted cell may reach into the next block.
        rest = lines_of(text) if '"' in block else ()
        rows = _rows(path, chain(lines, rest), start, above, max(wanted) + 1, headed)
        while chunk := list(islice(rows, ROWS_PER_CHUNK)):
            columns = ([row[index].strip() or None for _, row in chunk] for index in wanted)
            yield np.array([n for n, _ in chunk]), [pa.array(c, pa.string()) for c in columns]
        above += len(lines)


def _regular_cells(
    block: str, start: Start, wanted: Sequence[int], headed: bool
) -> list[pa.Array] | None:
    """Return a block's columns, or `None` if `_rows` might read it differently."""
    marks = ('"', "\0", "\x1a", "\ufeff", *(("  ", "\n ", "\r ") * (start.delimiter == " ")))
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
    path: Path, lines: Iterable[str], start: Start, above: int, needed: int, headed: bool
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
