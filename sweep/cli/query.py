"""The command that runs SQL over a sweep's tables."""

import sys
from typing import Annotated, Literal

import typer

from sweep.cli.options import SweepLocation


def query(
    sweep: SweepLocation,
    sql: Annotated[str, typer.Argument(metavar="SQL")],
    form: Annotated[Literal["table", "csv", "json"], typer.Option("--format")] = "table",
) -> None:
    """Run DuckDB SQL over a sweep's tables, such as trials, results and executions.

    \b
    For example:
      emjs query results/default 'SELECT algorithm, ratio FROM results'
    """
    from sweep.cli.printing import print_json, print_table
    from sweep.console.formats import as_csv
    from sweep.opened import open_sweep

    table = open_sweep(sweep).query(sql)
    rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
    if form == "json":
        print_json(table.rename_columns(_distinct(table.column_names)).to_pylist())
    elif form == "csv":
        sys.stdout.write(as_csv(table.column_names, rows))
    else:
        print_table(table.column_names, rows, digits=8)


def _distinct(names: list[str]) -> list[str]:
    """Return the names with a number after each repeat, as in `ratio` and `ratio_1`."""
    distinct: list[str] = []
    for name in names:
        key, number = name, 0
        while key in distinct or (number and key in names):
            number += 1
            key = f"{name}_{number}"
        distinct.append(key)
    return distinct
