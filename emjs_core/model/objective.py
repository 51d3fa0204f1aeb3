"""An objective says what an offloaded job is worth: the energy that it saves, or its weight."""

from collections.abc import Mapping, Sequence
from typing import Literal, get_args

from emjs_core.model.jobset import Job, Jobset
from emjs_core.support.errors import unknown

Objective = Literal["energy", "jobs"]
SHORTEST_RUN = 1e-6
"""A copy's local run lasts at least this share of a slot, so that it has a power."""


def checked_objective(objective: Objective) -> Objective:
    """Return an objective that a user gave, or refuse it."""
    if objective not in get_args(Objective):
        raise unknown("objective", str(objective), get_args(Objective))
    return objective


def weight_of(job: Job) -> float:
    """Return what serving a job is worth under the objective `jobs`."""
    return job.weight or 1.0


def with_objective(jobset: Jobset, objective: Objective) -> Jobset:
    """Return a jobset whose savings are the objective's values, with the same durations in slots.

    Under `jobs` the radio is free, and a local run takes a millijoule for each unit of weight.
    All of a job's windows then tie, and ties go to file order, so the fastest are listed first.
    """
    if checked_objective(objective) == "energy":
        return jobset
    rates = {ap.id: ap.uplink_mb_s for ap in jobset.access_points}
    jobs = tuple(_saving_its_weight(job, jobset.slot_ms, rates) for job in jobset.jobs)
    return jobset.model_copy(update={"jobs": jobs})


def _saving_its_weight(job: Job, slot_ms: float, rates: Mapping[str, Sequence[float]]) -> Job:
    local_ms = max(job.local_ms, SHORTEST_RUN * slot_ms)
    watts = {"local_w": weight_of(job) / local_ms, "upload_w": 0.0, "download_w": 0.0}
    windows = tuple(sorted(job.windows, key=lambda each: -rates[each.ap][each.ring - 1]))
    return job.model_copy(update={"local_ms": local_ms, "windows": windows, **watts})
