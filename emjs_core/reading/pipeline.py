"""The one way to read a table: from a file and its kind's roles to typed cells and an account."""

from pathlib import Path

from emjs_core.reading.account import Account
from emjs_core.reading.formats.table_formats import read_table
from emjs_core.reading.tables import sums, time_columns, unused_columns
from emjs_core.reading.tables.cells import Cells
from emjs_core.reading.tables.options import TableOptions
from emjs_core.reading.tables.schema import TableSchema
from emjs_core.reading.tables.table import OTHER
from emjs_core.support.errors import require


def read_cells(path: Path, schema: TableSchema, options: TableOptions, row: str) -> Cells:
    """Read a table of one kind. `row` says what each row is, such as `request`."""
    table = sums.without_sums(read_table(path, schema.with_options(options), others=True))
    require(len(table.lines), f"{path} lists no {row}.")
    table = unused_columns.with_evident_roles(table)
    return Cells(time_columns.with_dates(table, "time") if "time" in table.columns else table)


def account_of(cells: Cells) -> Account:
    """Return the account of a table whose cells have been read."""
    table, roles = cells.table, []
    for column in (column for column in table.columns if not column.startswith(OTHER)):
        unit = cells.units.get(column)
        roles.append((column, f"column {table.headings[column]}" + f", {unit}" * bool(unit)))
    return Account(
        str(table.path),
        tuple(roles),
        tuple(table.ignored()),
        len(table.lines) + table.left_out,
        len(table.lines),
        tuple(table.repairs.items()),
        (*table.doubts, *cells.doubts, *unused_columns.doubts(table)),
    )
