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
    """Run DuckDB SQL over trials, jobs, results, samples, steps, assignments and executions."""
    from sweep.analysis.opened import open_sweep
    from sweep.cli.printing import print_json, print_table
    from sweep.console.formats import as_csv

    table = open_sweep(sweep).query(sql)
    rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
    if form == "json":
        print_json(table.to_pylist())
    elif form == "csv":
        sys.stdout.write(as_csv(table.column_names, rows))
    else:
        print_table(table.column_names, rows, digits=8)
