"""Commands that read sweeps."""

import os
import shlex
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from emjs_core.support.errors import require
from sweep.cli.options import SweepLocation
from sweep.console.redaction import redact


def query(
    sweep: SweepLocation,
    sql: Annotated[str, typer.Argument(metavar="SQL")],
    form: Annotated[Literal["table", "csv", "json"], typer.Option("--format")] = "table",
) -> None:
    """Run DuckDB SQL over trials, jobs, results, samples, steps, assignments and executions."""
    from sweep.cli.printing import print_json, print_table
    from sweep.console.formats import as_csv
    from sweep.store.tables import open_sweep

    table = open_sweep(sweep).query(sql)
    rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
    if form == "json":
        print_json(table.to_pylist())
    elif form == "csv":
        sys.stdout.write(as_csv(table.column_names, rows))
    else:
        print_table(table.column_names, rows, digits=8)


def ui(
    sweep: Annotated[str | None, typer.Argument(help="Use the store of this sweep.")] = None,
    port: int = 5000,
) -> None:
    """Serve MLflow's pages on this machine's loopback address."""
    from sweep.store.tables import open_sweep
    from sweep.tracking.location import ARTIFACTS, database_of, tracking_uri
    from sweep.tracking.relocation import settle, store_of

    uri = store_of(open_sweep(sweep)) if sweep else tracking_uri(None)
    if uri.startswith("http"):
        return print(f"The runs are on an MLflow server: open {redact(uri)}")
    if database := database_of(uri):
        fix = f"Make it: emjs track {shlex.quote(sweep)}" if sweep else None
        fix = fix or "Run a sweep first, or name one: emjs ui SWEEP"
        require(database.exists(), f"{database} does not exist. {fix}")
        settle(database)
    artifacts = (database.parent if database else Path.cwd()) / ARTIFACTS
    print(f"Open http://127.0.0.1:{port} (Ctrl-C stops it)", flush=True)
    server = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    server += ["--no-serve-artifacts", "--default-artifact-root", artifacts.as_uri()]
    environment = {"MLFLOW_DISABLE_TELEMETRY": "true", "MLFLOW_BACKEND_STORE_URI": uri}
    environment["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "false"
    command = [sys.executable, "-m", "mlflow", "server", *server]
    os.execve(sys.executable, command, os.environ | environment)


def status(sweep: SweepLocation) -> None:
    """Print a sweep's progress, its results so far, and its failures by cause."""
    from sweep.analysis.runs import load_runs
    from sweep.analysis.summary import failures
    from sweep.cli.printing import print_frame
    from sweep.cli.summary import print_summary
    from sweep.store.lock import is_locked
    from sweep.store.tables import is_complete, open_sweep

    opened = open_sweep(sweep)
    runs, planned = load_runs(opened), opened.manifest["planned"]
    done, failed, trials = len(runs.frame), failures(runs), runs.frame["trial_id"].nunique()
    state = "complete" if is_complete(opened) else "stopped; run its command to resume"
    print(f"{opened.folder}: {'running' if is_locked(opened.folder) else state}")
    print(
        f"{trials} of {planned['trials']} trials, {done} of {planned['results']} runs, "
        f"{done - len(runs.ok)} failed"
    )
    if done:
        print()
        print_summary(runs)
    if len(failed):
        print()
        print_frame(failed)
    raise typer.Exit(1 if len(failed) else 0)


def track(
    sweep: SweepLocation,
    uri: Annotated[str | None, typer.Option(help="Another store than the sweep's.")] = None,
    per_trial: Annotated[bool, typer.Option("--per-trial", help="Also one run a trial.")] = False,
) -> None:
    """Bring MLflow up to date from the tables. No run is ever logged twice."""
    from sweep.store.tables import open_sweep
    from sweep.tracking.tracker import catch_up, settings_of

    given = {"enabled": True, "uri": uri, "per_trial": per_trial}
    changes = {key: value for key, value in given.items() if value}
    opened = open_sweep(sweep)
    settings = settings_of(opened, **changes)
    if not catch_up(opened, settings):
        raise typer.Exit(1)
    print(redact(f"{settings.uri} is up to date."))
