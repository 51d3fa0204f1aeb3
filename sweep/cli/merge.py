"""The command that joins sweeps."""

import shlex
from typing import Annotated

import typer


def merge(
    sweeps: Annotated[list[str], typer.Argument(metavar="SWEEP...", help="Folders or URIs.")],
    output: Annotated[str, typer.Option("--output", "-o", help="A new folder or URI.")],
) -> None:
    """Join sweeps into a new one. Shared runs appear once, and conflicts are refused.

    \b
    For example:
      emjs merge results/low results/high -o results/all
    """
    from sweep.console.messages import note
    from sweep.opened import open_sweep
    from sweep.run.rereading import require_one_reading
    from sweep.store.folder.folder import Folder
    from sweep.store.folder.merging import merge_sweeps

    command = ["emjs", "merge", *sweeps, "-o", output]
    sources = [open_sweep(each) for each in sweeps]
    require_one_reading(sources)
    merged = merge_sweeps(sources, Folder(output), command)
    trials, runs = (len(merged.table(name)) for name in ("trials", "results"))
    print(f"{merged.folder}: {trials} trials, {runs} runs")
    note(f"To see it in MLflow: emjs track {shlex.quote(merged.folder.name)}")
