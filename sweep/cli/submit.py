"""The command that runs a sweep or a search as a Ray job."""

from typing import Annotated

import typer

from sweep.cli.options import (
    Across,
    Aim,
    Budget,
    ConfigDir,
    Multirun,
    Overrides,
    Requirements,
)
from sweep.optimize.request import Request


def submit(
    overrides: Overrides = None,
    address: Annotated[
        str, typer.Option(help="The cluster's dashboard.")
    ] = "http://127.0.0.1:8265",
    wait: Annotated[bool, typer.Option(help="Follow the job's log to its end.")] = True,
    maximize: Aim = None,
    minimize: Aim = None,
    requirements: Requirements = None,
    across: Across = None,
    budget: Budget = None,
    config_dir: ConfigDir = None,
    _multirun: Multirun = False,
) -> None:
    """Run a sweep as a Ray job. Its code, config and input files go along.

    With the options of `emjs optimize`, the job is that search.

    \b
    For example:
      emjs submit workload.jobs=60,160 output=s3://my-bucket/mine
    """
    from sweep.cluster.submission import submit_sweep
    from sweep.run.launching import Launch

    aims = (maximize or (), minimize or (), requirements or (), across or ())
    request = Request(overrides or (), *aims, budget, config_dir)
    if request.options:
        space, goal = request.parsed()
        plan = space.check(goal)
    else:
        plan = Launch.checked(request.overrides, config_dir).plan
    words = ["optimize" if request.options else "run", *request.overrides, *request.options]
    raise typer.Exit(0 if submit_sweep(plan, words, config_dir, address, wait) else 1)
