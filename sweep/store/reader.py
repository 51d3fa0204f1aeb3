"""Reads a sweep, finished or running."""

import copy
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.dataset as arrow_dataset

from emjs_core.support.errors import InputError, unknown
from sweep.store.folder.folder import Folder
from sweep.store.manifest.manifest import Manifest, declared_measures, read_manifest
from sweep.store.sql import connection_for, tables_named
from sweep.store.tables.maps import with_map_keys
from sweep.store.tables.schema import SCHEMAS
from sweep.store.tables.segments import read_segment, saved_segments

READERS = 8


class SweepReader:
    """A sweep's manifest and its tables: `trials`, `results`, `jobs`, `assignments` and others.

    Every read verifies the parts that it uses, and raises `InputError` for a damaged one.

    Attributes
    ----------
    manifest
        The config, provenance and input hashes.
    """

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.manifest: Manifest = read_manifest(folder)
        self._held: dict[str, arrow_dataset.Dataset] | None = None
        self._segments: list[str] | None = None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.folder.name!r})"

    def table(self, name: str) -> pa.Table:
        """Return a whole table. `.to_pandas()` makes it a data frame."""
        if name not in SCHEMAS:
            raise unknown("table", name, SCHEMAS)
        return self._datasets([name])[name].to_table()

    def _batches(self, name: str) -> Iterator[pa.Table]:
        """Yield a table a part at a time, for one that may not fit in memory."""
        for part in self._datasets([name])[name].get_fragments():
            yield part.to_table(schema=SCHEMAS[name])

    def query(self, sql: str, parameters: list[Any] | None = None) -> pa.Table:
        """Run DuckDB SQL over the tables. Each `?` in it stands for one of `parameters`."""
        with connection_for(sql) as connection:
            named = tables_named(connection, sql, parameters)
            for name, dataset in self._datasets(named or SCHEMAS).items():
                connection.register(name, with_map_keys(dataset) if name == "trials" else dataset)
            try:
                relation = connection.sql(sql, params=parameters)
                return pa.table({}) if relation is None else relation.to_arrow_table()
            except duckdb.Error as error:
                message = str(error).rstrip()
                if "Cannot extract field" in message:  # DuckDB has no class for this error.
                    message += '. Quote a column with a dot, as in "workload.jobs".'
                raise InputError(message) from None

    def _datasets(self, tables: Collection[str]) -> dict[str, arrow_dataset.Dataset]:
        held = {} if self._held is None else self._held
        if missing := [name for name in tables if name not in held]:
            held |= self._read(missing)
        return {name: held[name] for name in tables}

    def _read(self, tables: Collection[str]) -> dict[str, arrow_dataset.Dataset]:
        """Hold the verified parts in memory, still compressed, where no save can replace them."""
        with ThreadPoolExecutor(READERS) as pool:
            read = partial(read_segment, self.folder, tables=tables)
            names = saved_segments(self.folder) if self._segments is None else self._segments
            segments = list(pool.map(read, names))
        parquet = arrow_dataset.ParquetFileFormat()
        return {
            name: arrow_dataset.FileSystemDataset(
                [parquet.make_fragment(parts[name].data) for parts in segments],
                SCHEMAS[name],
                parquet,
            )
            for name in tables
        }


def query_values(sweep: SweepReader, sql: str, *parameters: Any) -> pa.Table:
    """Run SQL over `current_values`, the rows of `measures` that are not stale."""
    declared = declared_measures(sweep.manifest)
    current = [f"{name} {each['version']}" for name, each in declared.items()]
    rows = "FROM measures WHERE list_contains(?::TEXT[], measure || ' ' || version)"
    return sweep.query(f"WITH current_values AS ({rows}) {sql}", [current, *parameters])


def reading_once(sweep: SweepReader) -> SweepReader:
    """Return a reader that reads each table only once, for a view that asks many questions."""
    reader = copy.copy(sweep)
    reader._held = {}
    return reader


def reading_only(sweep: SweepReader, segments: Collection[str]) -> SweepReader:
    """Return a reader that sees only some segments, however many others there are."""
    reader = copy.copy(sweep)
    reader._segments = sorted(segments)
    return reader


def is_complete(sweep: SweepReader) -> bool:
    """Return whether the folder holds all runs and executions that its last command planned."""
    tables = ("results", "executions")
    planned = sweep.manifest["planned"]
    counts = ", ".join(f"(SELECT count(*) FROM {name}) AS {name}" for name in tables)
    [held] = sweep.query(f"SELECT {counts}").to_pylist()
    return all(held[name] >= planned.get(name, 0) for name in tables)
