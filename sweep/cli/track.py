"""The command that brings MLflow up to date."""

from typing import Annotated

import typer

from sweep.cli.options import SweepLocation
from sweep.console.redaction import redact


def track(
    sweep: SweepLocation,
    uri: Annotated[str | None, typer.Option(help="Another store than the sweep's.")] = None,
    per_trial: Annotated[bool, typer.Option("--per-trial", help="Also one run a trial.")] = False,
) -> None:
    """Bring MLflow up to date from the tables. No run is ever logged twice.

    \b
    For example:
      emjs track results/default
    """
    from sweep.opened import open_sweep
    from sweep.tracking.tracker import catch_up, settings_of

    given = {"enabled": True, "uri": uri, "per_trial": per_trial}
    changes = {key: value for key, value in given.items() if value}
    opened = open_sweep(sweep)
    settings = settings_of(opened, **changes)
    if not catch_up(opened, settings):
        raise typer.Exit(1)
    print(redact(f"{settings.uri} is up to date."))
