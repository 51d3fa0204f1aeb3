"""Takes the rows that workers return, and saves them in the sweep's folder."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Self, TypeVar

from tenacity import Retrying, retry_if_exception, wait_fixed

from sweep.config.schema import Limits
from sweep.console.messages import first_line, note, warn
from sweep.run.progress import Throughput
from sweep.run.signals import Interruption
from sweep.store.folder.lp_cache import LpCache
from sweep.store.tables.packing import Packed, unpack
from sweep.store.tables.segments import SegmentWriter

if TYPE_CHECKING:
    from sweep.workers.batch import BatchRows

T = TypeVar("T")
SAVE_EVERY_S = 3.0
SAVE_EVERY_BYTES = 2**26


class SweepStoppedError(RuntimeError):
    """The sweep cannot go on. What was saved is intact."""


class Recorder:
    """Holds rows until they are saved, and counts them. Leaving it waits for a save under way.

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
        self.writer = writer
        self.confirm_lock = confirm_lock
        self.limits = limits
        self.cache = cache
        self.throughput = Throughput()
        self._failed_trials = self.failed_runs = self.executions = self._unexecuted = 0
        self._any_success = False
        self._first_error = self._execution_error = ""
        self._held: list[Packed] = []
        self._held_bytes = 0
        self._saver = ThreadPoolExecutor(1)
        self._saved_at = time.monotonic()
        self._saving: Future[None] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._saver.shutdown()

    def take(self, batch_rows: "BatchRows") -> None:
        """Hold a batch's rows until the next `save`."""
        self._held.append(batch_rows.rows)
        self._held_bytes += sum(map(len, batch_rows.rows.values()))
        self.throughput.add(batch_rows.node, batch_rows.trials)
        if not batch_rows.rows and not batch_rows.execution_errors:  # A signal cut it short.
            return
        results = unpack([batch_rows.rows], ["results"])["results"]
        failed = len(results) - results["error"].null_count
        self.failed_runs += failed
        self._any_success |= failed < len(results) or not failed
        if not self._any_success:
            self._failed_trials += batch_rows.trials
            self._first_error = self._first_error or results["error"][0].as_py()
        if "executions" in batch_rows.rows:
            self.executions += len(unpack([batch_rows.rows], ["executions"])["executions"])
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

    def keep_saving(self, interruption: Interruption) -> None:
        """Begin a save in the background when one is due, and raise what stopped the last.

        A save that is due waits for the one before it, so a slow store holds the sweep back.
        """
        due = time.monotonic() - self._saved_at > SAVE_EVERY_S
        due |= self._held_bytes > SAVE_EVERY_BYTES
        if due or (self._saving and self._saving.done()):
            self._await_save()
        if due:
            self._saving = self._saver.submit(self._write, self._hand_over(), interruption)

    def save(self, interruption: Interruption) -> None:
        """Save all that is held, waiting out an object store's outage with the rows in memory."""
        self._await_save()
        self._write(self._hand_over(), interruption)

    def _hand_over(self) -> list[Packed]:
        held = self._held
        self._held = []
        self._held_bytes = 0
        self._saved_at = time.monotonic()
        return held

    def _await_save(self) -> None:
        saving, self._saving = self._saving, None
        if saving:
            saving.result()

    def _write(self, held: list[Packed], interruption: Interruption) -> None:
        def write() -> None:
            self.confirm_lock()
            self.writer.save()

        if held:
            self.writer.add(unpack(held))
            held.clear()
        if self.writer.unsaved:
            self.patiently(write, interruption, writing=True)

    def patiently(
        self, use: Callable[[], T], interruption: Interruption, writing: bool = False
    ) -> T:
        """Return what a use of the folder gives, once its object store answers."""
        folder = self.writer.folder
        verb, participle = ("write to", "written") if writing else ("read", "read")
        failures: list[float] = []

        def is_worth_waiting(error: BaseException) -> bool:
            if not (isinstance(error, OSError) and folder.remote):
                return False
            if not failures:
                warn(f"{folder} cannot be {participle}; trying again. {first_line(error)}")
            failures.append(time.monotonic())
            return failures[-1] - failures[0] < self.limits.outage_s and not interruption.signal

        try:
            result = Retrying(retry=retry_if_exception(is_worth_waiting), wait=wait_fixed(1))(use)
        except OSError as error:
            raise SweepStoppedError(f"cannot {verb} {folder}: {error}") from None
        if failures:
            note(f"{folder} can be {participle} again.")
        return result
