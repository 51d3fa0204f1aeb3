"""The command that plays a schedule under other durations than it was planned on."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from emjs_core.support.errors import require
from sweep.cli.options import AsJson, JobsetPath, Objective, SchedulePath, table_options

if TYPE_CHECKING:
    from emjs_core import Execution


def execute(
    jobset: JobsetPath,
    schedule: SchedulePath,
    actual: Annotated[Path | None, typer.Option(help="The jobset as it really was.")] = None,
    start: Literal["planned", "early", "ready"] = "planned",
    draws: Annotated[int | None, typer.Option(help="Draw this many actual jobsets.")] = None,
    processing_cv: Annotated[float, typer.Option(help="The noise on processing times.")] = 0.0,
    transfer_cv: Annotated[float, typer.Option(help="The noise on sizes.")] = 0.0,
    factors: Annotated[Path | None, typer.Option(help="A table of measured factors.")] = None,
    factors_columns: Annotated[str | None, typer.Option(help="Such as {factor:slowdown}.")] = None,
    factors_encoding: Annotated[str | None, typer.Option(help="Such as cp1252.")] = None,
    factors_decimal: Literal["point", "comma"] | None = None,
    faults: Annotated[Path | None, typer.Option(help="A table of servers' faults.")] = None,
    faults_columns: Annotated[str | None, typer.Option(help="Such as {from_s:start}.")] = None,
    faults_encoding: Annotated[str | None, typer.Option(help="Such as cp1252.")] = None,
    faults_decimal: Literal["point", "comma"] | None = None,
    hardware: Annotated[Path | None, typer.Option(help="A table of prices and watts.")] = None,
    hardware_columns: Annotated[str | None, typer.Option(help="Such as {price:eur}.")] = None,
    hardware_encoding: Annotated[str | None, typer.Option(help="Such as cp1252.")] = None,
    hardware_decimal: Literal["point", "comma"] | None = None,
    position_error_m: Annotated[float, typer.Option(hidden=True)] = 0.0,
    seed: int = 0,
    objective: Objective = "energy",
    as_json: AsJson = False,
) -> None:
    """Show what a schedule really saves, on an actual jobset or on draws of noise.

    \b
    For example:
      emjs execute jobset.json schedule.json --draws 100 --processing-cv 0.1
    """
    import emjs_core
    from emjs_core.execution.executor import NO_POSITIONS
    from emjs_core.reading.inputs.factors import read_factors
    from emjs_core.reading.inputs.faults import read_faults
    from emjs_core.reading.inputs.hardware import read_hardware, require_listed
    from emjs_core.scenario.accounts import warnings
    from sweep.analysis.measures.available import headlines_in
    from sweep.analysis.measures.pricing import priced
    from sweep.analysis.measures.single import observation_of, values_in
    from sweep.cli.printing import print_json
    from sweep.console.messages import showing_warnings, warn

    has_one_source = draws is None if actual else (draws is not None or faults is not None)
    require(has_one_source, "give either --actual FILE or --draws N, or else --faults FILE alone.")
    require(not position_error_m, NO_POSITIONS)
    planned, assignments = emjs_core.load_jobset(jobset), emjs_core.load_schedule(schedule)
    options = table_options("factors", factors, factors_columns, factors_encoding, factors_decimal)
    table = read_factors(factors, options) if factors else None
    options = table_options("faults", faults, faults_columns, faults_encoding, faults_decimal)
    outages = read_faults(faults, options) if faults else None
    options = table_options(
        "hardware", hardware, hardware_columns, hardware_encoding, hardware_decimal
    )
    listed = read_hardware(hardware, options) if hardware else None
    if listed:
        require_listed(listed, (server.hardware for server in planned.servers))
    for text in warnings(each.account for each in (table, outages, listed) if each):
        warn(text)
    try:
        with showing_warnings():
            execution = emjs_core.execute(
                planned,
                assignments,
                emjs_core.load_jobset(actual) if actual else None,
                start=start,
                draws=1 if draws is None else draws,
                seed=seed,
                processing_cv=processing_cv,
                transfer_cv=transfer_cv,
                factors=table.values if table else None,
                objective=objective,
                faults=outages.values if outages else None,
            )
    except emjs_core.InfeasibleError as error:
        print(f"{schedule} is infeasible on {jobset}:\n{error}", file=sys.stderr)
        raise typer.Exit(1) from None
    planned_mj = emjs_core.check(planned, assignments, objective=objective).saved_energy_mj
    observation = priced(observation_of(execution, planned_mj), listed.kinds if listed else None)
    if draws:
        if not (processing_cv or transfer_cv or factors or faults):
            warn("the draws have no noise. Give --processing-cv, --transfer-cv or --factors.")
        _print_means(execution, planned_mj, values_in(observation), as_json)
    elif as_json:
        facts = {"saved_energy_mj": execution.saved_energy_mj, "planned_energy_mj": planned_mj}
        print_json(facts | {"outcomes": execution.outcomes, "measures": values_in(observation)})
    else:
        print(f"plans {planned_mj:.6f} mJ, and {execution}")
        for job, outcome in execution.outcomes.items():
            if outcome != "on_time":
                print(f"  {job!r}: {outcome}")
    if not as_json:
        shown = (
            f"{m.heading} {m.shown(observation)['value'].item():.4g}"
            for m in headlines_in(observation)
        )
        print(f"of all requests: {', '.join(shown) or 'there are none'}")


def _print_means(
    execution: "Execution", planned_mj: float, whole: dict[str, float], as_json: bool
) -> None:
    import pandas as pd

    from sweep.analysis.measures.catalogue import with_role
    from sweep.analysis.measures.measure import Role
    from sweep.analysis.statistics.estimates import ANY, INTERVAL, estimate
    from sweep.cli.printing import print_json, print_table

    draws, offloaded = len(execution.missed), len(execution.outcomes)
    measures = {"saved_energy_mj": execution.realized_energy_mj}
    measures |= {name: getattr(execution, name) for name in ("on_time", "local", "missed")}
    risk = with_role(Role.RISK, realized=True)
    measures[risk.name] = risk.compute(pd.DataFrame(measures))
    means, intervals = {}, {}
    for name, values in measures.items():
        within = {"saved_energy_mj": ANY, risk.name: risk.within}.get(name, (0, offloaded))
        means[name], low, high, _ = estimate(values, range(draws), within=within)
        intervals[name] = low, high
    if as_json:
        print_json(
            means
            | {
                "intervals": intervals,
                "draws": draws,
                "planned_energy_mj": planned_mj,
                "measures": whole,
            }
        )
    else:
        print(f"plans {planned_mj:.6f} mJ for {offloaded} offloaded jobs; over {draws} draws:")
        rows = [(name, mean, *intervals[name]) for name, mean in means.items()]
        print_table(["measure", "mean", *INTERVAL], rows, digits=6)
