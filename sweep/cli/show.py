"""The command that draws a jobset and its schedule."""

import shlex
from pathlib import Path
from typing import Annotated, Literal

import typer

from emjs_core.support.errors import require
from sweep.cli.options import Objective, picture_kind, table_options


def show(
    source: Annotated[str, typer.Argument(metavar="JOBSET|SWEEP")],
    schedule: Annotated[Path | None, typer.Argument(help="A schedule file.")] = None,
    trial: Annotated[str, typer.Option(help="A sweep's trial id, or its beginning.")] = "",
    algorithm: Annotated[
        str | None, typer.Option("--algorithm", "-a", help="Whose stored schedule; else the best.")
    ] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="A PNG, PDF or SVG file.")] = Path(
        "show.png"
    ),
    export: Annotated[
        Path | None, typer.Option(help="Also write the jobset, and what repeats the run, here.")
    ] = None,
    draw: Annotated[
        int | None, typer.Option(help="Which of a sweep's stored draws; else the first.")
    ] = None,
    setting: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Which stored execution setting. May be repeated."),
    ] = None,
    actual: Annotated[
        Path | None, typer.Option(help="Execute the schedule on this jobset file.")
    ] = None,
    faults: Annotated[
        Path | None, typer.Option(help="Execute the schedule with this table of servers' faults.")
    ] = None,
    faults_columns: Annotated[str | None, typer.Option(help="Such as {from_s:start}.")] = None,
    faults_encoding: Annotated[str | None, typer.Option(help="Such as cp1252.")] = None,
    faults_decimal: Literal["point", "comma"] | None = None,
    start: Annotated[
        Literal["planned", "early", "ready"] | None, typer.Option(help="When operations may start.")
    ] = None,
    objective: Objective = "energy",
    from_ms: Annotated[float | None, typer.Option(help="Where the timeline begins.")] = None,
    to_ms: Annotated[
        float | None, typer.Option(help="Where it ends; a long jobset is otherwise cut short.")
    ] = None,
) -> None:
    """Draw a timeline per machine, and a map, of a jobset or a stored trial, and its execution.

    \b
    For example:
      emjs show results/default -a lbs -o lbs.png
      emjs show jobset.json schedule.json -o schedule.png
    """
    import emjs_core
    from emjs_core.drawing.time_span import span_of
    from emjs_core.model.objective import checked_objective
    from emjs_core.model.schedule import save_schedule
    from emjs_core.reading.inputs.faults import read_faults
    from emjs_core.support.files import write_atomically
    from sweep.analysis.replay.stored_algorithm import export_recipe
    from sweep.analysis.replay.stored_execution import Played, stored_execution
    from sweep.analysis.replay.stored_trial import (
        first_solved,
        stored_run,
        stored_schedule,
        stored_trial,
    )
    from sweep.console.messages import note, warn
    from sweep.opened import open_sweep
    from sweep.report.figures.drawing import draw_jobset
    from sweep.report.figures.style import render, styled

    kind = picture_kind(output)
    assignments = emjs_core.load_schedule(schedule) if schedule else None
    in_sweep = "://" in source or Path(source).is_dir()
    executed = None
    options = table_options("faults", faults, faults_columns, faults_encoding, faults_decimal)
    table = read_faults(faults, options) if faults else None
    for text in table.account.warnings() if table else ():
        warn(text)
    played_on = [path.name for path in (actual, faults) if path]
    executes = played_on or setting or draw is not None
    if played_on or schedule or not in_sweep:
        cause = "--draw and --setting choose a sweep's stored execution"
        require(draw is None and not setting, f"{cause}: give them a sweep, and no file.")
        require(played_on or not start, "--start needs --actual or --faults: what really happened.")
    if in_sweep:
        sweep = open_sweep(source)
        made = stored_trial(sweep, trial or first_solved(sweep, algorithm))
        title = made.id
        jobset = made.jobset
        city = made.city
        note(f"Trial {title}, with the seed {made.seed}.")
        run = None if schedule else stored_run(sweep, made.id, algorithm)
        if run and run["status"] != "ok":
            title = f"{title}, {run['label']}: no schedule ({run['status']})"
            cause = run["error"].partition("\n")[0]
            require(
                not executes,
                f"{run['label']} failed on trial {made.id}, so it has no schedule to execute. "
                f"Its status is {run['status']}: {cause}",
            )
            warn(f"{run['label']} has no stored schedule ({run['status']}): {cause}")
        elif run:
            planned_for = checked_objective(run["objective"])
            cause = f"{run['label']} was planned for {planned_for}. Name another with --algorithm."
            require(objective in ("energy", planned_for), cause)
            objective = planned_for
            title = f"{title}, {run['label']}"
            assignments = stored_schedule(sweep, run)
        if run and export:
            note(f"To repeat this run: {shlex.join(export_recipe(sweep, run, export))}")
        if run and assignments is not None and not played_on:
            choices = [*(setting or ()), *([f"start={start}"] if start else ())]
            executed = stored_execution(sweep, made, run["label"], assignments, choices, draw)
    else:
        require(not (trial or algorithm), "--trial and --algorithm choose from a sweep's folder.")
        title = Path(source).name
        jobset = emjs_core.load_jobset(source)
        city = None
    require(assignments is not None or not executes, "there is no schedule to execute: name one.")

    verdict = None
    if assignments is not None:
        verdict = emjs_core.check(jobset, assignments, objective=objective)
        saved = f"saves {verdict.saved_energy_mj:.0f} mJ" if verdict.feasible else "INFEASIBLE"
        title += f": {len(assignments or ())} of {len(jobset.jobs)} jobs offloaded, {saved}"
    span = span_of(jobset, from_ms, to_ms, verdict)
    if to_ms is None and (span.last < jobset.horizon or (from_ms is None and span.first > 1)):
        note(f"Showing {span.describe(jobset)}. --from-ms and --to-ms choose another part.")
    if played_on and verdict and verdict.feasible:
        happened = emjs_core.load_jobset(actual) if actual else None
        listed = table.values if table else ()
        start = start or "planned"
        execution = emjs_core.execute(
            jobset, assignments or (), happened, start=start, objective=objective, faults=listed
        )
        executed = Played(f"{', '.join(played_on)}, start={start}", execution, listed)
    with styled():
        figure = draw_jobset(jobset, verdict, city, title, span, executed, assignments or ())
        write_atomically(output, render(figure, kind, dpi=150))
    if export:
        jobset.save(export / "jobset.json")
        if verdict and assignments is not None:
            energy_mj = verdict.saved_energy_mj if verdict.feasible else None
            save_schedule(assignments, energy_mj, export / "schedule.json")
    print(output)
    if verdict and not verdict.feasible:
        print(verdict)
        raise typer.Exit(1)
