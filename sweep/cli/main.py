"""The list of commands, and the exit status of each kind of failure."""

import sys
from typing import Annotated

import typer

from emjs_core.support.errors import InputError
from sweep.cli import (
    executing,
    inputs,
    inspecting,
    jobsets,
    merging,
    optimizing,
    reporting,
    running,
    viewing,
)
from sweep.console.redaction import redact

BAD_INPUT, FAILED = 2, 1

app = typer.Typer(
    help="Parameter sweeps for energy-saving job offloading in mobile-edge computing.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(running.run, running.submit, optimizing.optimize, merging.merge),
    *(viewing.status, viewing.query, reporting.report, reporting.compare),
    *(viewing.ui, viewing.track, reporting.show),
    *(
        jobsets.generate,
        jobsets.solve,
        jobsets.bound,
        jobsets.check,
        executing.execute,
        jobsets.algorithms,
    ),
    *(inspecting.inspect, inputs.trace, inputs.schema),
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(f"emjs {metadata.version('emjs-sweep')}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line."""
    try:
        app(prog_name="emjs")
    except InputError as error:
        _exit(str(error), BAD_INPUT)
    except OSError as error:
        _exit(str(error), BAD_INPUT if error.filename else FAILED)


def _exit(message: str, status: int) -> None:
    print(redact(f"error: {message}"), file=sys.stderr)
    sys.exit(status)
