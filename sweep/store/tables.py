"""Reads a sweep, finished or running."""

import os
from collections.abc import Callable
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.dataset as arrow_dataset

from emjs_core.support.errors import InputError, unknown
from sweep.store.folder import Folder
from sweep.store.manifest import Manifest, read_manifest
from sweep.store.schema import SCHEMAS
from sweep.store.segments import damage, part_names

READ_ATTEMPTS = 3
_OFFLINE: Any = {"autoinstall_known_extensions": False, "python_enable_replacements": False}


class Sweep:
    """A sweep's manifest and its tables: `trials`, `results`, `samples`, `steps`, `assignments`.

    Attributes
    ----------
    manifest
        The config, provenance and input hashes.
    """

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.manifest: Manifest = read_manifest(folder)

    def __repr__(self) -> str:
        return f"Sweep({self.folder.name!r})"

    def table(self, name: str) -> pa.Table:
        """Return a whole table. `.to_pandas()` makes it a data frame."""
        if name not in SCHEMAS:
            raise unknown("table", name, SCHEMAS)
        return self._read(lambda: self._dataset(name).to_table())

    def query(self, sql: str, parameters: list[Any] | None = None) -> pa.Table:
        """Run DuckDB SQL over the tables. Each `?` in it stands for one of `parameters`."""

        def run() -> pa.Table:
            with duckdb.connect(config=_OFFLINE) as connection:
                for name in SCHEMAS:
                    connection.register(name, self._dataset(name))
                relation = connection.sql(sql, params=parameters)
                return pa.table({}) if relation is None else relation.to_arrow_table()

        return self._read(run)

    def _dataset(self, name: str) -> arrow_dataset.Dataset:
        paths = [self.folder.path(f"{name}/{part}") for part in part_names(self.folder, name)]
        parquet = arrow_dataset.ParquetFileFormat()
        filesystem = self.folder.filesystem
        return arrow_dataset.FileSystemDataset.from_paths(paths, SCHEMAS[name], parquet, filesystem)

    def _read(self, read: Callable[[], pa.Table]) -> pa.Table:
        """Read, again if a running driver replaced a part meanwhile, and name a damaged part."""
        for _ in range(READ_ATTEMPTS):
            try:
                return read()
            except (duckdb.Error, pa.ArrowException, OSError) as error:
                problem = str(error)
                if isinstance(error, duckdb.Error) and "parquet" not in problem.lower():
                    dotted = "Cannot extract field" in problem
                    hint = '. Quote a column with a dot, as in "workload.jobs".' * dotted
                    raise InputError(problem.rstrip() + hint) from None
        names = [f"{table}/{part}" for table in SCHEMAS for part in part_names(self.folder, table)]
        for name in names:
            if found := damage(self.folder, name):
                fix = "Run the sweep's command again to recompute it."
                raise InputError(f"{self.folder}/{name} {found}. {fix}")
        raise InputError(problem)


def open_sweep(location: str | os.PathLike[str]) -> Sweep:
    """Open the sweep in a folder or at an `s3://` URI.

    Raises
    ------
    InputError
        If there is none, or a newer version wrote it.
    """
    return Sweep(Folder(os.fspath(location)))
