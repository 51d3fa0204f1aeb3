"""One Parquet file of a table. It is written with a checksum, and never read without a check.

Parquet's own checksums leave out the page headers and the footer, so a part also holds a CRC-32 of
the whole file, computed with zeros in its own place. Parts of format 1 have only Parquet's.
"""

import re
import zlib
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from emjs_core.support.arrow import arrow_copy
from emjs_core.support.errors import InputError
from sweep.store.folder.folder import Folder
from sweep.store.tables.migration import (
    CHECKSUMS_SINCE,
    FIRST_VERSION,
    FORMAT_VERSION,
    migrated_rows,
)
from sweep.store.tables.schema import SCHEMAS

_NAME = re.compile(r"part-(\d+)\.parquet")
_VERSION = b"emjs.format_version"
_STAMP = b"emjs.stamp"
_CHECKSUM, _BLANK = b"emjs-crc32:", b"00000000"
_SELDOM_REPEATED = dict.fromkeys(("input_mb", "local_energy_mj"), "BYTE_STREAM_SPLIT")
_SELDOM_REPEATED |= dict.fromkeys(("x", "y"), "PLAIN")
"""A dictionary would only make these columns of `jobs` larger."""


class DamagedPartError(InputError):
    """A part is missing or fails its check."""

    def __init__(self, folder: Folder, name: str, problem: str) -> None:
        self.finding = f"{folder}/{name} {problem}"
        super().__init__(f"{self.finding}. Run the sweep's command again to recompute it.")


class MissingPartError(DamagedPartError):
    """A part is not there."""


class Part(NamedTuple):
    """A verified part, with today's columns whichever `version` stored it."""

    data: pa.Buffer
    stamp: bytes
    version: int

    def rows(self, columns: list[str] | None = None) -> pa.Table:
        """Return its rows, with all columns or some."""
        file = pq.ParquetFile(pa.BufferReader(self.data))
        return file.read(columns).replace_schema_metadata(None)


def part_names(folder: Folder, table: str) -> list[str]:
    """Return the names of a table's parts."""
    return [name for name in folder.names(table) if _NAME.fullmatch(name)]


def serialise(table: pa.Table, stamp: str = "") -> bytes:
    """Return a table as Parquet, with the format's version and a checksum."""
    sink = pa.BufferOutputStream()
    labels = {_VERSION: str(FORMAT_VERSION), _STAMP: stamp}
    table = table.combine_chunks().replace_schema_metadata(labels)
    options = {"compression": "zstd", "write_page_checksum": True} | _encodings(table)
    with pq.ParquetWriter(sink, table.schema, **options) as file:
        file.write_table(table)
        file.add_key_value_metadata({b"emjs.checksum": _CHECKSUM + _BLANK})
    return _sealed(sink.getvalue().to_pybytes())


def read_part(folder: Folder, table: str, name: str) -> Part:
    """Return a part, or raise `DamagedPartError`."""

    def verified(data: bytes) -> Part:
        try:
            return _verified(table, data)
        except (pa.ArrowException, OSError, ValueError, KeyError):
            raise DamagedPartError(folder, f"{table}/{name}", "is cut short or damaged") from None

    part = folder.read_as(f"{table}/{name}", verified)
    if part is None:
        raise MissingPartError(folder, f"{table}/{name}", "is missing")
    return part


def _encodings(table: pa.Table) -> dict[str, Any]:
    if not _SELDOM_REPEATED.keys() <= set(table.column_names):
        return {}
    others = [name for name in table.column_names if name not in _SELDOM_REPEATED]
    return {"use_dictionary": others, "column_encoding": _SELDOM_REPEATED}


def _sealed(data: bytes) -> bytes:
    head, mark, tail = data.rpartition(_CHECKSUM)
    rest = tail[len(_BLANK) :]
    checksum = zlib.crc32(mark + _BLANK + rest, zlib.crc32(head))
    return b"%b%b%08x%b" % (head, mark, checksum, rest)


def _verified(table: str, data: bytes) -> Part:
    buffer = arrow_copy(data)
    file = pq.ParquetFile(pa.BufferReader(buffer), page_checksum_verification=True)
    labels = file.schema_arrow.metadata or {}
    stamp = labels.get(_STAMP, b"")
    version = int(labels.get(_VERSION, FIRST_VERSION))
    has_checksum = version >= CHECKSUMS_SINCE
    if version < FIRST_VERSION:
        raise ValueError("no format has this version")
    # The version may be what is damaged, so a checksum that is there always counts.
    if (has_checksum or _CHECKSUM in data) and _sealed(data) != data:
        raise ValueError("the checksum differs")
    if not has_checksum or not file.schema_arrow.equals(SCHEMAS[table]):
        rows = file.read()
        if len(rows) != file.metadata.num_rows:
            raise ValueError("rows are missing")
        buffer = arrow_copy(serialise(migrated_rows(table, rows, version)))
    return Part(buffer, stamp, version)
