"""The command that compares two sweeps trial by trial."""

from typing import Annotated

import typer

from sweep.cli.options import MeasureNames


def compare(
    a: Annotated[str, typer.Argument(metavar="SWEEP_A")],
    b: Annotated[str, typer.Argument(metavar="SWEEP_B")],
    measures: MeasureNames = None,
) -> None:
    """Print paired differences, B less A with 95 % intervals, on the trials that both have.

    \b
    For example:
      emjs compare results/before results/after --measure served_share
    """
    from sweep.analysis.measures.catalogue import measures_named
    from sweep.analysis.statistics.comparison import compare_sweeps
    from sweep.cli.summary import print_comparison
    from sweep.opened import open_sweep

    first, second = open_sweep(a), open_sweep(b)
    asked = measures_named(measures, first.manifest, second.manifest)
    print_comparison(compare_sweeps(first, second, asked))
