"""With each kind of server pooled into one machine, an LP bounds what any fleet can serve.

Pooling drops the forwarding and the walls between a kind's servers, so it keeps every schedule of
every placement. Capacity enters the certificate only as price times units, so the prices that
were found for one fleet give a bound for all others, which is linear in their numbers.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.lp.ascent import Ascent
from emjs_core.lp.bounds import Bounds
from emjs_core.lp.restriction import restrict
from emjs_core.lp.scarcity import unit_prices
from emjs_core.model.arrays import Floats, Problem
from emjs_core.model.codec import Codec
from emjs_core.model.jobset import Jobset, table_of
from emjs_core.model.objective import with_objective

GAP = 3e-3
MOST_ROUNDS = 30
"""The ascent stops here at the latest. Its bound is then looser, and still holds."""


class Pooled(NamedTuple):
    """A jobset with one server for each kind, to which nothing takes time to forward."""

    problem: Problem
    apps: list[str | None]
    """This has each job's application."""
    requests: dict[str | None, int]
    """By application, this counts the jobs and the arrivals that found no device."""


class Cut(NamedTuple):
    """No fleet's schedule is worth more than `constant`, and its slope for each server."""

    constant: float
    slopes: Floats


def pool(jobset: Jobset, no_device: Mapping[str, int], warm_up_slots: int = 0) -> Pooled:
    """Return the pooled form of a jobset whose network has one server of each kind.

    The jobs of a warm-up do not count, and leaving them out only frees capacity.
    """
    table = table_of(jobset)
    counted = table.taken(np.flatnonzero(table.slots("release") > warm_up_slots))
    jobset = jobset.model_copy(update={"jobs": counted})
    problem = Codec(jobset).problem(with_objective(jobset, "jobs").jobs)
    problem.mec.ms_per_mb.fill(0)
    problem.mec.latency_ms.fill(0)
    problem.uploads["energy_mj"] = 0  # A request is served in whichever mode.
    apps = counted.apps
    requests = Counter(apps)
    requests.update(dict(no_device.items()))
    return Pooled(problem, apps, dict(+requests))


def without_kinds(pooled: Pooled, absent: NDArray[np.bool_]) -> Pooled:
    """Return the pooled jobset in which no job can use the `absent` kinds."""
    hosts = pooled.problem.hosts.copy()
    hosts["end_option"] = np.where(
        absent[hosts["server"]], hosts["first_option"], hosts["end_option"]
    )
    return pooled._replace(problem=pooled.problem._replace(hosts=hosts))


def cut_at(pooled: Pooled, counts: NDArray[np.integer], worth: Mapping[str | None, float]) -> Cut:
    """Return a cut that is tight near `counts`. Serving a request has its application's `worth`."""
    mec = pooled.problem.mec
    links = len(mec.rate_mb_s)
    units = mec.capacity[links:]
    jobs = pooled.problem.jobs.copy()
    jobs["local_mj"] = [worth.get(app, 0.0) for app in pooled.apps]
    scale = jobs["local_mj"].max(initial=0)
    if not scale:
        return Cut(0.0, np.zeros(len(units)))
    jobs["local_mj"] /= scale
    capacity = mec.capacity.copy()
    # A kind that the fleet lacks keeps one unit, so that it gets a price.
    capacity[links:] = np.maximum(units * counts, 1)
    wanted = jobs[jobs["local_mj"] > 0]
    problem = pooled.problem._replace(mec=mec._replace(capacity=capacity), jobs=wanted)
    bounds = Bounds(restrict(problem, "full"))
    if not bounds.within(GAP):
        Ascent(bounds).run_until(GAP, MOST_ROUNDS, lambda: False)
    prices = unit_prices(bounds.prices)[links:]
    return Cut(scale * (bounds.upper_mj - prices @ capacity[links:]), scale * prices * units)
