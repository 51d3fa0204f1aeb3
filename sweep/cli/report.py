"""The command that writes a sweep's report."""

from typing import Annotated

import typer

from sweep.cli.options import MeasureNames, SweepLocation
from sweep.console.messages import note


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
        typer.Option("--label", metavar="OLD=NEW", help="Rename an algorithm. May be repeated."),
    ] = None,
) -> None:
    """Write report.html, with each figure as PDF and PNG and each table as CSV and LaTeX."""
    from sweep.analysis.measures.catalogue import measures_named
    from sweep.analysis.opened import open_sweep
    from sweep.report.page.choice import Choice
    from sweep.report.page.document import build_report
    from sweep.store.folder.folder import Folder
    from sweep.store.tables.schema import REPORT
    from sweep.tracking.tracker import catch_up, settings_of

    opened = open_sweep(sweep)
    tracking = settings_of(opened)
    choice = Choice(algorithms or (), reference, labels or ())
    files = build_report(opened, measures_named(measures, opened.manifest), choice)
    folder = Folder(output) if output else opened.folder
    for name, data in files.items():
        folder.write(name, data)
    kinds = ("report/figures", "report/tables")
    present = {f"{kind}/{name}" for kind in kinds for name in folder.names(kind)}
    if earlier := sorted(present - files.keys()):
        note(f"These files are not of this report, and stay as they were: {', '.join(earlier)}")
    print(f"s3://{folder.path(REPORT)}" if folder.remote else folder.path(REPORT))
    catch_up(opened, tracking, files[REPORT])
