"""Parsing a table in whichever format its content shows.

The formats are delimited text, JSON Lines, Parquet, a workbook, and the points of GeoJSON or GPX.
"""

import io
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from emjs_core.reading.formats.delimited import (
    find_first_row,
    find_header,
    in_chunks,
    lines_of,
    read_chunks,
)
from emjs_core.reading.formats.geojson import Points, is_json, read_points
from emjs_core.reading.formats.gpx import Gpx, is_gpx
from emjs_core.reading.formats.json_lines import is_json_lines, records
from emjs_core.reading.formats.workbook import UNCOMPUTED, read_sheets
from emjs_core.reading.formats.xml_stream import is_xml
from emjs_core.reading.opening import HEAD_BYTES, head_text, open_bytes
from emjs_core.reading.tables.columns import SKIP
from emjs_core.reading.tables.headings import ColumnMatch, check_headings, match_headings
from emjs_core.reading.tables.schema import TableSchema
from emjs_core.reading.tables.table import OTHER, WHAT_A_TABLE_IS, Table
from emjs_core.support.errors import InputError, require
from emjs_core.support.files import as_text

MAX_KEYS = 1000
_OLD_WORKBOOK_SIGNATURE = b"\xd0\xcf\x11\xe0"
_ZIP_SIGNATURE = b"PK\x03\x04"
_PARQUET_SIGNATURE = b"PAR1"
_NESTED = re.compile(
    r"\A\s*\[\s*\{|^[^,;\t\n]*[\[{(][ \r]*$|^\*(?i:vertices)|^\w+:\r?\n *(- | \w+:)", re.MULTILINE
)
"""A line opens a block, as in GML, DOT, Pajek, YAML or JSON."""

_TextParser = Callable[[Path, IO[str], TableSchema, bool], Table]


def read_table(path: Path, schema: TableSchema, others: bool = False) -> Table:
    """Parse the columns whose headings give them a role. With `others`, parse the rest as well."""
    with open_bytes(path) as file:
        start = file.read(HEAD_BYTES)
    if start.startswith(_OLD_WORKBOOK_SIGNATURE):
        raise InputError(f"{path} is an old or locked workbook. Save it as .xlsx or CSV.")
    if start.startswith(_ZIP_SIGNATURE):
        return _read_workbook(path, schema, others)
    if start.startswith(_PARQUET_SIGNATURE):
        return _read_parquet(path, schema, others)
    head = head_text(start)
    if is_json_lines(head):
        return _read_text(path, schema, others, _parse_json_lines)
    if is_json(head) or is_gpx(head):
        return _read_points(path, schema, others, in_json=is_json(head))
    require(not is_xml(head), f"{path} is XML, which is not read as a table. {WHAT_A_TABLE_IS}")
    try:
        return _read_text(path, schema, others, _parse_delimited)
    except InputError:
        require(
            not _NESTED.search(head), f"{path} is a graph or other nested text. {WHAT_A_TABLE_IS}"
        )
        raise


def _read_text(path: Path, schema: TableSchema, others: bool, parse: _TextParser) -> Table:
    """Parse a table of text. The user's `encoding` is that of files that are not Unicode.

    With no such setting, any byte is let through as Latin-1, so that a title or a column that is
    not read does no harm. `Cells.codes` then refuses the names that are not ASCII.
    """
    with open_bytes(path) as file:
        text = as_text(file)
        try:
            return parse(path, text, schema, others)
        except UnicodeError:
            problem = f"begins as {text.encoding} text, but does not go on so."
            require(text.encoding == "utf-8", f"{path} {problem}")
    code_page = schema.options.encoding
    with open_bytes(path) as file:
        try:
            table = parse(path, as_text(file, code_page or "latin-1"), schema, others)
        except UnicodeError:
            key = schema.options.key("encoding")
            raise InputError(f"{path} is not {code_page} text. Set {key}.") from None
    return replace(table, unknown_code_page=not code_page)


def _find_columns(
    path: Path, header: Sequence[str], schema: TableSchema, others: bool
) -> ColumnMatch:
    """Return the index in `header` of each column that is to be parsed."""
    if schema.listed:
        fits = len(schema.listed) <= len(header)
        require(fits, f"{path} has fewer columns than {schema.setting} lists.")
        matched = ColumnMatch(
            {column: i for i, column in enumerate(schema.listed) if column != SKIP}
        )
    else:
        matched = check_headings(path, header, schema)
    if not others:
        return matched
    every = {f"{OTHER}{index}": index for index in range(len(header))}
    return matched._replace(found=matched.found | every)


def _require_few(path: Path, schema: TableSchema, rows: int) -> None:
    require(rows <= schema.max_rows, f"{path} exceeds the limit of {schema.max_rows:,} rows.")


def _plain_values(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Return a categorical column as its plain values."""
    return values.cast(values.type.value_type) if pa.types.is_dictionary(values.type) else values


def _read_parquet(path: Path, schema: TableSchema, others: bool) -> Table:
    try:
        file = pq.ParquetFile(path)
        names = file.schema_arrow.names
        _require_few(path, schema, file.metadata.num_rows)
        found, guessed, _ = _find_columns(path, names, schema, others)
        headings = {column: names[index] for column, index in found.items()}
        data = file.read(columns=list(set(headings.values())))
        data.validate(full=True)
        columns = {column: _plain_values(data[heading]) for column, heading in headings.items()}
    except (pa.ArrowException, OSError, KeyError, UnicodeError) as error:
        raise InputError(f"{path} is not a readable Parquet file: {error}") from None
    lines = np.arange(1, data.num_rows + 1)
    return Table(path, schema, columns, headings, lines, None, header=names, guessed=guessed)


def _read_points(path: Path, schema: TableSchema, others: bool, in_json: bool) -> Table:
    require(not schema.listed, f"{path} names its values, so {schema.setting} cannot be a list.")
    with open_bytes(path) as file:
        points = read_points(path, file) if in_json else Points(Gpx(path, file).waypoint_rows())
    header, *rows = points.rows
    require(rows, f"{path} has no {'features' if in_json else 'waypoints'}.")
    _require_few(path, schema, len(rows))
    found, guessed, _ = _find_columns(path, header, schema, others)
    columns = {
        column: pa.chunked_array([[row[index].strip() or None for row in rows]], pa.string())
        for column, index in found.items()
    }
    headings = {column: header[index] for column, index in found.items()}
    lines = np.array(points.numbers or range(1, len(rows) + 1))
    table = Table(path, schema, columns, headings, lines, None, header=header, guessed=guessed)
    return replace(table, repairs=dict(points.repairs), crs=points.crs)


def _read_workbook(path: Path, schema: TableSchema, others: bool) -> Table:
    sheets = read_sheets(path)
    require(sheets, f"{path} is an empty workbook.")
    fitting = [
        name
        for name, text in sheets.items()
        if schema.listed
        or match_headings(find_header(io.StringIO(text), schema).cells, schema).complete
    ]
    names = ", ".join(map(repr, fitting))
    require(len(fitting) < 2, f"{path}: the sheets {names} all fit. Hide or remove all but one.")
    text = sheets[fitting[0]] if fitting else max(sheets.values(), key=len)
    table = _parse_delimited(path, io.StringIO(text), schema, others)
    for column, cells in table.columns.items():
        row = pc.index(pc.starts_with(cells, UNCOMPUTED), True).as_py()
        if row >= 0 and not column.startswith(OTHER):
            fix = "Open the workbook in a spreadsheet program, and save it."
            table.refuse(row, column, f"holds {cells[row].as_py()}. {fix}")
    return table


def _parse_json_lines(path: Path, text: IO[str], schema: TableSchema, others: bool) -> Table:
    require(not schema.listed, f"{path} names its values, so {schema.setting} cannot be a list.")
    keys: dict[str, None] = {}
    numbers = []
    for number, record in records(path, text):
        keys |= dict.fromkeys(record)
        numbers.append(number)
        require(len(keys) <= MAX_KEYS, f"{path} has over {MAX_KEYS:,} keys.")
        _require_few(path, schema, len(numbers))
    header = list(keys)
    found, guessed, _ = _find_columns(path, header, schema, others)
    headings = {column: header[index] for column, index in found.items()}
    parts: dict[str, list[pa.Array]] = {key: [] for key in headings.values()}
    text.seek(0)
    rows = records(path, text)
    for chunk in in_chunks(rows):
        for key, arrays in parts.items():
            arrays.append(pa.array([record.get(key) for _, record in chunk], pa.string()))
    columns = {column: pa.chunked_array(parts[key]) for column, key in headings.items()}
    lines = np.array(numbers)
    return Table(path, schema, columns, headings, lines, ",", header=header, guessed=guessed)


def _parse_delimited(path: Path, text: IO[str], schema: TableSchema, others: bool) -> Table:
    if schema.listed:
        start = find_first_row(path, lines_of(text), schema)
        header = [str(place + 1) for place in range(max(len(start.cells), len(schema.listed)))]
    else:
        start = find_header(lines_of(text), schema)
        header = start.cells
    found, guessed, _ = _find_columns(path, header, schema, others)
    wanted = sorted(set(found.values()))
    parts: dict[int, list[pa.Array]] = {index: [] for index in wanted}
    numbers = [np.zeros(0, np.int64)]
    count = 0
    for lines, cells in read_chunks(path, text, start, wanted, headed=not schema.listed):
        numbers.append(lines)
        count += len(lines)
        _require_few(path, schema, count)
        for index, values in zip(wanted, cells, strict=True):
            parts[index].append(values)
    return Table(
        path,
        schema,
        {column: pa.chunked_array(parts[index], pa.string()) for column, index in found.items()},
        {column: header[index].strip() for column, index in found.items()},
        np.concatenate(numbers),
        start.delimiter,
        header=header,
        guessed=guessed,
        repairs={"lines above the table left out": start.skipped} if start.skipped else {},
    )
