"""The driver's loop: submit, collect, save, until the work is done or must stop."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from sweep.config.schema import Limits
from sweep.console.messages import first_line, note, warn
from sweep.run.progress import ProgressBar, Throughput
from sweep.run.signals import Interruption
from sweep.store.lp_cache import LpCache
from sweep.store.segments import SegmentWriter

if TYPE_CHECKING:
    from sweep.run.task_queue import Dispatcher
    from sweep.workers.batch import Outcome

SAVE_EVERY_S = 3.0


class SweepStoppedError(Exception):
    """The sweep cannot go on. What was saved is intact."""


class Runner:
    """Moves outcomes from a dispatcher into a folder.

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
        self._failed_trials = self._failed_runs = 0
        self._any_success = False
        self._first_error = ""

    def run(self, dispatcher: "Dispatcher", interruption: Interruption) -> None:
        """Run until nothing remains or a signal comes. Whatever happens, save what finished."""
        saved_at = time.monotonic()
        try:
            with ProgressBar(dispatcher.remaining, self.throughput) as bar:
                while dispatcher.remaining and not interruption.signal:
                    dispatcher.submit()
                    for outcome in dispatcher.collect():
                        self._take(outcome)
                    bar.update(dispatcher.remaining, self._failed_runs)
                    if dispatcher.remaining:
                        self._stop_if_hopeless()
                    if time.monotonic() - saved_at > SAVE_EVERY_S:
                        self._save(interruption)
                        saved_at = time.monotonic()
        except SweepStoppedError:
            raise
        except Exception:
            self._save(interruption)
            raise
        for outcome in dispatcher.collect(wait_s=0, successes_only=True):
            self._take(outcome)
        self._save(interruption)
        self.throughput.mark()

    def _take(self, outcome: "Outcome") -> None:
        self.writer.add(outcome.rows)
        self.throughput.add(outcome.node, outcome.trials)
        results = outcome.rows["results"]
        failed = len(results) - results["error"].null_count
        self._failed_runs += failed
        self._any_success |= failed < len(results) or not failed
        if not self._any_success:
            self._failed_trials += outcome.trials
            self._first_error = self._first_error or results["error"][0].as_py()
        if self.cache:
            self._keep_lps(self.cache, outcome)

    def _keep_lps(self, cache: LpCache, outcome: "Outcome") -> None:
        try:
            for trial_id, saved in outcome.lps.items():
                cache.save(trial_id, saved)
        except OSError as error:
            warn(f"lp.cache cannot be written, and is left as it is. {first_line(error)}")
            self.cache = None

    def _stop_if_hopeless(self) -> None:
        limit = self.limits.failures
        if limit and not self._any_success and self._failed_trials >= limit:
            self._save(Interruption())
            raise SweepStoppedError(
                f"every run of the first {self._failed_trials} trials failed; limits.failures=null "
                f"goes on regardless. The first error: {self._first_error}"
            )

    def _save(self, interruption: Interruption) -> None:
        """Save, waiting out an object store's outage with the rows in memory."""
        folder, down_since = self.writer.folder, None
        while self.writer.unsaved:
            try:
                self.confirm_lock()
                self.writer.save()
            except OSError as error:
                if down_since is None and folder.remote:
                    warn(f"{folder} cannot be written; trying again. {first_line(error)}")
                down_since = down_since or time.monotonic()
                patient = time.monotonic() - down_since < self.limits.outage_s
                if not (folder.remote and patient) or interruption.signal:
                    raise SweepStoppedError(f"cannot write to {folder}: {error}") from None
                time.sleep(1)
        if down_since:
            note(f"{folder} can be written again.")
