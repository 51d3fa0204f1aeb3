"""The command that checks a schedule against its jobset."""

import typer

from sweep.cli.options import JobsetPath, Objective, SchedulePath


def check(
    jobset: JobsetPath,
    schedule: SchedulePath,
    objective: Objective = "energy",
) -> None:
    """Print a schedule's saved energy, or every rule that it breaks.

    \b
    For example:
      emjs check jobset.json schedule.json
    """
    import emjs_core

    problem = emjs_core.load_jobset(jobset)
    verdict = emjs_core.check(problem, emjs_core.load_schedule(schedule), objective=objective)
    print(verdict)
    raise typer.Exit(0 if verdict.feasible else 1)
