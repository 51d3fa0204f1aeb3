"""The traffic is every request that a network is asked to serve, even one that became no job."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.model.arrays import NEVER, ROUNDING_ERROR, Floats, Ints
from emjs_core.model.jobset import Jobset, table_of, with_table


class Traffic(NamedTuple):
    """The traffic holds what counting needs of a jobset. Its arrays have an entry for each job."""

    jobset: Jobset
    duration_ms: float
    """Requests arrived for this long. For a single window it is the time to the last deadline."""
    places: dict[str, int]
    """This gives each job's place in the jobset, by its id."""
    apps: list[str | None]
    no_device: list[int]
    """This many arrivals of each of `apps` found no device, and so are not among the jobs."""
    app: Ints
    """This is an index into `apps`."""
    release: Ints
    lifetime: Ints
    local_slots: Ints
    covered: NDArray[np.bool_]
    warm_up_slots: int = 0
    """Shares and latencies leave out the jobs that are released in so many first slots."""
    is_sustained: bool = False
    detailed: bool = False
    """If this is set, its services also have each job's server and saving."""

    @property
    def duration_slots(self) -> float:
        """Return the length of the traffic, which need not be a whole number of slots."""
        return self.duration_ms / self.jobset.slot_ms


def traffic_of(
    jobset: Jobset,
    no_device: Mapping[str, int] | None = None,
    duration_ms: float = 0.0,
    warm_up_slots: int = 0,
) -> Traffic:
    """Return a jobset's traffic. Only a generator knows the other arguments."""
    jobset = with_table(jobset)
    table = table_of(jobset)
    lost: dict[str | None, int] = {app: count for app, count in (no_device or {}).items() if count}
    apps = sorted({*lost, *table.apps}, key=lambda app: (app is None, app or ""))
    index = {app: at for at, app in enumerate(apps)}
    release = table.slots("release")
    return Traffic(
        jobset=jobset,
        duration_ms=duration_ms or jobset.horizon * jobset.slot_ms,
        places={job: at for at, job in enumerate(table.ids)},
        apps=apps,
        no_device=[lost.get(app, 0) for app in apps],
        app=np.array([index[app] for app in table.apps], np.int32),
        release=release,
        lifetime=table.slots("deadline") + 1 - release,
        local_slots=whole_slots(table.columns.jobs["local_ms"], jobset.slot_ms),
        covered=table.columns.jobs["windows"] > 0,
        warm_up_slots=warm_up_slots,
        is_sustained=duration_ms > 0,
    )


def whole_slots(ms: Floats, slot_ms: float) -> Ints:
    """Return the slots that each duration takes, as `slots_for` does in kernels."""
    return np.clip(np.ceil(ms / slot_ms - ROUNDING_ERROR), 1, NEVER).astype(np.int32)
