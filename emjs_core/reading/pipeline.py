"""The one way to read a table: from a file and its schema to typed cells and an account."""

from pathlib import Path

from emjs_core.reading.account import Account
from emjs_core.reading.formats.table_formats import read_table
from emjs_core.reading.tables import sums, time_columns, unused_columns
from emjs_core.reading.tables.cells import Cells
from emjs_core.reading.tables.options import TableOptions
from emjs_core.reading.tables.schema import TableSchema
from emjs_core.reading.tables.table import Table
from emjs_core.support.errors import require


class TableSteps:
    """The steps between parsing a table and converting its cells.

    These suit most kinds of table. Traces and sites override some of them.
    """

    parses_other_columns = True
    """If set, columns with unknown headings are parsed too, since their values may show a role."""
    is_only_file = True
    """If set, the table is not one of a folder's files, whose times must all share one clock."""

    def select_rows(self, table: Table) -> Table:
        """Return the table without the rows that hold no data."""
        return sums.without_sums(table)

    def assign_roles(self, table: Table) -> Table:
        """Return the table with the roles that its values show, where its headings did not."""
        table = unused_columns.with_evident_roles(table)
        if "time" in table.columns:
            table = time_columns.with_dates(table, "time")
        return table


def read_cells(
    path: Path,
    schema: TableSchema,
    options: TableOptions,
    row: str,
    steps: TableSteps | None = None,
) -> Cells:
    """Open and parse a table, and assign its roles. The `Cells` convert and check the values.

    `row` is the noun by which messages call one row, such as `request`.
    """
    steps = steps or TableSteps()
    table = read_table(path, schema.with_options(options), others=steps.parses_other_columns)
    table = steps.select_rows(table)
    require(len(table.lines), f"{path} lists no {row}.")
    table = steps.assign_roles(table)
    return Cells(table, steps.is_only_file)


def account_of(cells: Cells) -> Account:
    """Return the account of a table whose cells have been read."""
    table = cells.table
    roles = []
    for role in table.roles():
        source = f"column {table.headings[role]}"
        if cells.units.get(role):
            source += f", {cells.units[role]}"
        roles.append((role, source))
    return Account(
        file=str(table.path),
        roles=tuple(roles),
        ignored=tuple(table.ignored()),
        rows=len(table.lines) + table.left_out,
        kept=len(table.lines),
        repairs=tuple(table.repairs.items()),
        doubts=(*table.doubts, *cells.doubts, *unused_columns.doubts(table)),
        units=tuple(cells.units.items()),
    )
