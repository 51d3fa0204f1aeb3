"""One command's sweep: open the folder, compute what is missing, and tell MLflow."""

from collections.abc import Callable, Iterator, Set
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from emjs_core.lp.relaxation import LpSettings
from emjs_core.plugins.source import Source
from emjs_core.support.errors import InputError
from emjs_core.support.progress import Display
from sweep.analysis.measures.names import checked_declarations
from sweep.cluster.connection import connected
from sweep.config.grid import Grid
from sweep.config.schema import Cluster, Config, Limits
from sweep.console.messages import note, stderr
from sweep.plan.backlog import Backlog
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from sweep.plan.variants import staleness
from sweep.plan.work import Work, WorkSettings
from sweep.run.backends.backend import Backend, Queue
from sweep.run.backends.in_process import UNENFORCED, InProcessBackend
from sweep.run.learning import LearnedPrices
from sweep.run.progress import Throughput, show_trials
from sweep.run.recorder import Recorder, SweepStoppedError
from sweep.run.rereading import require_same_reading
from sweep.run.signals import Interruption
from sweep.store.folder.folder import Folder
from sweep.store.folder.kept import keep_files
from sweep.store.folder.lock import locked
from sweep.store.folder.lp_cache import LpCache
from sweep.store.folder.recovery import Survey
from sweep.store.manifest.manifest import (
    Manifest,
    continued_manifest,
    declared_measures,
    record_accounts,
    record_measures,
    write_manifest,
)
from sweep.store.manifest.prices_and_watts import record_hardware, repriced_profiles
from sweep.store.manifest.provenance import provenance
from sweep.store.reader import SweepReader, reading_only
from sweep.store.tables.schedules import StoredSchedules
from sweep.store.tables.segments import SegmentWriter
from sweep.tracking.location import tracking_uri
from sweep.tracking.tracker import Tracker


def run_sweep(plan: Plan, inputs: Inputs, command: list[str]) -> tuple[SweepReader, int | None]:
    """Bring the plan's folder up to the plan. Return it, and the signal that cut this short."""
    with driving(plan.output, command) as driver:
        sweep = driver.run(plan, inputs)
    return sweep, driver.interruption.signal


@contextmanager
def driving(output: str, command: list[str]) -> Iterator["Driver"]:
    """Hold a folder for one command, and yield what runs plans in it."""
    folder = Folder(output)
    with _claimed(folder) as confirm_lock, Interruption() as interruption, ExitStack() as held:
        yield Driver(folder, command, confirm_lock, interruption, held)


class Driver:
    """Runs plans one after another, under one lock, tracker and backend.

    The last two start when they are first needed, and end with `held`.
    """

    def __init__(
        self,
        folder: Folder,
        command: list[str],
        confirm_lock: Callable[[], None],
        interruption: Interruption,
        held: ExitStack,
    ) -> None:
        self.folder = folder
        self.interruption = interruption
        self._confirm_lock = confirm_lock
        self._held = held
        self._entry: dict[str, Any] = {"command": command, "trials": 0, **provenance()}
        self._manifest: Manifest = {}
        self._tracker: Tracker | None = None
        self.backend: Backend = InProcessBackend(interruption)
        """Until there are trials to run, other work stays in this process."""
        self._connected = False
        self._retried: set[str] = set()
        self._survey: Survey | None = None
        self._checked_sources: set[Source] = set()
        self._throughput = Throughput()

    def run(self, plan: Plan, inputs: Inputs, part_of: Grid | None = None) -> SweepReader:
        """Bring the folder up to the plan. `part_of` has the axes of all the command's plans."""
        config = plan.config
        folder = self.folder
        first = not self._manifest
        # A plan may make stored rows stale, or retry them. If it cannot, the last survey holds.
        sources = {variant.source for variant in plan.plugins}
        holds = sources <= self._checked_sources and not config.retry_failed
        manifest, survey = surveyed(inputs, folder, self._retried, self._survey if holds else None)
        self._survey = survey
        self._checked_sources |= sources
        record_hardware(folder, manifest, inputs)
        record_accounts(manifest, inputs.accounts)
        backlog = Backlog(plan, survey.stored)
        keep_files(folder, manifest, plan)
        self._entry["trials"] += backlog.trials
        if first:
            manifest["commands"].append(self._entry)
        else:
            manifest["commands"] = self._manifest["commands"]
        self._manifest = _described(manifest, backlog, part_of or plan.grid)
        write_manifest(folder, manifest)
        survey.repair()
        _announce(folder, backlog, whole=part_of is None)
        if config.retry_failed:
            self._retried.update(trial.id for trial, _ in plan.trials())

        sweep = SweepReader(folder)
        tracker = self._tracking(config)
        if backlog.trials:
            tracker.follow()
            # `limits.failures` is about a command's first trials.
            limits = config.limits if first else config.limits.model_copy(update={"failures": None})
            recorder = self._compute(backlog, inputs, limits)
            if not self.interruption.signal:
                recorder.require_executed()
                # Runs that failed have nothing to execute.
                manifest["planned"]["executions"] -= backlog.executions - recorder.executions
            self.record(self._throughput.record())
        return sweep

    def reader_of(self, plan: Plan) -> SweepReader:
        """Return a reader for the rows of the plan that has just run. It may lack all others."""
        assert self._survey
        self._survey.catch_up()
        return reading_only(SweepReader(self.folder), self._survey.segments_of(plan))

    def record(self, facts: dict[str, Any]) -> None:
        """Add to the command's entry in the manifest."""
        self._entry.update(facts)
        if self._manifest:  # A search may have run no plan.
            write_manifest(self.folder, self._manifest)

    def _tracking(self, config: Config) -> Tracker:
        if not self._tracker:
            tracker = Tracker(
                self.folder,
                config.tracking,
                interrupted=lambda: bool(self.interruption.signal),
                in_process=not config.cluster.enabled,
            )
            self._tracker = self._held.enter_context(tracker)

            def finish(kind: object, *_: object) -> None:
                tracker.finish(self._status(kind))

            self._held.push(finish)
        return self._tracker

    def _status(self, error_kind: object) -> str:
        if error_kind:
            return "FAILED"
        return "KILLED" if self.interruption.signal else "FINISHED"

    def _begin_finishing(self, kind: object, *_: object) -> None:
        if self._tracker:
            self._tracker.begin_finishing(self._status(kind))

    def _connect(self, cluster: Cluster) -> None:
        if self._connected:
            return
        self._connected = True
        if not cluster.enabled:
            note(UNENFORCED)
            return
        self._held.callback(self.interruption.arm)
        self._held.enter_context(connected(cluster))
        self._held.push(self._begin_finishing)  # MLflow's last update runs while Ray stops.
        self.interruption.arm()
        from sweep.run.backends.on_ray import RayBackend

        self.backend = RayBackend(cluster.workers, self.interruption)

    def _compute(self, backlog: Backlog, inputs: Inputs, limits: Limits) -> Recorder:
        config = backlog.plan.config
        folder = self.folder
        interruption = self.interruption
        lp = LpSettings(config.lp.gap, config.lp.time_limit)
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
                learned.attach(work)
                if cache and (work.variants or not work.known):
                    work.saved_lps = cache.load(work.trial.id)
                work.schedules = recorder.patiently(partial(schedules.for_work, work), interruption)
                yield work

        recorder = Recorder(SegmentWriter(folder), self._confirm_lock, limits, cache)
        recorder.throughput = self._throughput
        schedules = StoredSchedules(folder, backlog.stored)
        self._connect(config.cluster)
        shared = {key: self.backend.share(data) for key, data in inputs.shared()}
        learned = LearnedPrices(folder, backlog)
        files_by_point = {point: shared[key] for point, key in inputs.key_by_point.items()}
        learned.learn(files_by_point, self.backend)
        queue = self.backend.queue(with_inputs(), backlog.trials, settings, shared)
        with recorder:
            _loop(queue, recorder, interruption)
        return recorder


def surveyed(
    inputs: Inputs, folder: Folder, retried: Set[str] = frozenset(), earlier: Survey | None = None
) -> tuple[Manifest, Survey]:
    """Return what the plan would find in the folder, or refuse to mix them. Nothing is written.

    The failures of the trials in `retried` stay, even under `retry_failed`. An `earlier` survey of
    the same command is brought up to date, in place of a new one.
    """
    plan = inputs.plan
    lp = plan.config.lp
    fixed = {"lp.bound": lp.bound, "lp.gap": lp.gap, "lp.time_limit": lp.time_limit}
    inputs.adopt(repriced_profiles(folder, plan))
    manifest = continued_manifest(folder, fixed, plan.file_hashes, inputs.factor_readings())
    retry = {trial.id for trial, _ in plan.trials()} if plan.config.retry_failed else set()
    if earlier:
        earlier.catch_up()
    record_measures(manifest, checked_declarations(plan.measures))
    versions = {name: each["version"] for name, each in declared_measures(manifest).items()}
    survey = earlier or Survey(
        folder, staleness(plan.variants), retry - retried, versions, staleness(plan.generators)
    )
    require_same_reading(folder, manifest, survey.from_users_files, inputs)
    return manifest, survey


@contextmanager
def _claimed(folder: Folder) -> Iterator[Callable[[], None]]:
    with ExitStack() as stack:
        try:
            confirm_lock = stack.enter_context(locked(folder))
        except OSError as error:
            raise InputError(f"output={folder} cannot be written: {error}") from None
        yield confirm_lock


def _described(manifest: Manifest, backlog: Backlog, grid: Grid) -> Manifest:
    plan = backlog.plan
    origin = manifest["commands"][-1]
    config = grid.configs[0].model_dump(mode="json")
    config["output"] = plan.output
    config["tracking"]["uri"] = tracking_uri(plan.config.tracking.uri)
    manifest.update(config=config, axes=grid.axes, paired=grid.paired)
    plan.globs.record(manifest, is_axis="inputs" in grid.axes)
    manifest.update(git=origin["git"], packages=origin["packages"], planned=backlog.totals())
    return manifest


def _announce(folder: Folder, backlog: Backlog, whole: bool) -> None:
    size = backlog.plan.size
    note(f"{folder}: {size:,} trials, {size - backlog.trials:,} done, {backlog.trials:,} to run.")
    begun = backlog.trials - backlog.new_trials
    if whole and begun:
        note(f"{begun:,} of those are stored in part: only what they lack is computed.")
    if backlog.executions:
        note(f"To compute: {backlog.runs:,} runs and {backlog.executions:,} executions.")
    if backlog.outside and whole:
        note(
            f"The folder also holds {backlog.outside:,} trials that this command does not ask for. "
            "They stay; the columns of `trials` tell them apart."
        )


def _loop(queue: Queue, recorder: Recorder, interruption: Interruption) -> None:
    """Run until nothing remains or a signal comes. Whatever happens, save what finished."""
    total = queue.remaining
    try:
        with Display(stderr) as display:
            while queue.remaining and not interruption.signal:
                queue.submit()
                for batch_rows in queue.collect():
                    recorder.take(batch_rows)
                    recorder.keep_saving(interruption)  # Thousands of tasks may end at once.
                show_trials(
                    display, total, queue.remaining, recorder.failed_runs, recorder.throughput
                )
                if queue.remaining:
                    recorder.stop_if_hopeless()
                recorder.keep_saving(interruption)
    except SweepStoppedError:
        raise
    except Exception:
        recorder.save(interruption)
        raise
    for batch_rows in queue.collect_finished():
        recorder.take(batch_rows)
    recorder.save(interruption)
    recorder.throughput.mark()
