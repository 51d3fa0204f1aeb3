"""The command that writes a sweep's report."""

import sys
from typing import Annotated

import typer

from sweep.cli.options import MeasureNames, SweepLocation


def report(
    sweep: SweepLocation,
    output: Annotated[
        str | None, typer.Option("--output", "-o", help="A folder other than the sweep's.")
    ] = None,
    measures: MeasureNames = None,
    algorithms: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Show only these. May be repeated.")
    ] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take the differences from this algorithm.")
    ] = None,
    labels: Annotated[
        list[str] | None,
        typer.Option(
            "--label",
            metavar="OLD=NEW",
            help="Rename an algorithm, a key or a value. May be repeated.",
        ),
    ] = None,
) -> None:
    """Write report.html, with each figure as PDF and PNG and each table as CSV and LaTeX.

    \b
    For example:
      emjs report results/default --reference lhjs --label 'lbs=Baseline'
    """
    from sweep.console.messages import note
    from sweep.opened import open_sweep

    opened = open_sweep(sweep)
    if sys.stderr.isatty():
        note("Drawing the figures. That can take a minute or two.")
    page = opened.report(
        output,
        measures=measures or (),
        algorithms=algorithms or (),
        reference=reference,
        labels=labels or (),
    )
    print(page)
