"""Generates a point's jobsets, with the user's generator if the point has one."""

import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from emjs_core.plugins.classes import place_of
from emjs_core.scenario.network.city import City
from emjs_core.scenario.settings import Workload
from emjs_core.scenario.workloads.generation import generate
from emjs_core.scenario.workloads.sampling import Generated
from emjs_core.support import clock
from emjs_core.support.errors import InputError
from sweep.plan.data_files import with_plugin
from sweep.plan.work import Variant

POLL_S = 0.1


class _OutOfTime(BaseException):
    """It is no `Exception`, so that a generator's own handlers let it pass."""


def generate_with(
    generator: Variant | None,
    city: City,
    workload: Workload,
    seed: int,
    shared: Mapping[str, Any] | None = None,
    time_s: float | None = None,
) -> Generated:
    """Return a jobset. Whatever a user's generator does wrong is an error that names its file.

    `shared` has the generator's data files by their hashes, for a node that lacks them.
    """
    if generator is None:
        return generate(city, workload, seed)
    source = generator.source
    try:
        with _time_limit(time_s):
            return with_plugin(
                generator, shared or {}, lambda own: generate(city, workload, seed, own)
            )
    except _OutOfTime as error:
        cause = f"stopped at the time limit of {time_s:g} s (limits.time_s)."
        raise InputError(f"{place_of(error, source)}: {cause}") from None
    except InputError as error:
        raise InputError(f"{place_of(error, source)}: {error}") from None
    except (Exception, SystemExit) as error:
        raise InputError(f"{place_of(error, source)}: {type(error).__name__}: {error}") from error


@contextmanager
def _time_limit(time_s: float | None) -> Iterator[None]:
    """Interrupt the block after so many seconds. A generator also runs outside the sandbox."""
    if not time_s or threading.current_thread() is not threading.main_thread():
        yield
        return
    deadline = clock.now() + time_s

    def check(*_: object) -> None:
        if clock.now() > deadline:
            raise _OutOfTime

    handler = signal.signal(signal.SIGALRM, check)
    timer = signal.setitimer(signal.ITIMER_REAL, POLL_S, POLL_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)
