"""A parsed table: its columns by role, before their cells are read as numbers or times."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NoReturn

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from emjs_core.reading.opening import head_text, open_bytes
from emjs_core.reading.tables.schema import TableSchema
from emjs_core.support.errors import InputError

__all__ = ["OTHER", "Table", "head_text", "open_bytes"]

OTHER = "other "
"""A column that the schema does not know is keyed by this prefix and its position."""


@dataclass(frozen=True)
class Table:
    """The recognised columns of a file, without its empty rows. Empty cells are null."""

    path: Path
    schema: TableSchema
    columns: dict[str, pa.ChunkedArray]
    headings: dict[str, str]
    lines: NDArray[np.int64]
    delimiter: str | None
    """This is `None` for Parquet and for points, whose `lines` count rows."""
    unknown_code_page: bool = False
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
