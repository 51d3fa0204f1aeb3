"""The command that serves MLflow's pages."""

import os
import shlex
import socket
import sys
from pathlib import Path
from typing import Annotated

import typer

from emjs_core.support.errors import InputError, require
from sweep.console.redaction import redact


def ui(
    sweep: Annotated[str | None, typer.Argument(help="Use the store of this sweep.")] = None,
    port: Annotated[int, typer.Option(min=1, max=65535)] = 5000,
) -> None:
    """Serve MLflow's pages on this machine's loopback address.

    \b
    For example:
      emjs ui results/default --port 5001
    """
    os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
    from sweep.opened import open_sweep
    from sweep.tracking.address import runs_page
    from sweep.tracking.location import ARTIFACTS, database_of, tracking_uri
    from sweep.tracking.relocation import settle, store_of
    from sweep.tracking.revision import require_current_revision

    opened = open_sweep(sweep) if sweep else None
    uri = store_of(opened) if opened else tracking_uri(None)
    if uri.startswith("http"):
        return print(f"The runs are on an MLflow server: open {redact(uri)}")
    require_current_revision(uri)
    if database := database_of(uri):
        fix = "Run a sweep first, or name one: emjs ui SWEEP"
        if sweep:
            fix = f"Make it: emjs track {shlex.quote(sweep)}"
        require(database.exists(), f"{database} does not exist. {fix}")
        settle(database)
    artifacts = (database.parent if database else Path.cwd()) / ARTIFACTS
    _require_free(port)
    page = runs_page(uri, opened.manifest["config"]["tracking"]["experiment"] if opened else None)
    print(f"Open http://127.0.0.1:{port}/{page} (Ctrl-C stops it)", flush=True)
    server = ["--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
    server += ["--no-serve-artifacts", "--default-artifact-root", artifacts.as_uri()]
    environment = {"MLFLOW_BACKEND_STORE_URI": uri}
    environment["MLFLOW_SERVER_ENABLE_JOB_EXECUTION"] = "false"
    command = [sys.executable, "-m", "mlflow", "server", *server]
    os.execve(sys.executable, command, os.environ | environment)


def _require_free(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        raise InputError(f"port {port}: {cause}. Choose another with --port.") from None
