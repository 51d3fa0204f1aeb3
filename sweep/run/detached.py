"""A driver in a process of its own, for callers whose Ray, signals and environment are theirs.

Ray reads its settings on import and allows one connection in a process, so nothing less would do.
"""

import codecs
import os
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO

from emjs_core.support.collector import exempt_from_collection
from emjs_core.support.errors import InputError
from sweep.console.messages import warn
from sweep.console.redaction import redact
from sweep.processes import launch_connected, parent_connection
from sweep.tracking.spawning import early_helper


def run_detached(overrides: Sequence[str], config_dir: Path | None) -> str:
    """Run a sweep, and return its `output`. What the driver raises is raised here."""
    stderr = None if sys.stderr.isatty() else subprocess.PIPE
    driver, connection = launch_connected(__name__, stderr=stderr)
    with connection:
        relay = threading.Thread(target=_relay, args=[driver.stderr], daemon=True)
        relay.start()
        try:
            connection.send((overrides, config_dir))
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
    return str(outcome)


def _relay(messages: IO[bytes] | None) -> None:
    """Copy progress to wherever the caller's goes, such as a notebook's cell."""
    if messages:
        with messages:
            for text in codecs.iterdecode(messages, "utf-8", errors="replace"):
                sys.stderr.write(text)


def _drive(overrides: Sequence[str], config_dir: Path | None) -> str | BaseException:
    with exempt_from_collection():
        from sweep.run.launching import Launch
        from sweep.run.recorder import SweepStoppedError

    try:
        with ExitStack() as held:
            launch = Launch.checked(overrides, config_dir, held)
            sweep, interrupted = launch.run()
    except InputError as error:
        return InputError(redact(str(error)))
    except SweepStoppedError as error:
        return RuntimeError(redact(f"stopped, since {error}\n{launch.how_to_resume}"))
    except Exception:
        return RuntimeError(redact(f"the sweep's driver failed.\n{traceback.format_exc()}"))
    if interrupted:
        return KeyboardInterrupt(redact(launch.how_to_resume))
    counts = sweep.query("SELECT count(*) AS failed FROM results WHERE status != 'ok'")
    if failed := counts["failed"][0].as_py():
        warn(f"{failed:,} runs failed. `status` and `error` in the table `results` say why.")
    return launch.plan.output


def _stop_with(caller: Connection) -> None:
    caller.poll(None)
    os.kill(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    caller = parent_connection()
    request = caller.recv()
    threading.Thread(target=_stop_with, args=[caller], daemon=True).start()
    with suppress(OSError, KeyboardInterrupt), early_helper(request[0]):
        caller.send(_drive(*request))
