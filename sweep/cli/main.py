"""The list of commands, and the exit status of each kind of failure."""

import errno
import sys
from contextlib import suppress
from typing import Annotated

import typer

from emjs_core.support.errors import InputError
from sweep.cli.algorithms import algorithms
from sweep.cli.bound import bound
from sweep.cli.check import check
from sweep.cli.compare import compare
from sweep.cli.execute import execute
from sweep.cli.generate import generate
from sweep.cli.inspect import inspect
from sweep.cli.measures import measures
from sweep.cli.merge import merge
from sweep.cli.optimize import optimize
from sweep.cli.profile import profile
from sweep.cli.query import query
from sweep.cli.report import report
from sweep.cli.run import run
from sweep.cli.schema import schema
from sweep.cli.show import show
from sweep.cli.solve import solve
from sweep.cli.status import status
from sweep.cli.submit import submit
from sweep.cli.trace import trace
from sweep.cli.track import track
from sweep.cli.ui import ui
from sweep.console.redaction import redact

BAD_INPUT, FAILED = 2, 1
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

app = typer.Typer(
    help="Parameter sweeps for energy-saving job offloading in mobile-edge computing.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(run, submit, optimize, merge),
    *(status, query, report, compare, measures, ui, track, show),
    *(generate, solve, bound, check, execute, algorithms),
    *(profile, inspect, trace, schema),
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
        try:
            app(prog_name="emjs")
        finally:
            _flush_output()
    except InputError as error:
        _exit(str(error), BAD_INPUT)
    except OSError as error:
        if error.errno in NO_ROOM:
            what = error.filename or "the output or a temporary file"
            fix = "Make room there, then run the same command again."
            _exit(f"cannot write {what}: {error.strerror}. {fix}", FAILED)
        _exit(str(error), BAD_INPUT if error.filename else FAILED)


def _flush_output() -> None:
    """Meet a full disk now, and not while Python exits."""
    try:
        print(end="", flush=True)
    except OSError as error:
        with suppress(OSError):
            sys.stdout.close()
        if error.errno in NO_ROOM:
            raise


def _exit(message: str, exit_status: int) -> None:
    print(redact(f"error: {message}"), file=sys.stderr)
    sys.exit(exit_status)
