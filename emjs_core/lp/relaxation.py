"""The relaxations `full`, `light` and `heavy` are solved without enumerating instances."""

import math
from dataclasses import dataclass, field, replace
from itertools import chain, repeat

import numpy as np

from emjs_core.lp.ascent import MANY_JOBS, USUAL_ASCENT, WHOLE_SERVERS_ASCENT, Ascent
from emjs_core.lp.bounds import Bounds
from emjs_core.lp.certificate import feasible_weights
from emjs_core.lp.master import solve_master
from emjs_core.lp.pool import support
from emjs_core.lp.restriction import RelaxationName, restore_heavy_units, restrict
from emjs_core.lp.two_phases import FINEST_GAP, TwoPhaseAscent
from emjs_core.model.arrays import INSTANCE, Floats, Problem, Records, total_mj
from emjs_core.model.subproblem import by_time_and_place, is_long, with_jobs
from emjs_core.support import clock
from emjs_core.support.errors import require
from emjs_core.support.progress import report

ENGINE_VERSION = 3
"""Raise it with any change to solutions. Trials record it, and caches keep to one."""
SMALLEST_GAP = 1e-9
ROUNDS_BEFORE_MASTER = 100
ROUNDS_BETWEEN_MASTERS = 20
MOST_JOBS_FOR_HIGHS = 1000
ROUNDS_WITHOUT_MASTER = 1000
DUAL_BLENDS = (0.02, 0.1, 0.3, 1.0)
"""Columns are sought at these shares of the way from the best prices to the master's duals."""


@dataclass(frozen=True)
class LpSettings:
    """Solving stops at a relative `gap` between the bounds, or after `time_limit` seconds."""

    gap: float = 1e-3
    time_limit: float | None = None

    def __post_init__(self) -> None:
        require(SMALLEST_GAP <= self.gap < 1, f"the LP gap should be from {SMALLEST_GAP} up to 1.")
        positive = self.time_limit is None or self.time_limit > 0
        require(positive, "the LP time limit should be positive.")


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A solved relaxation has a feasible fractional solution, and prices that prove its gap.

    Attributes
    ----------
    lower_mj, upper_mj
        The solution's value, and a proven bound on the optimum.
    instances, weights
        The solution: a record array of schedule instances, and the weight of each.
    prices
        Millijoules per unit, by machine (uplinks, then downlinks, then servers) and slot.
    basic
        Whether the solution is a vertex.
    """

    name: RelaxationName
    lower_mj: float
    upper_mj: float
    runtime_s: float
    basic: bool
    instances: Records = field(repr=False)
    weights: Floats = field(repr=False)
    prices: Floats = field(repr=False)

    @property
    def gap(self) -> float:
        """Return the relative distance between the bounds."""
        return max(0.0, 1 - self.lower_mj / self.upper_mj) if self.upper_mj else 0.0

    def copy(self) -> "Relaxation":
        """Return the same with arrays of its own."""
        instances, weights, prices = self.instances.copy(), self.weights.copy(), self.prices.copy()
        return replace(self, instances=instances, weights=weights, prices=prices)


def solve_relaxation(problem: Problem, name: RelaxationName, settings: LpSettings) -> Relaxation:
    """Certify the gap, or stop at the time limit with the best bounds so far."""
    started = clock.now()
    bounds = Bounds(restrict(problem, name))
    if not bounds.within(settings.gap):
        ascent = Ascent(bounds, WHOLE_SERVERS_ASCENT if name == "heavy" else USUAL_ASCENT)
        _narrow(ascent, name, settings.gap, started + (settings.time_limit or math.inf))
    if name == "heavy":
        restore_heavy_units(problem, bounds.instances)
    return relaxation_of(bounds, name, clock.now() - started)


def suits_two_phases(problem: Problem, settings: LpSettings) -> bool:
    """Return whether `solve_in_two_phases` is the quicker way to bound `full`."""
    return settings.gap >= FINEST_GAP and is_long(problem)


def solve_in_two_phases(problem: Problem, settings: LpSettings) -> Relaxation:
    """Do what `solve_relaxation` does for `full`, and reach another solution within the gap."""
    started = clock.now()
    order = by_time_and_place(problem)
    bounds = Bounds(restrict(with_jobs(problem, order), "full"))
    if not bounds.within(settings.gap):
        deadline = started + (settings.time_limit or math.inf)
        _narrow(TwoPhaseAscent(bounds, settings.gap), "full", settings.gap, deadline)
    bounds.instances["job"] = order[bounds.instances["job"]]
    by_job = np.argsort(bounds.instances["job"], kind="stable")
    bounds.instances, bounds.weights = bounds.instances[by_job], bounds.weights[by_job]
    return relaxation_of(bounds, "full", clock.now() - started)


def relaxation_of(
    bounds: Bounds, name: RelaxationName = "full", runtime_s: float = 0.0
) -> Relaxation:
    """Return the best solution and prices so far."""
    solution = bounds.instances, bounds.weights, bounds.prices
    is_empty = len(bounds.instances) == 0
    return Relaxation(name, bounds.lower_mj, bounds.upper_mj, runtime_s, is_empty, *solution)


def _narrow(ascent: Ascent, name: RelaxationName, gap: float, deadline: float) -> None:
    """Ascend; where that is slow to close the gap, generate columns against HiGHS's master too."""
    bounds = ascent.bounds
    columns = bounds.entering_columns()
    # A master's time grows faster with the jobs than a round's, so more jobs wait longer for one.
    patience = math.ceil(len(bounds.problem.jobs) / MANY_JOBS)
    has_master = suits_highs(bounds.problem)
    for rounds in chain([ROUNDS_BEFORE_MASTER], repeat(ROUNDS_BETWEEN_MASTERS)):
        for _ in range(patience * rounds if has_master else ROUNDS_WITHOUT_MASTER):
            ascent.run_round()
            if bounds.within(gap) or clock.now() >= deadline:
                return
            # The gap shrinks about as the square of the rounds grows.
            report(f"the {name} LP", math.sqrt(gap / (1 - bounds.lower_mj / bounds.upper_mj)))
        if not has_master:
            return
        weighted, _ = support(ascent.pool)
        columns = _distinct(columns, weighted, bounds.instances)
        vertex = solve_master(bounds.problem, columns, deadline - clock.now())
        if vertex is None:
            return
        bounds.try_weights(vertex.instances, vertex.weights)
        for blend in DUAL_BLENDS:
            bounds.try_prices(blend * vertex.prices + (1 - blend) * bounds.prices)
            columns = _distinct(columns, bounds.entering_columns())
        if bounds.within(gap):
            return


def suits_highs(problem: Problem) -> bool:
    """Return whether a master is affordable: HiGHS's time grows much faster than the jobs."""
    return len(problem.jobs) <= MOST_JOBS_FOR_HIGHS and not is_long(problem)


def _distinct(*groups: Records) -> Records:
    """Return the instances of all groups, each once, by job."""
    instances = np.concatenate(groups, dtype=groups[0].dtype)
    keys = np.stack([instances[name] for name in list(INSTANCE.fields or ())[1:]], axis=1)
    return instances[np.unique(keys, axis=0, return_index=True)[1]]


def to_vertex(problem: Problem, relaxation: Relaxation, settings: LpSettings) -> Relaxation:
    """Return a basic solution that is at least as good, if HiGHS suits and time allows."""
    if relaxation.basic or not suits_highs(problem):
        return relaxation
    started = clock.now()
    columns = relaxation.instances.copy()
    if relaxation.name == "heavy":
        columns["units"] = problem.mec.capacity[columns["server"]]
    remaining_s = (settings.time_limit or math.inf) - relaxation.runtime_s
    if vertex := solve_master(problem, columns, remaining_s):
        instances = vertex.instances
        weights = feasible_weights(problem, instances, vertex.weights, vertex.prices)
        if relaxation.name == "heavy":
            restore_heavy_units(problem, instances)
        value = total_mj(instances, weights)
        relaxation = replace(
            relaxation, lower_mj=value, basic=True, instances=instances, weights=weights
        )
    return replace(relaxation, runtime_s=relaxation.runtime_s + clock.now() - started)
