"""Users' tables, however they were saved: delimited text, JSON Lines, Parquet or a workbook."""

import gzip
import io
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import IO, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from emjs_core.reading.formats.delimited import ROWS_PER_CHUNK, lines_of, read_chunks
from emjs_core.reading.formats.geojson import Points, is_json, read_points
from emjs_core.reading.formats.gpx import Gpx, is_gpx
from emjs_core.reading.formats.json_lines import is_json_lines, records
from emjs_core.reading.formats.preamble import find_first_row, find_header
from emjs_core.reading.formats.workbook import read_sheets
from emjs_core.reading.formats.workbook_formulas import UNCOMPUTED
from emjs_core.reading.formats.xml_stream import is_xml
from emjs_core.reading.tables.columns import SKIP
from emjs_core.reading.tables.headings import Match, check_headings, match
from emjs_core.reading.tables.schema import TableSchema
from emjs_core.support.errors import InputError, require
from emjs_core.support.files import marked_encoding

HEAD_BYTES = 2**14
MAX_KEYS = 1000
OTHER = "other "
"""A column that the layout does not know is keyed by this prefix and its position."""


@dataclass(frozen=True)
class Table:
    """The recognised columns of a file, without its empty rows. Empty cells are null."""

    path: Path
    layout: TableSchema
    columns: dict[str, pa.ChunkedArray]
    headings: dict[str, str]
    lines: NDArray[np.int64]
    delimiter: str | None
    """This is `None` for Parquet and for points, whose `lines` count rows."""
    undecoded: bool = False
    """If set, the file is not Unicode and no setting names its encoding."""
    header: Sequence[str] = ()
    """This lists every heading of the file, recognised or not."""
    guessed: frozenset[str] = frozenset()
    """Only a guess found these columns."""
    repairs: dict[str, int] = field(default_factory=dict)
    crs: str | None = None
    """The file names this coordinate system."""
    left_out: int = 0
    """This many of the file's rows are no longer in the table."""
    doubts: tuple[str, ...] = ()

    def ignored(self) -> list[str]:
        """Return the headings of the columns that fill no role."""
        roles = [self.headings[c].strip() for c in self.columns if not c.startswith(OTHER)]
        used = {*roles, *(part for heading in roles for part in heading.split(" and "))}
        return [name for name in map(str.strip, self.header) if name and name not in used]

    def unused(self) -> dict[str, pa.ChunkedArray]:
        """Return the ignored columns that were read and are not empty, by heading."""
        others = {self.headings[c].strip(): v for c, v in self.columns.items() if OTHER in c}
        filled = {
            name: values for name, values in others.items() if values.null_count < len(values)
        }
        return {name: filled[name] for name in self.ignored() if name in filled}

    def refuse(self, row: int, column: str, problem: str) -> NoReturn:
        """Raise the error for one cell."""
        place = f"{'line' if self.delimiter else 'row'} {self.lines[row]}"
        raise InputError(f"{self.path}, {place}, column {self.headings[column]!r}: {problem}")

    def without(self, rows: NDArray[np.bool_], repair: str) -> "Table":
        """Return the table without some rows, which are counted under `repair`."""
        if not rows.any():
            return self
        columns = {column: values.filter(~rows) for column, values in self.columns.items()}
        repairs = self.repairs | {repair: self.repairs.get(repair, 0) + int(rows.sum())}
        left_out = self.left_out + int(rows.sum())
        return replace(
            self, columns=columns, lines=self.lines[~rows], repairs=repairs, left_out=left_out
        )

    def with_column(self, column: str, values: pa.ChunkedArray, heading: str) -> "Table":
        """Return the table with a column added or replaced."""
        headings = self.headings | {column: heading}
        return replace(self, columns=self.columns | {column: values}, headings=headings)

    def drop(self, *columns: str) -> "Table":
        """Return the table without some columns."""
        return replace(self, columns={c: v for c, v in self.columns.items() if c not in columns})


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """Open a file, gzipped or not. A damaged one is reported as bad input."""
    with path.open("rb") as file:
        zipped = file.peek(2).startswith(b"\x1f\x8b")
        try:
            yield io.BufferedReader(gzip.GzipFile(fileobj=file)) if zipped else file
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"{path} is damaged or cut short: {error}") from None


def head_text(start: bytes) -> str:
    """Return a file's first bytes as text, for telling its format."""
    return start.decode(marked_encoding(start) or "utf-8", "ignore")


def read_table(path: Path, layout: TableSchema, others: bool = False) -> Table:
    """Read the columns that fill the roles of `layout`, and if asked the `others`."""
    with open_bytes(path) as file:
        start = file.read(HEAD_BYTES)
    head = start[:4]
    text = head_text(start)
    old_workbook = head == b"\xd0\xcf\x11\xe0"
    require(not old_workbook, f"{path} is an old or locked workbook. Save it as .xlsx or CSV.")
    if head == b"PK\x03\x04":
        return _read_workbook(path, layout, others)
    if head == b"PAR1":
        return _read_parquet(path, layout, others)
    in_lines = is_json_lines(text)
    if (is_json(text) and not in_lines) or is_gpx(text):
        return _read_points(path, layout, others, in_json=is_json(text))
    require(not is_xml(text), f"{path} is XML, which is not read as a table. Save it as CSV.")
    marked = marked_encoding(head)
    try:
        return _read_encoded(path, layout, others, marked or "utf-8", in_lines)
    except UnicodeError:
        require(not marked, f"{path} begins as {marked} text, but does not go on so.")
    encoding = layout.options.encoding
    try:
        table = _read_encoded(path, layout, others, encoding or "latin-1", in_lines)
    except UnicodeError:
        key = layout.options.key("encoding")
        raise InputError(f"{path} is not {encoding} text. Set {key}.") from None
    return replace(table, undecoded=not encoding)


def _places(path: Path, header: Sequence[str], layout: TableSchema, others: bool) -> Match:
    if layout.listed:
        fits = len(layout.listed) <= len(header)
        require(fits, f"{path} has fewer columns than {layout.setting} lists.")
        matched = Match({column: i for i, column in enumerate(layout.listed) if column != SKIP})
    else:
        matched = check_headings(path, header, layout)
    every = {f"{OTHER}{index}": index for index in range(len(header) * others)}
    return matched._replace(found=matched.found | every)


def _require_few(path: Path, layout: TableSchema, rows: int) -> None:
    require(rows <= layout.max_rows, f"{path} exceeds the limit of {layout.max_rows:,} rows.")


def _decoded(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return a categorical column as its plain values."""
    return values.cast(values.type.value_type) if pa.types.is_dictionary(values.type) else values


def _read_parquet(path: Path, layout: TableSchema, others: bool) -> Table:
    try:
        file = pq.ParquetFile(path)
        names = file.schema_arrow.names
        _require_few(path, layout, file.metadata.num_rows)
        found, guessed, _ = _places(path, names, layout, others)
        headings = {column: names[index] for column, index in found.items()}
        data = file.read(columns=list(set(headings.values())))
        data.validate(full=True)
        columns = {column: _decoded(data[heading]) for column, heading in headings.items()}
    except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
        raise InputError(f"{path} is not a readable Parquet file: {error}") from None
    lines = np.arange(1, data.num_rows + 1)
    return Table(path, layout, columns, headings, lines, None, header=names, guessed=guessed)


def _read_points(path: Path, layout: TableSchema, others: bool, in_json: bool) -> Table:
    require(not layout.listed, f"{path} names its values, so {layout.setting} cannot be a list.")
    with open_bytes(path) as file:
        points = read_points(path, file) if in_json else Points(Gpx(path, file).waypoint_rows())
    header, *rows = points.rows
    require(rows, f"{path} has no {'features' if in_json else 'waypoints'}.")
    _require_few(path, layout, len(rows))
    found, guessed, _ = _places(path, header, layout, others)
    columns = {
        column: pa.chunked_array([[row[index].strip() or None for row in rows]], pa.string())
        for column, index in found.items()
    }
    headings = {column: header[index] for column, index in found.items()}
    lines = np.array(points.numbers or range(1, len(rows) + 1))
    table = Table(path, layout, columns, headings, lines, None, header=header, guessed=guessed)
    return replace(table, repairs=dict(points.repairs), crs=points.crs)


def _read_workbook(path: Path, layout: TableSchema, others: bool) -> Table:
    sheets = read_sheets(path)
    require(sheets, f"{path} is an empty workbook.")
    fitting = [
        name
        for name, text in sheets.items()
        if layout.listed or match(find_header(io.StringIO(text), layout).cells, layout).complete
    ]
    names = ", ".join(map(repr, fitting))
    require(len(fitting) < 2, f"{path}: the sheets {names} all fit. Hide or remove all but one.")
    text = sheets[fitting[0]] if fitting else max(sheets.values(), key=len)
    table = _read_text(path, io.StringIO(text), layout, others)
    for column, cells in table.columns.items():
        row = pc.index(pc.starts_with(cells, UNCOMPUTED), True).as_py()
        if row >= 0 and not column.startswith(OTHER):
            fix = "Open the workbook in a spreadsheet program, and save it."
            table.refuse(row, column, f"holds {cells[row].as_py()}. {fix}")
    return table


def _read_encoded(
    path: Path, layout: TableSchema, others: bool, encoding: str, in_lines: bool
) -> Table:
    with open_bytes(path) as file:
        text = io.TextIOWrapper(file, encoding, newline="")
        return (_read_json_lines if in_lines else _read_text)(path, text, layout, others)


def _read_json_lines(path: Path, text: IO[str], layout: TableSchema, others: bool) -> Table:
    require(not layout.listed, f"{path} names its values, so {layout.setting} cannot be a list.")
    keys: dict[str, None] = {}
    numbers = []
    for number, record in records(path, text):
        keys |= dict.fromkeys(record)
        numbers.append(number)
        require(len(keys) <= MAX_KEYS, f"{path} has over {MAX_KEYS:,} keys.")
        _require_few(path, layout, len(numbers))
    header = list(keys)
    found, guessed, _ = _places(path, header, layout, others)
    headings = {column: header[index] for column, index in found.items()}
    parts: dict[str, list[pa.Array]] = {key: [] for key in headings.values()}
    text.seek(0)
    rows = records(path, text)
    while chunk := list(islice(rows, ROWS_PER_CHUNK)):
        for key, arrays in parts.items():
            arrays.append(pa.array([record.get(key) for _, record in chunk], pa.string()))
    columns = {column: pa.chunked_array(parts[key]) for column, key in headings.items()}
    lines = np.array(numbers)
    return Table(path, layout, columns, headings, lines, ",", header=header, guessed=guessed)


def _read_text(path: Path, text: IO[str], layout: TableSchema, others: bool) -> Table:
    if layout.listed:
        start = find_first_row(path, lines_of(text), layout)
        header = [str(place + 1) for place in range(max(len(start.cells), len(layout.listed)))]
    else:
        start = find_header(lines_of(text), layout)
        header = start.cells
    found, guessed, _ = _places(path, header, layout, others)
    wanted = sorted(set(found.values()))
    parts: dict[int, list[pa.Array]] = {index: [] for index in wanted}
    numbers = [np.zeros(0, np.int64)]
    count = 0
    for lines, cells in read_chunks(path, text, start, wanted, headed=not layout.listed):
        numbers.append(lines)
        count += len(lines)
        _require_few(path, layout, count)
        for index, values in zip(wanted, cells, strict=True):
            parts[index].append(values)
    return Table(
        path,
        layout,
        {column: pa.chunked_array(parts[index], pa.string()) for column, index in found.items()},
        {column: header[index].strip() for column, index in found.items()},
        np.concatenate(numbers),
        start.delimiter,
        header=header,
        guessed=guessed,
        repairs={"lines above the table left out": start.skipped} if start.skipped else {},
    )
