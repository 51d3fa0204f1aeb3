"""The command that lists the catalogue of measures."""

from typing import Annotated

import typer

from sweep.cli.options import AsJson


def measures(
    sweep: Annotated[
        str | None, typer.Argument(metavar="[SWEEP]", help="Also list this sweep's own measures.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the measures that status, compare, report, optimize and MLflow know.

    \b
    For example:
      emjs measures results/default
    """
    from sweep.analysis.measures.catalogue import CATALOGUE
    from sweep.analysis.measures.own import own_of
    from sweep.cli.printing import print_json, print_table
    from sweep.console.formats import show
    from sweep.opened import open_sweep

    known = list(CATALOGUE.values())
    if sweep:
        known += own_of(open_sweep(sweep).manifest).values()
    listed = [
        {
            "name": measure.name,
            "unit": measure.unit,
            "range": list(measure.within),
            "better": measure.better,
            "needs": [need.what for need in measure.needs],
            "by_app": measure.by_app,
            "description": measure.description,
        }
        for measure in known
    ]
    if as_json:
        return print_json(listed)
    for row, measure in zip(listed, known, strict=True):
        row["range"] = " to ".join(map(show, measure.within))
        row["by_app"] = "yes" if measure.by_app else ""
        row["needs"] = ", ".join(need.what for need in measure.needs)
    print_table(list(listed[0]), [list(row.values()) for row in listed])
    print("NAME.app.APP is over one application, and NAME.each_app over each in turn.")
    print("server_limit_share.hardware.KIND is that of one kind of server.")
    print("details.KEY is a number that an algorithm put in its details.")
    print("measures=[FILE.py] adds a JobMeasure of your own to a sweep.")
