"""Takes the rows that workers return, and saves them in the sweep's folder."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from sweep.config.schema import Limits
from sweep.console.messages import first_line, note, warn
from sweep.run.progress import Throughput
from sweep.run.signals import Interruption
from sweep.store.lp_cache import LpCache
from sweep.store.segments import SegmentWriter

if TYPE_CHECKING:
    from sweep.workers.batch import BatchRows

T = TypeVar("T")


class SweepStoppedError(Exception):
    """The sweep cannot go on. What was saved is intact."""


class Recorder:
    """Holds rows until they are saved, and counts them.

    Attributes
    ----------
    throughput
        What has finished, where, and how fast.
    """

    def __init__(
        self,
        writer: SegmentWriter,
        confirm_lock: Callable[[], None],
        limits: Limits,
        cache: LpCache | None,
    ) -> None:
        self.writer, self.confirm_lock = writer, confirm_lock
        self.limits, self.cache = limits, cache
        self.throughput = Throughput()
        self._failed_trials = self.failed_runs = self.executions = self._unexecuted = 0
        self._any_success = False
        self._first_error = self._execution_error = ""

    def take(self, batch_rows: "BatchRows") -> None:
        """Hold a batch's rows until the next `save`."""
        self.writer.add(batch_rows.rows)
        self.throughput.add(batch_rows.node, batch_rows.trials)
        results = batch_rows.rows["results"]
        failed = len(results) - results["error"].null_count
        self.failed_runs += failed
        self._any_success |= failed < len(results) or not failed
        if not self._any_success:
            self._failed_trials += batch_rows.trials
            self._first_error = self._first_error or results["error"][0].as_py()
        self.executions += len(batch_rows.rows["executions"])
        for error in batch_rows.execution_errors:
            self._unexecuted += 1
            self._execution_error = self._execution_error or error
        if self.cache:
            self._keep_lps(self.cache, batch_rows)

    def _keep_lps(self, cache: LpCache, batch_rows: "BatchRows") -> None:
        try:
            for trial_id, saved in batch_rows.lps.items():
                cache.save(trial_id, saved)
        except OSError as error:
            warn(f"lp.cache cannot be written, and is left as it is. {first_line(error)}")
            self.cache = None

    def stop_if_hopeless(self) -> None:
        """Raise if the first `limits.failures` trials have all failed."""
        limit = self.limits.failures
        if limit and not self._any_success and self._failed_trials >= limit:
            self.save(Interruption())
            raise SweepStoppedError(
                f"every run of the first {self._failed_trials} trials failed; limits.failures=null "
                f"goes on regardless. The first error: {self._first_error}"
            )

    def require_executed(self) -> None:
        """Raise if schedules could not be executed. No row records that, so a resume retries."""
        if self._unexecuted:
            raise SweepStoppedError(
                f"the schedules of {self._unexecuted:,} trials could not be executed. "
                f"The first error: {self._execution_error}"
            )

    def save(self, interruption: Interruption) -> None:
        """Save, waiting out an object store's outage with the rows in memory."""

        def write() -> None:
            self.confirm_lock()
            self.writer.save()

        if self.writer.unsaved:
            self.patiently(write, interruption, writing=True)

    def patiently(
        self, use: Callable[[], T], interruption: Interruption, writing: bool = False
    ) -> T:
        """Return what a use of the folder gives, once its object store answers."""
        folder, down_since = self.writer.folder, None
        verb, done = ("write to", "written") if writing else ("read", "read")
        while True:
            try:
                result = use()
            except OSError as error:
                if down_since is None and folder.remote:
                    warn(f"{folder} cannot be {done}; trying again. {first_line(error)}")
                down_since = down_since or time.monotonic()
                patient = time.monotonic() - down_since < self.limits.outage_s
                if not (folder.remote and patient) or interruption.signal:
                    raise SweepStoppedError(f"cannot {verb} {folder}: {error}") from None
                time.sleep(1)
            else:
                if down_since:
                    note(f"{folder} can be {done} again.")
                return result
