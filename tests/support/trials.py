"""Runs trials in the test's own process, with no Ray."""

import pickle

from emjs_core.lp.relaxation import LpSettings
from sweep import open_sweep
from sweep.config.grid import expand
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from sweep.plan.work import WorkSettings
from sweep.run.driver import run_sweep
from sweep.store.tables.packing import pack, unpack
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


def swept_here(folder, *overrides):
    """Run or resume a sweep whose trials run here."""
    overrides = [*overrides, f"output={folder}", "tracking=none", "cluster=none"]
    plan = Plan(expand(overrides))
    run_sweep(plan, Inputs(plan), ["emjs", "run", *overrides])
    return open_sweep(folder)
