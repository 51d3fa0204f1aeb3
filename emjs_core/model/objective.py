"""An objective says what an offloaded job is worth: the energy that it saves, or its weight."""

from typing import Literal, get_args

import numpy as np

from emjs_core.model.job import Mode, weight_of
from emjs_core.model.job_table import rows_of
from emjs_core.model.jobset import Jobset, table_of
from emjs_core.support.errors import unknown
from emjs_core.support.limits import MAX_RINGS

Objective = Literal["energy", "jobs"]
SHORTEST_RUN = 1e-6
"""A copy's local run lasts at least this share of a slot, so that it has a power."""


class _WeighedMode(Mode):
    """In a copy for the objective `jobs`, a mode's weight sets the power of the local run."""

    local_w: float | None = None


def checked_objective(objective: Objective) -> Objective:
    """Return an objective that a user gave, or refuse it."""
    if objective not in get_args(Objective):
        raise unknown("objective", str(objective), get_args(Objective))
    return objective


def with_objective(jobset: Jobset, objective: Objective) -> Jobset:
    """Return a jobset whose savings are the objective's values, with the same durations in slots.

    Under `jobs` the radio is free, and a local run takes a millijoule for each unit of weight.
    All of a job's windows then tie, and ties go to file order, so the fastest are listed first.
    """
    if checked_objective(objective) == "energy":
        return jobset
    table = table_of(jobset).taken(np.arange(len(jobset.jobs)))
    jobs, windows, *_ = table.columns
    jobs["local_ms"] = np.maximum(jobs["local_ms"], SHORTEST_RUN * jobset.slot_ms)
    jobs["local_w"] = list(map(weight_of, rows_of(jobset.jobs))) / jobs["local_ms"]
    if table.has_modes:
        own = zip(table.labels["modes"], jobs["local_ms"].tolist(), strict=True)
        table.labels["modes"] = [tuple(_weighed(mode, ms) for mode in modes) for modes, ms in own]
    jobs["upload_w"] = jobs["download_w"] = 0.0
    rates = np.zeros((len(jobset.access_points), MAX_RINGS + 1))
    for row, ap in zip(rates, jobset.access_points, strict=True):
        row[1 : len(ap.uplink_mb_s) + 1] = ap.uplink_mb_s
    rate = rates[windows["ap"].astype(np.intp), windows["ring"].astype(np.intp)]
    owner = np.arange(len(jobs)).repeat(jobs["windows"].astype(np.intp))
    windows[:] = windows[np.lexsort((-rate, owner))]
    return jobset.model_copy(update={"jobs": table})


def _weighed(mode: Mode, local_ms: float) -> Mode:
    fields = dict(mode)
    fields["local_w"] = mode.weight / local_ms if mode.weight else None
    return _WeighedMode.model_construct(**fields)
