"""One `emjs run`: open the folder, compute what is missing, and tell MLflow."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING

from emjs_core.lp.relaxation import LpSettings
from emjs_core.support.errors import InputError
from sweep.cluster.connection import connected
from sweep.console.messages import note
from sweep.plan.backlog import Backlog
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from sweep.plan.variants import staleness
from sweep.plan.work import Work, WorkSettings
from sweep.run.progress import ProgressBar
from sweep.run.recorder import Recorder, SweepStoppedError
from sweep.run.signals import Interruption
from sweep.store.folder import Folder
from sweep.store.kept import keep_files
from sweep.store.lock import locked
from sweep.store.lp_cache import LpCache
from sweep.store.manifest import Manifest, continued_manifest, write_manifest
from sweep.store.provenance import provenance
from sweep.store.recovery import Survey
from sweep.store.schedules import StoredSchedules
from sweep.store.segments import SegmentWriter
from sweep.store.tables import Sweep
from sweep.tracking.location import tracking_uri
from sweep.tracking.tracker import Tracker

if TYPE_CHECKING:
    from sweep.run.task_queue import TaskQueue

SAVE_EVERY_S = 3.0


def run_sweep(plan: Plan, inputs: Inputs, command: list[str]) -> tuple[Sweep, int | None]:
    """Bring the plan's folder up to the plan. Return it, and the signal that cut this short."""
    config, folder = plan.config, Folder(plan.output)
    with _claimed(folder) as confirm_lock, Interruption() as interruption:
        manifest, survey = surveyed(plan, folder)
        backlog = Backlog(plan, survey.stored)
        keep_files(folder, manifest, plan)
        write_manifest(folder, _with_command(manifest, backlog, command))
        survey.repair()
        _announce(folder, backlog)

        sweep = Sweep(folder)
        with Tracker(folder, config.tracking, lambda: bool(interruption.signal)) as tracker:
            status = "FAILED"
            try:
                if backlog.trials:
                    tracker.follow()
                    recorder = _compute(folder, backlog, inputs, confirm_lock, interruption)
                    manifest["commands"][-1].update(recorder.throughput.record())
                    if not interruption.signal:
                        recorder.require_executed()
                        # Runs that failed have nothing to execute.
                        manifest["planned"]["executions"] -= (
                            backlog.executions - recorder.executions
                        )
                    write_manifest(folder, manifest)
                status = "KILLED" if interruption.signal else "FINISHED"
            finally:
                tracker.finish(status)
    return sweep, interruption.signal


def surveyed(plan: Plan, folder: Folder) -> tuple[Manifest, Survey]:
    """Return what the plan would find in the folder, or refuse to mix them. Nothing is written."""
    lp = plan.config.lp
    fixed = {"lp.bound": lp.bound, "lp.gap": lp.gap, "lp.time_limit": lp.time_limit}
    manifest = continued_manifest(folder, fixed, plan.file_hashes)
    retry = {trial.id for trial, _ in plan.trials()} if plan.config.retry_failed else set()
    return manifest, Survey(folder, staleness(plan.variants), retry)


@contextmanager
def _claimed(folder: Folder) -> Iterator[Callable[[], None]]:
    with ExitStack() as stack:
        try:
            confirm_lock = stack.enter_context(locked(folder))
        except OSError as error:
            raise InputError(f"output={folder} cannot be written: {error}") from None
        yield confirm_lock


def _with_command(manifest: Manifest, backlog: Backlog, command: list[str]) -> Manifest:
    plan, origin = backlog.plan, provenance()
    manifest["commands"].append({"command": command, "trials": backlog.trials, **origin})
    config = plan.config.model_dump(mode="json")
    config["output"] = plan.output
    config["tracking"]["uri"] = tracking_uri(plan.config.tracking.uri)
    manifest.update(config=config, axes=plan.grid.axes, paired=plan.grid.paired)
    manifest.update(git=origin["git"], packages=origin["packages"], planned=backlog.totals())
    return manifest


def _announce(folder: Folder, backlog: Backlog) -> None:
    size = backlog.plan.size
    note(f"{folder}: {size:,} trials, {size - backlog.trials:,} done, {backlog.trials:,} to run.")
    if begun := backlog.trials - backlog.new_trials:
        note(f"{begun:,} of those are stored in part: only what they lack is computed.")
    if backlog.executions:
        note(f"To compute: {backlog.runs:,} runs and {backlog.executions:,} executions.")
    if backlog.outside:
        note(
            f"The folder also holds {backlog.outside:,} trials that this command does not ask for. "
            "They stay; the columns of `trials` tell them apart."
        )


def _compute(
    folder: Folder,
    backlog: Backlog,
    inputs: Inputs,
    confirm_lock: Callable[[], None],
    interruption: Interruption,
) -> Recorder:
    config = backlog.plan.config
    lp, limits = LpSettings(config.lp.gap, config.lp.time_limit), config.limits
    cache = LpCache(config.lp.cache, lp) if config.lp.cache else None
    settings = WorkSettings(
        lp,
        config.lp.bound,
        bool(cache),
        limits.time_s,
        limits.memory_mb,
        limits.retries,
        config.store_jobs,
    )

    def with_inputs() -> Iterator[Work]:
        for work in backlog:
            inputs.attach(work)
            work.prices |= learned.for_work(work)
            if cache and (work.variants or not work.known):
                work.saved_lps = cache.load(work.trial.id)
            work.schedules = recorder.patiently(partial(schedules.for_work, work), interruption)
            yield work

    recorder = Recorder(SegmentWriter(folder), confirm_lock, limits, cache)
    schedules = StoredSchedules(folder, backlog.stored)
    with connected(config.cluster):
        import ray

        from sweep.run.learning import LearnedPrices
        from sweep.run.task_queue import TaskQueue

        interruption.arm()
        shared = {key: ray.put(data) for key, data in inputs.shared()}
        learned = LearnedPrices(folder, backlog)
        learned.learn(
            {point: shared[key] for point, key in inputs.key_by_point.items()}, interruption
        )
        queue = TaskQueue(with_inputs(), backlog.trials, settings, shared, config.cluster.workers)
        _loop(queue, recorder, interruption)
    interruption.arm()
    return recorder


def _loop(queue: "TaskQueue", recorder: Recorder, interruption: Interruption) -> None:
    """Run until nothing remains or a signal comes. Whatever happens, save what finished."""
    saved_at = time.monotonic()
    try:
        with ProgressBar(queue.remaining, recorder.throughput) as bar:
            while queue.remaining and not interruption.signal:
                queue.submit()
                for batch_rows in queue.collect():
                    recorder.take(batch_rows)
                bar.update(queue.remaining, recorder.failed_runs)
                if queue.remaining:
                    recorder.stop_if_hopeless()
                if time.monotonic() - saved_at > SAVE_EVERY_S:
                    recorder.save(interruption)
                    saved_at = time.monotonic()
    except SweepStoppedError:
        raise
    except Exception:
        recorder.save(interruption)
        raise
    for batch_rows in queue.collect(wait_s=0, successes_only=True):
        recorder.take(batch_rows)
    recorder.save(interruption)
    recorder.throughput.mark()
