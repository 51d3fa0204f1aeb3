"""A driver in a process of its own, for callers whose Ray, signals and environment are theirs.

Ray reads its settings on import and allows one connection in a process, so nothing less would do.
With `cluster=none` there is no Ray, and the driver stays in the caller's process.
"""

import codecs
import os
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO, TypeVar, cast

from emjs_core.support.errors import InputError
from sweep.console.messages import warn
from sweep.console.redaction import redact
from sweep.processes import launch_connected, parent_connection

T = TypeVar("T")


def run_detached(overrides: Sequence[str], config_dir: Path | None) -> str:
    """Run a sweep, and return its `output`."""
    folder = ["--config-dir", str(config_dir)] if config_dir else []
    return detached(["emjs", "run", *overrides, *folder], partial(_sweep, overrides, config_dir))


def detached(command: list[str], job: Callable[[], T | None]) -> T:
    """Return what a job returns in the driver's process. What it raises is raised here.

    The job does what `command` would, and returns None if it was interrupted.
    """
    if {"cluster=none", "cluster.enabled=false"} & set(command):
        return _in_this_process(command, job)
    stderr = None if sys.stderr.isatty() else subprocess.PIPE
    driver, connection = launch_connected(__name__, stderr=stderr)
    with connection:
        relay = threading.Thread(target=_relay, args=[driver.stderr], daemon=True)
        relay.start()
        try:
            connection.send((command, job))
            outcome = connection.recv()
        except (EOFError, ConnectionError):
            outcome = RuntimeError(f"the sweep's driver ended with status {driver.wait()}.")
        except BaseException:
            driver.terminate()
            raise
        finally:
            driver.wait()
            relay.join(1)
    if isinstance(outcome, BaseException):
        raise outcome
    return cast(T, outcome)


def _in_this_process(command: list[str], job: Callable[[], T | None]) -> T:
    from sweep.run.launching import how_to_resume
    from sweep.run.recorder import SweepStoppedError

    try:
        outcome = job()
    except SweepStoppedError as error:
        message = f"stopped, since {error}\n{how_to_resume(command)}"
        raise SweepStoppedError(redact(message)) from None
    if outcome is None:
        raise KeyboardInterrupt(redact(how_to_resume(command)))
    return outcome


def _relay(messages: IO[bytes] | None) -> None:
    """Copy progress to wherever the caller's goes, such as a notebook's cell."""
    if messages:
        with messages:
            for text in codecs.iterdecode(messages, "utf-8", errors="replace"):
                sys.stderr.write(text)


def _drive(command: list[str], job: Callable[[], object]) -> object:
    """Return the job's result, or the exception to raise in the caller."""
    from sweep.run.recorder import SweepStoppedError

    try:
        return _in_this_process(command, job)
    except InputError as error:
        return InputError(redact(str(error)))
    except SweepStoppedError as error:
        return RuntimeError(*error.args)
    except KeyboardInterrupt as error:
        return error
    except Exception:
        return RuntimeError(redact(f"the sweep's driver failed.\n{traceback.format_exc()}"))


def _sweep(overrides: Sequence[str], config_dir: Path | None) -> str | None:
    from sweep.run.launching import Launch

    with ExitStack() as held:
        launch = Launch.checked(overrides, config_dir, held)
        sweep, interrupted = launch.run()
    if interrupted:
        return None
    counts = sweep.query("SELECT count(*) AS failed FROM results WHERE status != 'ok'")
    if failed := counts["failed"][0].as_py():
        warn(f"{failed:,} runs failed. `status` and `error` in the table `results` say why.")
    return launch.plan.output


def _stop_with(caller: Connection) -> None:
    caller.poll(None)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    caller = parent_connection()
    command, job = caller.recv()
    threading.Thread(target=_stop_with, args=[caller], daemon=True).start()
    with suppress(OSError, KeyboardInterrupt):
        caller.send(_drive(command, job))
