"""Writes tables in segments: one Parquet part per table, all under the same name.

The open segment is replaced whole at each save, until it is large. So parts stay few without
compaction, and no reader ever meets a row twice. Each save stamps its parts alike; parts whose
stamps differ were interrupted, and only rows that `results` or `trials` vouch for count.
"""

import uuid
from collections.abc import Iterable
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.support.arrow import arrow_copy
from sweep.store.folder.folder import Folder
from sweep.store.tables.migration import FIRST_VERSION, tables_added_after
from sweep.store.tables.parts import MissingPartError, Part, part_names, read_part, serialise
from sweep.store.tables.schema import (
    OPTIONAL_TABLES,
    RUN_DETAILS,
    RUN_KEY,
    SCHEMAS,
    TRIAL_DETAILS,
    Rows,
)

ROWS_PER_SEGMENT = 250_000
BYTES_PER_SEGMENT = 2**26
"""This is the size in memory, which counts where rows hold long lists."""


def saved_segments(folder: Folder) -> list[str]:
    """Return the segments that a reader must find whole: all but a first save under way."""
    begun = part_names(folder, "trials")[:-1]
    return sorted({*begun, *part_names(folder, "results")})


def read_segment(folder: Folder, name: str, tables: Iterable[str] = SCHEMAS) -> dict[str, Part]:
    """Return some of a segment's parts. `results` is read first, so all it vouches for is there."""
    parts = {}
    for table in (table for table in reversed(SCHEMAS) if table in tables):
        try:
            parts[table] = read_part(folder, table, name)
        except MissingPartError:
            if table not in (*tables_added_after(FIRST_VERSION), *OPTIONAL_TABLES):
                raise
            results = parts.get("results") or read_part(folder, "results", name)
            if table not in (*tables_added_after(results.version), *OPTIONAL_TABLES):
                raise
            parts[table] = results._replace(data=_empty(SCHEMAS[table]))
    return parts


@cache
def _empty(schema: pa.Schema) -> pa.Buffer:
    return arrow_copy(serialise(schema.empty_table()))


def vouched_for(rows: Rows) -> Rows:
    """Return a segment without the details of the runs and trials that it lacks."""
    runs = rows["results"].select(list(RUN_KEY))
    trial_ids = rows["trials"]["trial_id"].combine_chunks()
    kept = dict(rows)
    for name in TRIAL_DETAILS:
        kept[name] = rows[name].filter(pc.is_in(rows[name]["trial_id"], trial_ids))
    for name in RUN_DETAILS:
        kept[name] = rows[name].join(runs, list(RUN_KEY), join_type="left semi", use_threads=False)
    return kept


def write_segment(folder: Folder, part: str, rows: Rows, order: Iterable[str] = SCHEMAS) -> None:
    """Write a segment's parts in `order`."""
    stamp = uuid.uuid4().hex
    for table in order:
        if len(rows[table]) or table not in OPTIONAL_TABLES:
            folder.write(f"{table}/{part}", serialise(rows[table], stamp))


class SegmentWriter:
    """Appends rows to a folder."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        names = {name for table in SCHEMAS for name in part_names(folder, table)}
        taken = [int(name.removeprefix("part-").removesuffix(".parquet")) for name in names]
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
        size = sum(table.nbytes for table in rows.values())
        if sum(map(len, rows.values())) >= ROWS_PER_SEGMENT or size >= BYTES_PER_SEGMENT:
            self._number += 1
            rows = {name: schema.empty_table() for name, schema in SCHEMAS.items()}
        self._open = {name: [table] for name, table in rows.items()}
