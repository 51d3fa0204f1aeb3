"""Runs trials in a child process, so that limits are enforced from outside.

A hang, a crash or a memory hog then costs one algorithm's run, or one measuring: the stages before
it have been reported, and a new child does those after it.
"""

import math
import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

import psutil

from sweep.plan.work import Work, WorkSettings
from sweep.processes import SINGLE_THREADED, USERS_HOME, Child, launch_connected
from sweep.workers.memory import is_exhausting
from sweep.workers.scratch import Scratch
from sweep.workers.trial import Stage, after, failed_run, failed_trial

POLL_S = 0.05
WARY_AFTER_LOSSES = 2
"""A trial that has lost this many workers may take memory too fast to be stopped near the end."""


class _StoppedError(Exception):
    def __init__(self, status: str, cause: str) -> None:
        super().__init__(cause)
        self.status = status


class Sandbox:
    """A child process that is reused until it has to be stopped."""

    def __init__(self) -> None:
        self._child: _Child | None = None

    def run(
        self, work: Work, settings: WorkSettings, fetch: Callable[[str], bytes]
    ) -> Iterator[Stage]:
        """Yield a trial's stages. `fetch` returns the pickled files with some key."""
        retries = settings.retries
        wary = work.workers_lost >= WARY_AFTER_LOSSES
        while work.is_left or not work.known:
            prepared = False
            try:
                child = self._child = self._child or _Child()
                child.send(work, settings, fetch)
                while work.is_left or not prepared:
                    time_s = settings.time_s if prepared and _runs_next(work) else None
                    stage = child.receive(time_s, settings.memory_mb, wary)
                    yield stage
                    work = after(work, stage)
                    prepared = True
                    if stage.variants or stage.reactions or stage.measurings:
                        retries = settings.retries
            except _StoppedError as error:
                self.close()
                if error.status == "error" and retries:
                    retries -= 1
                    continue
                if prepared and work.known and _runs_next(work):
                    stage = failed_run(work, error.status, str(error))
                else:
                    stage = failed_trial(work, error.status, str(error))
                yield stage
                work = after(work, stage)
                retries = settings.retries
            except BaseException:  # The child may be mid-trial: its next answer would be wrong.
                self.close()
                raise

    def close(self) -> None:
        """End the child and whatever it started."""
        if self._child:
            self._child.kill()
        self._child = None


def _runs_next(work: Work) -> bool:
    """Return whether the next stage runs an algorithm or a user's measure."""
    return bool(work.variants or ((work.reactions or work.measurings) and not work.executions))


class _Child:
    def __init__(self) -> None:
        self.scratch = Scratch()
        variables = SINGLE_THREADED | {"TMPDIR": str(self.scratch.path)}
        if USERS_HOME in os.environ:
            variables["HOME"] = os.environ[USERS_HOME]
        self.process, self.connection = launch_connected(
            "sweep.workers.child", str(os.getpid()), variables=variables, start_new_session=True
        )
        self.files_sent: set[str] = set()

    def send(self, work: Work, settings: WorkSettings, fetch: Callable[[str], bytes]) -> None:
        files = {key: fetch(key) for key in work.shared_keys - self.files_sent}
        self.files_sent.update(files)
        with suppress(ConnectionError):  # `receive` reports the death.
            self.connection.send((work, settings, files))

    def receive(self, time_s: float | None, memory_mb: float | None, wary: bool) -> Stage:
        """Wait for the next stage. Time in which the child compiles does not count."""
        left_s = time_s or math.inf
        compiling = False
        last = time.monotonic()
        while True:
            ready = self.connection.poll(POLL_S)
            now = time.monotonic()
            left_s -= 0 if compiling else now - last
            last = now
            if ready:
                try:
                    message = self.connection.recv()
                except (EOFError, OSError):
                    raise self.crash() from None
                if isinstance(message, Stage):
                    return message
                compiling = message
            elif self.process.poll() is not None:
                raise self.crash()
            if left_s < 0:
                raise _StoppedError("timeout", f"stopped at the time limit of {time_s:g} s")
            if memory_mb and self.memory_mb() > memory_mb:
                raise _StoppedError("error", f"out of memory: over the cap of {memory_mb:g} MB")
            if is_exhausting(self.process.pid, wary):
                raise _StoppedError("error", "out of memory: it was exhausting the node's memory")

    def memory_mb(self) -> float:
        try:
            process = psutil.Process(self.process.pid)
            family = [process, *process.children(recursive=True)]
            return float(sum(member.memory_info().rss for member in family) / 2**20)
        except psutil.Error:
            return 0.0

    def crash(self) -> _StoppedError:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(timeout=5)
        code = self.process.returncode or 0
        cause = f"exit status {code}" if code >= 0 else signal.Signals(-code).name
        if code == -signal.SIGKILL:
            cause += ", which the system sends when memory runs out"
        return _StoppedError("error", f"the process crashed with {cause}")

    def kill(self) -> None:
        Child(self.process, self.connection).kill_session()
        self.scratch.remove()
