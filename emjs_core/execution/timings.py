"""The executor reads a jobset as `Timings`, with every window and no duration rounded yet."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.model.arrays import Mec, Records, record_type
from emjs_core.model.columns import assign_ranges, take_own
from emjs_core.model.jobset import Jobset, table_of
from emjs_core.support.errors import InputError, require

TIMED_JOB = record_type(
    "local_ms local_w upload_w download_w",
    "release deadline first_window end_window first_mode",
)
MODE = record_type("input_mb output_mb local_ms local_w", "first_run end_run")
WINDOW = record_type("start end", "ap ring")
RUN = record_type("ms", "machine units")


class Timings(NamedTuple):
    """Timings are a jobset's arrays, with durations in milliseconds.

    A job owns the range from `first_window` to before `end_window` of `windows`, its windows of
    coverage. Its `modes` begin at `first_mode`. Each mode owns a range of `runs`: its processing
    time on each server and allocation.
    """

    mec: Mec
    jobs: Records
    windows: Records
    modes: Records
    runs: Records


def timings_of(jobset: Jobset, mec: Mec) -> Timings:
    """Return a jobset's arrays, given those of its network."""
    table = table_of(jobset)
    jobs = _converted(table.columns.jobs, TIMED_JOB)
    assign_ranges(jobs, "window", table.columns.jobs["windows"])
    columns, _, first_modes = table.by_mode
    jobs["first_mode"] = first_modes[:-1]
    modes = _converted(columns.jobs, MODE)
    _, _, _, run_edges, _ = columns.edges()
    assign_ranges(modes, "run", np.diff(run_edges))
    runs = np.zeros(len(columns.ms), RUN)
    runs["ms"], runs["units"] = columns.ms, columns.units
    machines = len(mec.rate_mb_s) + columns.hosts["server"]
    runs["machine"] = machines.repeat(columns.hosts["options"].astype(np.int64))
    return Timings(mec, jobs, _converted(table.columns.windows, WINDOW), modes, runs)


def with_windows(timings: Timings, traced: NDArray[np.int64]) -> Timings:
    """Return the same with other windows: rows of job, access point, ring, start and end."""
    jobs = timings.jobs.copy()
    windows = np.zeros(len(traced), WINDOW)
    owner, windows["ap"], windows["ring"], windows["start"], windows["end"] = traced.T
    assign_ranges(jobs, "window", np.bincount(owner, minlength=len(jobs)))
    return timings._replace(jobs=jobs, windows=windows)


def subproblem_timings(timings: Timings, members: np.ndarray, offset: int) -> Timings:
    """Return the timings of some jobs, `offset` slots earlier."""
    jobs = timings.jobs[members]
    windows = take_own(jobs, "window", timings.windows)
    for slots in (jobs["release"], jobs["deadline"], windows["start"], windows["end"]):
        slots -= offset
    return timings._replace(jobs=jobs, windows=windows)


def in_planned_order(planned: Jobset, actual: Jobset) -> Jobset:
    """Return what really happened to the planned jobs, or refuse a jobset that is not that."""
    for key in ("slot_ms", "access_points", "links", "servers"):
        same = getattr(planned, key) == getattr(actual, key)
        require(same, f"the actual jobset has another network: its {key} differ from the plan's.")
    by_id = {job.id: job for job in actual.jobs}
    may_differ = "sizes, times and windows"
    if others := sorted(by_id.keys() ^ {job.id for job in planned.jobs}):
        owner = "actual" if others[0] in by_id else "planned"
        raise InputError(
            f"the actual jobset has other jobs: only the {owner} one has {others[0]!r}."
        )
    for job in planned.jobs:
        names = [mode.name for mode in job.modes]
        same_modes = [mode.name for mode in by_id[job.id].modes] == names
        require(
            same_modes, f"the actual jobset should give job {job.id!r} the other modes {names}."
        )
        for key in ("release", "deadline", "local_w", "upload_w", "download_w"):
            found = getattr(by_id[job.id], key)
            if found != getattr(job, key):
                raise InputError(
                    f"the actual jobset gives job {job.id!r} the {key} {found}, not "
                    f"{getattr(job, key)}. Only {may_differ} may differ."
                )
    return actual.model_copy(update={"jobs": tuple(by_id[job.id] for job in planned.jobs)})


def _converted(records: Records, kind: np.dtype) -> Records:
    """Return records of another kind, with the fields that both kinds have."""
    converted = np.zeros(len(records), kind)
    for name in set(kind.names or ()) & set(records.dtype.names):
        converted[name] = records[name]
    return converted
