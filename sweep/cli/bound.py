"""The command that bounds what a jobset can save or serve."""

from typing import Annotated, Literal

import typer

from sweep.cli.options import AsJson, JobsetPath, Objective


def bound(
    jobset: JobsetPath,
    relaxation: Literal["full", "light", "heavy"] = "full",
    gap: Annotated[float, typer.Option(help="The relative gap to certify.")] = 1e-3,
    time_limit: Annotated[float | None, typer.Option(help="Stop after this many seconds.")] = None,
    objective: Objective = "energy",
    as_json: AsJson = False,
) -> None:
    """Prove bounds on the optimum of an LP relaxation.

    \b
    For example:
      emjs bound jobset.json --gap 0.01
    """
    import emjs_core
    from emjs_core.lp.enumeration import count_instances
    from emjs_core.model.codec import Codec
    from emjs_core.model.objective import with_objective
    from emjs_core.support import progress
    from sweep.cli.printing import print_json

    problem = with_objective(emjs_core.load_jobset(jobset), objective)
    key, unit = ("mj", "mJ") if objective == "energy" else ("weight", "in weight served")
    with progress.shown():
        lp = emjs_core.bound(problem, relaxation, gap=gap, time_limit=time_limit)
    instances = count_instances(Codec(problem).problem(problem.jobs), relaxation)
    if as_json:
        facts = {"relaxation": relaxation, f"lower_{key}": lp.lower_mj, f"upper_{key}": lp.upper_mj}
        print_json(facts | {"gap": lp.gap, "instances": instances, "runtime_s": lp.runtime_s})
    else:
        print(f"{relaxation}: {lp.lower_mj:.6f} to {lp.upper_mj:.6f} {unit} (gap {lp.gap:.1e})")
        print(f"over {instances:,} instances, in {lp.runtime_s:.3g} s")
