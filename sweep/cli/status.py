"""The command that prints how far a sweep has come."""

import typer

from sweep.cli.options import MeasureNames, SweepLocation


def status(sweep: SweepLocation, measures: MeasureNames = None) -> None:
    """Print a sweep's progress, its results so far, and its failures by cause.

    \b
    For example:
      emjs status results/default --measure latency_p99_ms
    """
    from sweep.analysis.measures.catalogue import measures_named
    from sweep.analysis.runs import known_measures, load_runs
    from sweep.analysis.summary import failures
    from sweep.cli.printing import print_frame
    from sweep.cli.summary import print_summary
    from sweep.opened import open_sweep
    from sweep.store.folder.lock import is_locked
    from sweep.store.reader import is_complete

    opened = open_sweep(sweep)
    asked = measures_named(measures, opened.manifest)
    runs, planned = load_runs(opened), opened.manifest["planned"]
    done, failed, trials = len(runs.frame), failures(runs), runs.frame["trial_id"].nunique()
    asked = known_measures(runs, asked if len(runs.ok) else (), opened)
    state = "complete" if is_complete(opened) else "stopped; run its command to resume"
    print(f"{opened.folder}: {'running' if is_locked(opened.folder) else state}")
    print(
        f"{trials} of {planned['trials']} trials, {done} of {planned['results']} runs, "
        f"{done - len(runs.ok)} failed"
    )
    if done:
        print()
        print_summary(runs, asked)
    if len(failed):
        print()
        print_frame(failed)
    raise typer.Exit(1 if len(failed) else 0)
