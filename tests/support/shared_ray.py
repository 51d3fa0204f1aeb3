"""Runs commands in one lasting process with one Ray, which spares each of them Ray's start.

Workers keep their own working folder and environment, and what they print is not returned. A test
about those, about signals or about Ray's start uses `emjs`.
"""

import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, nullcontext
from functools import cache
from multiprocessing import get_context

from tests.support.command import captured

_held = ExitStack()


def emjs_on_ray(*arguments, cwd, status=0):
    """Like `emjs`. `SLOW_ALGORITHM` makes no pause here."""
    done = _process().submit(captured, arguments, cwd).result(timeout=400)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def stop_ray():
    if _process.cache_info().currsize:
        with _process() as process:
            _process.cache_clear()
            process.submit(_disconnect).result()


@cache
def _process():
    return ProcessPoolExecutor(1, get_context("spawn"), _connect)


def _connect():
    from sweep.config.schema import Cluster
    from sweep.run import driver

    os.environ["PAUSE_S"] = "0"
    os.chdir(_held.enter_context(tempfile.TemporaryDirectory()))
    _held.enter_context(driver.connected(Cluster(address=None, workers=2)))
    driver.connected = nullcontext


def _disconnect():
    _held.close()
