"""The command that searches settings."""

import math
import shlex
import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Any

import typer

from sweep.cli.options import (
    Across,
    Aim,
    AsJson,
    Budget,
    ConfigDir,
    Multirun,
    Overrides,
    Requirements,
)
from sweep.optimize.request import Request

if TYPE_CHECKING:
    from sweep.optimize.outcome import Outcome


def optimize(
    overrides: Overrides = None,
    maximize: Aim = None,
    minimize: Aim = None,
    requirements: Requirements = None,
    across: Across = None,
    budget: Budget = None,
    as_json: AsJson = False,
    config_dir: ConfigDir = None,
    _multirun: Multirun = False,
) -> None:
    """Search settings for the best point, and confirm that on fresh jobsets.

    A range is interval(A,B), int(interval(A,B)), tag(log,interval(A,B)), choice(), range() or a
    comma list. `emjs measures` lists the measures. Ratios and shares are fractions.

    \b
    For example:
      emjs optimize 'algorithms=[lhjs]' params.lhjs.kappa=2,4,8 --maximize ratio
    """
    from sweep.cli.printing import print_json
    from sweep.console.messages import note, warn
    from sweep.console.redaction import redact_all
    from sweep.optimize.search import search
    from sweep.run.launching import how_to_resume
    from sweep.run.recorder import SweepStoppedError

    aims = (maximize or (), minimize or (), requirements or (), across or ())
    request = Request(overrides or (), *aims, budget, config_dir)
    space, goal = request.parsed()
    command = [*request.command, "--json"] if as_json else request.command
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
        note(outcome.headline)
    sys.stdout.flush()
    for warning in outcome.warnings():
        warn(warning)
    where = shlex.quote(outcome.output)
    note(f"\nLook further:\n  emjs report {where}")
    if space.config.tracking.enabled:
        note(f"  emjs ui {where}")
    raise typer.Exit(0 if outcome.best and not outcome.failed else 1)


def _print_outcome(outcome: "Outcome") -> None:
    """Print the points, and then what the goal asked about."""
    from sweep.analysis.stored_search import is_about_network
    from sweep.console.formats import cell_text

    facts = outcome.facts()
    _print_points(outcome)
    print(f"\n{outcome.headline}")
    if outcome.best or outcome.closest:
        _print_objective(outcome)
        if outcome.goal.requirements:
            _print_requirements(facts["requirements"])
    if outcome.warm_up_s:
        print(
            f"The fresh jobsets last {outcome.confirmed_s:g} s. Shares and latencies leave out the "
            f"first {outcome.warm_up_s:g} s."
        )
    if outcome.network and is_about_network(facts):
        _print_network(outcome.network)
    if facts["proof"]["statement"]:
        print(f"\n{cell_text(facts['proof']['statement'])}")


def _print_points(outcome: "Outcome") -> None:
    from sweep.cli.printing import print_table
    from sweep.console.formats import show

    goal = outcome.goal
    judged = sorted(
        zip(outcome.tried, outcome.verdicts(), strict=True),
        key=lambda pair: goal.cost(pair[0]) if goal.judges(pair[0]) else math.inf,
    )
    rows = [
        (*map(show, point.values.values()), *map(point.mean, goal.measures), verdict)
        for point, verdict in judged
    ]
    print_table([*outcome.tried[0].values, *goal.measures, "verdict"], rows)


def _print_objective(outcome: "Outcome") -> None:
    from sweep.analysis.statistics.estimates import INTERVAL, UNKNOWN
    from sweep.cli.printing import print_table

    leader = outcome.best or outcome.closest
    objective = outcome.goal.objective
    if not leader or objective not in outcome.goal.measures:
        return
    headings = ["measure, in its worst case" if outcome.across else "measure", "in the search"]
    table = [[name, leader.mean(name)] for name in leader.names(objective)]
    if outcome.fresh:
        headings += [f"on {outcome.fresh.jobsets} fresh jobsets", *INTERVAL]
        for row, name in zip(table, leader.names(objective), strict=True):
            row += outcome.fresh.measures.get(name, UNKNOWN)[:3]
    print_table(headings, table)


def _print_requirements(checks: list[dict[str, Any]]) -> None:
    from sweep.analysis.statistics.estimates import INTERVAL
    from sweep.cli.printing import print_table
    from sweep.console.formats import show

    mean = "fresh mean" if checks[0]["fresh"] else "mean"
    headings = ["requirement", *checks[0]["case"], mean, *INTERVAL]
    rows = [
        [
            each["require"],
            *map(show, each["case"].values()),
            each["mean"],
            each["low"],
            each["high"],
        ]
        for each in checks
    ]
    if any(each["worst_failure"] for each in checks):
        headings.append("worst with down")
        for row, each in zip(rows, checks, strict=True):
            row.append(", ".join(each["worst_failure"] or ["none"]))
    print()
    print_table(headings, rows)


def _print_network(network: dict[str, Any]) -> None:
    from sweep.cli.printing import print_table
    from sweep.console.formats import cell_text

    sites: dict[str, list[str]] = {}
    for server in network["servers"]:
        sites.setdefault(server["hardware"], []).append(f"{server['id']} at {server['at']}")
    print()
    print_table(
        ["hardware", "servers", "where"],
        [(kind, len(names), ", ".join(names)) for kind, names in sites.items()],
    )
    for key, line in (("cost", "Cost: {}"), ("power_w", "Power: {} W")):
        if network[key] is not None:
            print(line.format(cell_text(network[key])))
    if network["overrides"]:
        print(f"To load this network: {cell_text(shlex.join(network['overrides']))}")
