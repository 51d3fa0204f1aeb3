"""Runs trials in the test's own process, with no Ray."""

import pickle
from unittest.mock import patch

from emjs_core.lp.relaxation import LpSettings
from sweep import open_sweep
from sweep.config.grid import expand
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from sweep.plan.work import WorkSettings
from sweep.run.driver import Driver, driving
from sweep.run.recorder import Recorder
from sweep.store.tables.packing import pack, unpack
from sweep.store.tables.schedules import StoredSchedules
from sweep.store.tables.segments import SegmentWriter
from sweep.workers.trial import run_trial


def rows_of(inputs, work):
    """Return the tables that a worker makes of one trial."""
    config = inputs.plan.config
    lp = LpSettings(config.lp.gap)
    settings = WorkSettings(lp, config.lp.bound, False, None, None, 0, config.store_jobs)
    learned = work.prices
    inputs.attach(work)
    work.prices |= learned
    shared = {key: pickle.loads(data) for key, data in inputs.shared()}
    return unpack([pack([stage.rows for stage in run_trial(work, settings, shared)])])


def computing_here():
    """Return a context in which the real driver runs its trials here. No prices are learned."""

    def compute(driver, backlog, inputs, limits):
        recorder = Recorder(SegmentWriter(driver.folder), lambda: None, limits, None)
        schedules = StoredSchedules(driver.folder, backlog.stored)
        for work in backlog:
            work.schedules = schedules.for_work(work)
            recorder.writer.add(rows := rows_of(inputs, work))
            recorder.executions += len(rows["executions"])
        recorder.writer.save()
        return recorder

    return patch.object(Driver, "_compute", compute)


def swept_here(folder, *overrides):
    """Run or resume a sweep whose trials run here."""
    overrides = [*overrides, f"output={folder}", "tracking=none"]
    plan = Plan(expand(overrides))
    with (
        computing_here(),
        driving(plan.output, ["emjs", "run", *overrides]) as driver,
    ):
        driver.run(plan, Inputs(plan))
    return open_sweep(folder)
