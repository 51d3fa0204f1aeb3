"""A parsed table: its columns by role, before their cells are read as numbers or times."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NoReturn

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from emjs_core.reading.tables.schema import TableSchema
from emjs_core.support.errors import InputError

OTHER = "other "
"""A column that the schema does not know is keyed by this prefix and its position."""
WHAT_A_TABLE_IS = "A table has a line of headings, and then a row for each item. Save it as CSV."


class CellError(InputError):
    """One cell of a table is wrong."""

    def __init__(self, message: str, detail: str = "") -> None:
        super().__init__(message)
        self.detail = detail
        """The detail gives the cell's place and its problem, without the file."""


@dataclass(frozen=True)
class Table:
    """The recognised columns of a file, without its empty rows. Empty cells are null."""

    path: Path
    schema: TableSchema
    columns: dict[str, pa.ChunkedArray]
    headings: dict[str, str]
    """`columns` and `headings` are keyed by role, or by `OTHER` and the column's position."""
    lines: NDArray[np.int64]
    """Each row came from this line of the file."""
    delimiter: str | None
    """It is `None` for Parquet and for the points of GeoJSON or GPX, whose `lines` count rows."""
    unknown_code_page: bool = False
    """If set, the file is not Unicode and no setting names its encoding."""
    header: Sequence[str] = ()
    """The header has every heading of the file, recognised or not."""
    guessed: frozenset[str] = frozenset()
    """These roles got their columns from a pattern in `ColumnRole.guesses`, and so are unsure."""
    repairs: dict[str, int] = field(default_factory=dict)
    crs: str | None = None
    """The file names this coordinate system."""
    left_out: int = 0
    """The repairs have removed this many of the file's rows."""
    doubts: tuple[str, ...] = ()
    joined_from: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """A column that joins several of the file's, such as date and time, lists their headings."""

    def roles(self) -> list[str]:
        """Return the roles that a column fills."""
        return [column for column in self.columns if not column.startswith(OTHER)]

    def source_headings(self, column: str) -> tuple[str, ...]:
        """Return the headings of the file's columns that a column was made from."""
        return self.joined_from.get(column, (self.headings[column],))

    def ignored(self) -> list[str]:
        """Return the headings of the columns that fill no role."""
        used = {heading.strip() for role in self.roles() for heading in self.source_headings(role)}
        return [name for name in map(str.strip, self.header) if name and name not in used]

    def unused(self) -> dict[str, pa.ChunkedArray]:
        """Return the ignored columns that were read and are not empty, by heading."""
        others = {
            self.headings[column].strip(): values
            for column, values in self.columns.items()
            if column.startswith(OTHER)
        }
        return {
            heading: others[heading]
            for heading in self.ignored()
            if heading in others and others[heading].null_count < len(others[heading])
        }

    def refuse(self, row: int, column: str, problem: str) -> NoReturn:
        """Raise the error for one cell."""
        place = f"{'line' if self.delimiter else 'row'} {self.lines[row]}"
        detail = f"{place}, column {self.headings[column]!r}: {problem}"
        raise CellError(f"{self.path}, {detail}", detail)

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

    def with_column(self, column: str, values: pa.ChunkedArray, *headings: str) -> "Table":
        """Return the table with a column added or replaced, made from those under `headings`."""
        return replace(
            self,
            columns=self.columns | {column: values},
            headings=self.headings | {column: " and ".join(headings)},
            joined_from=self.joined_from | {column: headings},
        )

    def drop(self, *columns: str) -> "Table":
        """Return the table without some columns."""
        return replace(
            self,
            columns={
                column: values for column, values in self.columns.items() if column not in columns
            },
        )
