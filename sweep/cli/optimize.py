"""The command that searches settings."""

import shlex
import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Annotated

import typer

from emjs_core.support.errors import require
from sweep.cli.options import AsJson, ConfigDir, Multirun, Overrides

if TYPE_CHECKING:
    from sweep.optimize.goal import Measured
    from sweep.optimize.outcome import Outcome

Objective = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A measure, or a searched key.")
]


def optimize(
    overrides: Overrides = None,
    maximize: Objective = None,
    minimize: Objective = None,
    requirements: Annotated[
        list[str] | None,
        typer.Option("--require", metavar="LIMIT", help="Such as 'ratio>=0.8'. May be repeated."),
    ] = None,
    budget: Annotated[int, typer.Option(help="The most points to try.")] = 24,
    as_json: AsJson = False,
    config_dir: ConfigDir = None,
    _multirun: Multirun = False,
) -> None:
    """Search settings for the best point, and measure that on fresh jobsets.

    A range is interval(A,B), int(interval(A,B)), tag(log,interval(A,B)), choice(), range() or a
    comma list. `emjs measures` lists the measures. Ratios and shares are fractions.
    """
    from sweep.cli.printing import print_json
    from sweep.console.messages import note, warn
    from sweep.console.redaction import redact_all
    from sweep.optimize.goal import parse_goal
    from sweep.optimize.search import search
    from sweep.optimize.space import Space
    from sweep.run.launching import how_to_resume
    from sweep.run.recorder import SweepStoppedError

    require(budget > 0, "--budget counts points, and should be at least 1.")
    space = Space(overrides or (), config_dir)
    goal = parse_goal(maximize or (), minimize or (), requirements or (), space.ranges)
    command = ["emjs", "optimize", *(overrides or ())]
    command += ["--maximize" if goal.maximize else "--minimize", goal.objective]
    command += [word for each in requirements or () for word in ("--require", each)]
    command += ["--budget", str(budget), *["--json"] * as_json]
    command += ["--config-dir", str(config_dir)] if config_dir else []
    resume = how_to_resume(command)
    try:
        with redirect_stdout(sys.stderr):  # A user's algorithm may print.
            outcome = search(space, goal, budget, command)
    except SweepStoppedError as error:
        note(f"error: stopped, since {error}\n{resume}")
        raise typer.Exit(1) from None
    if outcome.signal:
        note(f"Interrupted. {resume}")
        raise typer.Exit(128 + outcome.signal)
    if as_json:
        print_json(redact_all(outcome.facts()))
    else:
        _print_outcome(outcome)
    if as_json and not outcome.best:
        note(_headline(outcome))
    sys.stdout.flush()
    for warning in outcome.warnings():
        warn(warning)
    where = shlex.quote(outcome.output)
    note(f"\nLook further:\n  emjs report {where}")
    if space.config.tracking.enabled:
        note(f"  emjs ui {where}")
    raise typer.Exit(0 if outcome.best and not outcome.failed else 1)


def _print_outcome(outcome: "Outcome") -> None:
    from sweep.cli.printing import print_table
    from sweep.console.formats import show

    goal, keys = outcome.goal, list(outcome.tried[0].values)

    def remark(point: "Measured") -> str:
        return f"{point.failed} runs failed" if point.failed else "yes" * goal.met_by(point) or "no"

    ranked = sorted(filter(goal.judges, outcome.tried), key=goal.cost)
    rows = [
        (*map(show, point.values.values()), *map(point.mean, goal.measures), remark(point))
        for point in ranked + [point for point in outcome.tried if not goal.judges(point)]
    ]
    print_table([*keys, *goal.measures, "eligible"], rows)
    print(f"\n{_headline(outcome)}")
    if leader := outcome.best or outcome.closest:
        headings = ["measure", "in the search"]
        table: list[list[object]] = [[name, leader.mean(name)] for name in leader.measures]
        if (fresh := outcome.fresh) and not fresh.failed:
            headings += [f"on {fresh.jobsets} fresh jobsets", "95 % from", "to"]
            for row, name in zip(table, leader.measures, strict=True):
                row += fresh.measures.get(name, (None,) * 3)[:3]
        print_table(headings, table)


def _headline(outcome: "Outcome") -> str:
    from sweep.optimize.outcome import values_text

    goal, count = outcome.goal, len(outcome.tried)
    if outcome.best:
        return f"Best of {count} points: {values_text(outcome.best.values)}"
    if outcome.closest:
        wanted, closest = " and ".join(map(str, goal.requirements)), outcome.closest.values
        return f"None of {count} points meets {wanted}. The closest: {values_text(closest)}"
    return f"None of {count} points can win: each has failed runs, or lacks one of the measures."
