"""Writes tables in segments: one Parquet part per table, all under the same name.

The open segment is replaced whole at each save, until it is large. So parts stay few without
compaction, and no reader ever meets a row twice. Each save stamps its parts alike; parts whose
stamps differ were interrupted, and only rows that `results` vouches for count.
"""

import re
import uuid
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.parquet as pq

from sweep.store.folder import Folder
from sweep.store.schema import FORMAT_VERSION, SCHEMAS, Rows

ROWS_PER_SEGMENT = 250_000
STAMP = b"emjs.stamp"

_PART = re.compile(r"part-(\d+)\.parquet")


def part_names(folder: Folder, table: str) -> list[str]:
    """Return the names of a table's parts."""
    return [name for name in folder.names(table) if _PART.fullmatch(name)]


def serialise(table: pa.Table, stamp: str = "") -> bytes:
    """Return a table as Parquet, with the format's version."""
    sink = pa.BufferOutputStream()
    labels = {b"emjs.format_version": str(FORMAT_VERSION), STAMP: stamp}
    labelled = table.combine_chunks().replace_schema_metadata(labels)
    pq.write_table(labelled, sink, compression="zstd", write_page_checksum=True)
    return bytes(sink.getvalue().to_pybytes())


def damage(folder: Folder, name: str) -> str | None:
    """Return what is wrong with a part, if anything."""
    if (data := folder.read(name)) is None:
        return "is missing"
    try:
        pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True).scan_contents()
    except (pa.ArrowException, OSError):
        return "is cut short or damaged"
    return None


def write_segment(folder: Folder, part: str, rows: Rows, order: Iterable[str] = SCHEMAS) -> None:
    """Write a segment's parts in `order`."""
    stamp = uuid.uuid4().hex
    for table in order:
        folder.write(f"{table}/{part}", serialise(rows[table], stamp))


class SegmentWriter:
    """Appends rows to a folder."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        taken = [int(name[5:-8]) for table in SCHEMAS for name in part_names(folder, table)]
        self._number = max(taken, default=-1) + 1
        self._open = {name: [schema.empty_table()] for name, schema in SCHEMAS.items()}
        self.unsaved = False

    def add(self, rows: Rows) -> None:
        """Hold rows until the next `save`."""
        for name, table in rows.items():
            self._open[name].append(table)
        self.unsaved = True

    def save(self) -> None:
        """Write what is held. After an `OSError` nothing is lost, and it can be called again."""
        rows = {name: pa.concat_tables(each).combine_chunks() for name, each in self._open.items()}
        write_segment(self.folder, f"part-{self._number:05}.parquet", rows)
        self.unsaved = False
        if sum(map(len, rows.values())) >= ROWS_PER_SEGMENT:
            self._number += 1
            rows = {name: schema.empty_table() for name, schema in SCHEMAS.items()}
        self._open = {name: [table] for name, table in rows.items()}
