"""The command that checks a schedule against its jobset."""

import typer

from sweep.cli.options import JobsetPath, SchedulePath


def check(
    jobset: JobsetPath,
    schedule: SchedulePath,
) -> None:
    """Print a schedule's saved energy, or every rule that it breaks."""
    import emjs_core

    verdict = emjs_core.check(emjs_core.load_jobset(jobset), emjs_core.load_schedule(schedule))
    print(verdict)
    raise typer.Exit(0 if verdict.feasible else 1)
