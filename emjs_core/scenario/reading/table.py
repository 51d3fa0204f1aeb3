"""Users' tables, however they were saved: delimited text in any encoding, gzipped, or Parquet."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import IO, NamedTuple, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from emjs_core.support.errors import InputError, require, suggest
from emjs_core.support.files import marked_encoding
from emjs_core.support.limits import MAX_TRACE_SAMPLES

HEADER_WITHIN_LINES = 50
LONGEST_LINE = 2**20
ROWS_PER_CHUNK = 65_536
NEAR_HEADING = 0.75


class Layout(NamedTuple):
    """The columns that one kind of table may have."""

    aliases: Mapping[str, Sequence[str]]
    """Each column's other headings, best first, in the form that `plain_heading` gives."""
    required: Sequence[Sequence[str]]
    """Sets of columns, of which the table must have one whole."""
    max_rows: int = MAX_TRACE_SAMPLES
    defaulted: Sequence[str] = ()
    """Columns with a default, behind which a misspelt heading would go unnoticed."""


@dataclass(frozen=True)
class Table:
    """The recognised columns of a file, without its empty rows. Empty cells are null."""

    path: Path
    columns: dict[str, pa.ChunkedArray]
    headings: dict[str, str]
    lines: NDArray[np.int64]
    delimiter: str | None
    """`None` for Parquet, whose `lines` are rows."""
    undecoded: bool = False
    """Whether the file is in a code page that nothing names."""

    def refuse(self, row: int, column: str, problem: str) -> NoReturn:
        """Raise the error for one cell."""
        place = f"{'line' if self.delimiter else 'row'} {self.lines[row]}"
        raise InputError(f"{self.path}, {place}, column {self.headings[column]!r}: {problem}")


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """Open a file, gzipped or not. A damaged one is reported as bad input."""
    with path.open("rb") as file:
        zipped = file.peek(2).startswith(b"\x1f\x8b")
        try:
            yield io.BufferedReader(gzip.GzipFile(fileobj=file)) if zipped else file
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{path} is damaged or cut short: {error}") from None


def plain_heading(heading: str) -> str:
    """Return a heading in lower case, with `_` between words and around nothing."""
    return re.sub(r"[\W_]+", "_", heading.casefold()).strip("_")


def read_table(path: Path, layout: Layout, encoding: str | None = None) -> Table:
    """Read the columns of `layout` from a file. `encoding` is for files that are not Unicode."""
    with open_bytes(path) as file:
        head = file.read(4)
    require(head != b"PK\x03\x04", f"{path} is a workbook or an archive. Save the table as CSV.")
    if head == b"PAR1":
        return _read_parquet(path, layout)
    marked = marked_encoding(head)
    try:
        return _read_delimited(path, layout, marked or "utf-8")
    except UnicodeError:
        require(not marked, f"{path} begins as {marked} text, but does not go on so.")
    try:
        return _read_delimited(path, layout, encoding or "latin-1", undecoded=not encoding)
    except UnicodeError:
        raise InputError(f"{path} is not {encoding} text. Correct scenario.encoding.") from None


def _match(headings: Sequence[str], layout: Layout) -> dict[str, int]:
    plain = [plain_heading(heading) for heading in headings]
    found = {}
    for column, aliases in layout.aliases.items():
        if names := [name for name in (column, *aliases) if name in plain]:
            found[column] = plain.index(names[0])
    return found


def _is_complete(found: Mapping[str, int], layout: Layout) -> bool:
    return any(found.keys() >= set(columns) for columns in layout.required)


def _check_headings(path: Path, headings: Sequence[str], layout: Layout) -> dict[str, int]:
    found = _match(headings, layout)
    others = [name[:40] for i, name in enumerate(headings) if i not in found.values()]
    if not _is_complete(found, layout):
        nearest = max(layout.required, key=lambda columns: len(found.keys() & set(columns)))
        missing = next(column for column in nearest if column not in found)
        wanted = ", or ".join(" and ".join(columns) for columns in layout.required)
        hint = f" Rename the one that is {missing!r}. {suggest(missing, others)}" if others else ""
        raise InputError(f"{path}: found no header with the columns {wanted}.{hint}")
    plain = [plain_heading(heading) for heading in headings]
    for index in found.values():
        require(plain.count(plain[index]) == 1, f"{path} has two columns {headings[index]!r}.")
    absent = [column for column in layout.defaulted if column not in found]
    for heading in others:
        if near := get_close_matches(plain_heading(heading), absent, n=1, cutoff=NEAR_HEADING):
            raise InputError(
                f"{path}: the column {heading!r} would be ignored. Did you mean {near[0]!r}? "
                "Rename it, with its values in that unit, or remove it."
            )
    return found


def _read_parquet(path: Path, layout: Layout) -> Table:
    try:
        file = pq.ParquetFile(path)
        rows, names = file.metadata.num_rows, file.schema_arrow.names
        require(rows <= layout.max_rows, f"{path} exceeds the limit of {layout.max_rows:,} rows.")
        headings = {column: names[i] for column, i in _check_headings(path, names, layout).items()}
        data = file.read(columns=list(set(headings.values())))
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} is not a readable Parquet file: {error}") from None
    columns = {column: data[heading] for column, heading in headings.items()}
    return Table(path, columns, headings, np.arange(1, rows + 1), delimiter=None)


def _read_delimited(path: Path, layout: Layout, encoding: str, undecoded: bool = False) -> Table:
    with open_bytes(path) as file:
        text = io.TextIOWrapper(file, encoding=encoding, newline="")
        lines = iter(lambda: text.readline(LONGEST_LINE), "")
        header_line, delimiter, headings = _find_header(lines, layout)
        found = _check_headings(path, headings, layout)
        rows = _data_rows(path, lines, delimiter, headings, header_line)
        chunks: dict[str, list[pa.Array]] = {column: [] for column in found}
        numbers = [np.zeros(0, np.int64)]
        while chunk := list(islice(rows, ROWS_PER_CHUNK)):
            numbers.append(np.array([line for line, _ in chunk]))
            within = sum(map(len, numbers)) <= layout.max_rows
            require(within, f"{path} exceeds the limit of {layout.max_rows:,} rows.")
            for column, index in found.items():
                cells = [row[index].strip() or None for _, row in chunk]
                chunks[column].append(pa.array(cells, pa.string()))
    columns = {column: pa.chunked_array(parts, pa.string()) for column, parts in chunks.items()}
    named = {column: headings[index].strip() for column, index in found.items()}
    return Table(path, columns, named, np.concatenate(numbers), delimiter, undecoded)


def _find_header(lines: Iterator[str], layout: Layout) -> tuple[int, str, list[str]]:
    """Consume lines up to the header. With none, return the line that comes closest."""
    closest: tuple[tuple[int, int], tuple[int, str, list[str]]] = ((-1, 0), (0, ",", []))
    for number, line in enumerate(islice(lines, HEADER_WITHIN_LINES), start=1):
        for delimiter in ",;\t| ":
            cells = next(csv.reader([line.strip("\r\n")[:100_000]], **_dialect(delimiter)), [])
            found = _match(cells, layout)
            # A title in plain words can name columns too, so spaces must part known ones only.
            if _is_complete(found, layout) and (delimiter != " " or 2 * len(found) > len(cells)):
                return number, delimiter, cells
            if delimiter != " " and (score := (len(found), len(cells))) > closest[0]:
                closest = score, (number, delimiter, cells)
    return closest[1]


def _dialect(delimiter: str) -> dict:
    return {"delimiter": delimiter, "skipinitialspace": True}


def _data_rows(
    path: Path, lines: Iterator[str], delimiter: str, headings: list[str], header_line: int
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, strict=False, **_dialect(delimiter))
    width = len(headings)
    try:
        for row in reader:
            if row == headings or not "".join(row).strip(" \t\x1a\xa0"):
                continue
            line = header_line + reader.line_num
            if "".join(row[width:]).strip():
                raise InputError(
                    f"{path}, line {line}: {len(row)} cells under {width} headings. Quote cells "
                    f"that hold {delimiter!r}."
                )
            yield line, row + [""] * (width - len(row))
    except csv.Error as error:
        raise InputError(f"{path}, line {header_line + reader.line_num}: {error}.") from None
