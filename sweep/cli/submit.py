"""The command that runs a sweep as a Ray job."""

from typing import Annotated

import typer

from sweep.cli.options import ConfigDir, Multirun, Overrides


def submit(
    overrides: Overrides = None,
    address: Annotated[
        str, typer.Option(help="The cluster's dashboard.")
    ] = "http://127.0.0.1:8265",
    wait: Annotated[bool, typer.Option(help="Follow the job's log to its end.")] = True,
    config_dir: ConfigDir = None,
    _multirun: Multirun = False,
) -> None:
    """Run a sweep as a Ray job. Its code, config and input files go along."""
    from sweep.cluster.submission import submit_sweep
    from sweep.run.launching import Launch

    plan = Launch.checked(overrides or (), config_dir).plan
    raise typer.Exit(0 if submit_sweep(plan, overrides or [], config_dir, address, wait) else 1)
