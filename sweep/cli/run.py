"""The command that runs or resumes a sweep."""

import shlex
from contextlib import ExitStack
from typing import TYPE_CHECKING, Annotated

import typer

from sweep.cli.options import ConfigDir, Multirun, Overrides

if TYPE_CHECKING:
    from sweep.analysis.runs import Runs
    from sweep.plan.trials import Plan
    from sweep.store.reader import SweepReader


def run(
    overrides: Overrides = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only print the plan.")] = False,
    config_dir: ConfigDir = None,
    _multirun: Multirun = False,
) -> None:
    """Run or resume a sweep. A comma list or range() in an override is an axis.

    \b
    For example:
      emjs run workload.jobs=60,160 'algorithms=[lhjs,lbs]' output=results/mine
    """
    from sweep.console.messages import note
    from sweep.run.launching import Launch
    from sweep.run.recorder import SweepStoppedError

    with ExitStack() as held:
        launch = Launch.checked(overrides or (), config_dir, None if dry_run else held)
        if dry_run:
            from sweep.cli.dry_run import print_dry_run

            return print_dry_run(launch.inputs)
        try:
            sweep, signal = launch.run()
        except SweepStoppedError as error:
            note(f"error: stopped, since {error}\n{launch.how_to_resume}")
            raise typer.Exit(1) from None
    if signal:
        note(f"Interrupted. {launch.how_to_resume}")
        raise typer.Exit(128 + signal)
    raise typer.Exit(0 if _print_outcome(launch.plan, sweep) else 1)


def _print_outcome(plan: "Plan", sweep: "SweepReader") -> bool:
    """Print the plan's results and where to go next. Return whether nothing failed."""
    from sweep.analysis.runs import load_runs
    from sweep.analysis.summary import failures
    from sweep.cli.printing import print_frame
    from sweep.cli.summary import print_summary
    from sweep.console.messages import note

    trial_ids = {trial.id for trial, _ in plan.trials()}
    runs = load_runs(sweep, trial_ids, {variant.key for variant in plan.variants})
    print_summary(runs)
    failed = failures(runs, [each.source.name for each in plan.measures])
    if len(failed):
        print("\nFailures (retry_failed=true runs them again):")
        print_frame(failed.head(10))
    where = shlex.quote(sweep.folder.name)
    sql = f"SELECT algorithm, params, avg({_leading_column(runs)}) FROM results GROUP BY ALL"
    note(f"\nLook further:\n  emjs report {where}\n  emjs query {where} '{sql}'")
    if plan.config.tracking.enabled:
        note(f"  emjs ui {where}")
    return failed.empty


def _leading_column(runs: "Runs") -> str:
    """Return the column of `results` that ranks the runs. Without a bound they have no ratio."""
    if runs.frame["ratio"].notna().any():
        return "ratio"
    return "served_weight" if (runs.frame["objective"] == "jobs").all() else "saved_energy_mj"
