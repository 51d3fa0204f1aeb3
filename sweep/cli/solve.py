"""The command that runs one algorithm on one jobset."""

import json
import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

from emjs_core.support.errors import require
from sweep.cli.options import AsJson, JobsetPath, Objective


def solve(
    jobset: JobsetPath,
    algorithm: Annotated[str, typer.Option("--algorithm", "-a", help="A name, or a Python file.")],
    params: Annotated[list[str] | None, typer.Option("--param", "-p", metavar="KEY=VALUE")] = None,
    seed: int = 0,
    stretch: Annotated[float, typer.Option(help="Plan on processing this share longer.")] = 0.0,
    slack_ms: Annotated[float, typer.Option(help="Plan on deadlines this much earlier.")] = 0.0,
    objective: Objective = "energy",
    prices: Annotated[Path | None, typer.Option(help="A file of learned prices.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the schedule, even if infeasible.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run one algorithm on one jobset, and check its schedule.

    \b
    For example:
      emjs solve jobset.json -a lhjs -p kappa=2 -o schedule.json
    """
    import emjs_core
    from emjs_core.algorithms.result import InfeasibleScheduleError
    from emjs_core.support import progress
    from sweep.cli.printing import print_json
    from sweep.console.messages import note, showing_warnings

    problem = emjs_core.load_jobset(jobset)
    values = dict(map(_parameter, params or ()))
    try:  # A user's algorithm may print.
        with redirect_stdout(sys.stderr), showing_warnings(), progress.shown():
            result = emjs_core.solve(
                problem,
                algorithm,
                values,
                seed=seed,
                stretch=stretch,
                slack_ms=slack_ms,
                objective=objective,
                prices=prices,
            )
    except emjs_core.InfeasibleError as error:
        print(f"{algorithm}'s schedule is infeasible:\n{error}", file=sys.stderr)
        if output and isinstance(error, InfeasibleScheduleError):
            error.save(output)
            command = ["emjs", "show", str(jobset), str(output), "--objective", objective]
            note(f"It is saved. To draw it with its violations: {shlex.join(command)}")
        elif output:
            note(f"{output} is not written, since the algorithm gave no whole schedule.")
        raise typer.Exit(1) from None
    if as_json:
        facts = {"algorithm": result.algorithm, "saved_energy_mj": result.saved_energy_mj}
        facts |= {"runtime_s": result.runtime_s, "offloaded_jobs": len(result.schedule)}
        if result.served_weight is not None:
            facts["served_weight"] = result.served_weight
        print_json(result.details | facts)
    else:
        print(result)
    if output:
        result.save(output)


def _parameter(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    require(equals, f"-p {text}: should be KEY=VALUE.")
    try:
        return key, json.loads(value)
    except ValueError:
        return key, value
