"""Commands on one jobset. None of them imports Ray or MLflow."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from emjs_core.support.errors import InputError, require
from sweep.cli.options import AsJson, ConfigDir, JobsetPath, Output, Overrides, SchedulePath


def generate(output: Output, overrides: Overrides = None, config_dir: ConfigDir = None) -> None:
    """Write one jobset: the first trial's of a sweep with these settings."""
    from sweep.api import generate as generate_one

    jobset = generate_one(*overrides or (), config_dir=config_dir)
    jobset.save(output)
    print(f"{output}: {jobset}", file=sys.stderr)


def solve(
    jobset: JobsetPath,
    algorithm: Annotated[str, typer.Option("--algorithm", "-a", help="A name, or a Python file.")],
    params: Annotated[list[str] | None, typer.Option("--param", "-p", metavar="KEY=VALUE")] = None,
    seed: int = 0,
    stretch: Annotated[float, typer.Option(help="Plan on processing this share longer.")] = 0.0,
    slack_ms: Annotated[float, typer.Option(help="Plan on deadlines this much earlier.")] = 0.0,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write the schedule.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run one algorithm on one jobset, and check its schedule."""
    import emjs_core
    from sweep.cli.printing import print_json

    problem, values = emjs_core.load_jobset(jobset), dict(map(_parameter, params or ()))
    try:
        with redirect_stdout(sys.stderr):  # A user's algorithm may print.
            result = emjs_core.solve(
                problem, algorithm, values, seed=seed, stretch=stretch, slack_ms=slack_ms
            )
    except emjs_core.InfeasibleError as error:
        print(f"{algorithm}'s schedule is infeasible:\n{error}", file=sys.stderr)
        raise typer.Exit(1) from None
    if as_json:
        facts = {"algorithm": result.algorithm, "saved_energy_mj": result.saved_energy_mj}
        facts |= {"runtime_s": result.runtime_s, "offloaded_jobs": len(result.schedule)}
        print_json(result.details | facts)
    else:
        print(result)
    if output:
        result.save(output)


def bound(
    jobset: JobsetPath,
    relaxation: Literal["full", "light", "heavy"] = "full",
    gap: Annotated[float, typer.Option(help="The relative gap to certify.")] = 1e-3,
    time_limit: Annotated[float | None, typer.Option(help="Stop after this many seconds.")] = None,
    as_json: AsJson = False,
) -> None:
    """Prove bounds on the optimum of an LP relaxation."""
    import emjs_core
    from emjs_core.lp.enumeration import count_instances
    from emjs_core.model.codec import Codec
    from sweep.cli.printing import print_json

    problem = emjs_core.load_jobset(jobset)
    lp = emjs_core.bound(problem, relaxation, gap=gap, time_limit=time_limit)
    instances = count_instances(Codec(problem).problem(problem.jobs), relaxation)
    if as_json:
        facts = {"relaxation": relaxation, "lower_mj": lp.lower_mj, "upper_mj": lp.upper_mj}
        print_json(facts | {"gap": lp.gap, "instances": instances, "runtime_s": lp.runtime_s})
    else:
        print(f"{relaxation}: {lp.lower_mj:.6f} to {lp.upper_mj:.6f} mJ (gap {lp.gap:.1e})")
        print(f"over {instances:,} instances, in {lp.runtime_s:.3g} s")


def check(
    jobset: JobsetPath,
    schedule: SchedulePath,
) -> None:
    """Print a schedule's saved energy, or every rule that it breaks."""
    import emjs_core

    verdict = emjs_core.check(emjs_core.load_jobset(jobset), emjs_core.load_schedule(schedule))
    print(verdict)
    raise typer.Exit(0 if verdict.feasible else 1)


def algorithms(
    files: Annotated[list[str] | None, typer.Argument(help="Your own algorithm files.")] = None,
) -> None:
    """List the algorithms and their parameters."""
    import dataclasses

    from emjs_core.algorithms import registry

    for name in files or registry.available():
        try:
            kind: Any = registry.load(source := registry.find(name))
        except InputError as error:
            if files:
                raise
            print(f"{name}\n    {error}")
            continue
        print(f"{source.name} ({'online' if registry.is_online(source) else 'offline'})")
        print(f"    {(kind.__doc__ or '').strip().splitlines()[0]}")
        for field in dataclasses.fields(kind):
            required = field.default is dataclasses.MISSING
            print(
                f"    {field.name}={'...' if required else json.dumps(field.default, default=str)}"
            )


def _parameter(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    require(equals, f"-p {text}: should be KEY=VALUE.")
    try:
        return key, json.loads(value)
    except ValueError:
        return key, value
