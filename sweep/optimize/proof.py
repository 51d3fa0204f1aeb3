"""A proof of how cheap a network can be: below `least_possible`, no scheduler serves enough."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emjs_core.execution.noise import Noise
from emjs_core.model.arrays import Floats
from emjs_core.support.errors import InputError
from sweep.analysis.measures.catalogue import EACH_APP, SERVED
from sweep.analysis.measures.totals import OF_APP
from sweep.config.schema import Config
from sweep.console.formats import cell_text, show
from sweep.console.messages import note
from sweep.optimize.fleet_bounds import Blend, FleetBounds
from sweep.optimize.goal import Goal, Requirement
from sweep.optimize.points import Values
from sweep.optimize.ranges import Range
from sweep.optimize.space import Space
from sweep.run.backends.backend import Backend

COST = "cost"
MOST_FLEETS = 2_000_000
MOST_REFINEMENTS = 16
CURVE_CUTS = (0.5, 0.75, 1.25)
"""The curve is also tightened at these multiples of the least possible."""
CURVE_POINTS = 60
_SCHEDULING = ("algorithm", "params", "plugins", "objective", "margin", "execution", "lp", "limits")
_FORWARDING = ("scenario.backhaul", "scenario.links", "scenario.cloud_")
"""Searched keys that begin like these leave the pooled network and its jobs as they are."""


@dataclass
class Proof:
    """What is proven of a search's objective, or else why nothing is, if it could be.

    Attributes
    ----------
    least_possible
        It is infinite if no fleet in the ranges can meet the requirements, and None with no proof.
    curve
        Each pair is a value of the objective, and the most that a fleet of at most that value can
        serve of all requests, in its worst case.
    binding
        Whether it holds for the search's own algorithms, as they are measured.
    fixed_plans_only
        Whether jobs may be quicker than predicted, so that it covers no scheduler that reacts.
    """

    statement: str = ""
    least_possible: float | None = None
    curve: list[tuple[float, float]] = field(default_factory=list)
    binding: bool = False
    levels: dict[str, list[int]] = field(default_factory=dict)
    possible: NDArray[np.bool_] | None = None
    """By the place of each key's value in `levels`, this says whether a fleet may be enough."""
    fixed_plans_only: bool = False

    def rules_out(self, values: Values) -> bool:
        """Return whether a point is proven to miss the requirements, and so need not run."""
        if self.possible is None or not self.binding:
            return False
        return not self.possible[tuple(own.index(values[key]) for key, own in self.levels.items())]

    def advice(self, best: float | None) -> str:
        """Say whether to buy servers or a better scheduler, given the winner's objective."""
        least = self.least_possible
        if least is None or (best is not None and best < least and not math.isclose(best, least)):
            return ""
        better = "A better scheduler"
        if self.fixed_plans_only:
            better += " of that kind"
        if math.isinf(least):
            return (
                f"{better} cannot help: widen the ranges, add sites if coverage is lacking, or ask "
                "for less."
            )
        if best is None:
            return "The proof leaves room for a better scheduler within these ranges."
        if math.isclose(best, least):
            return f"The answer reaches that limit. {better} would save nothing."
        return f"{better}, or a better placement, could save at most {cell_text(best - least)}."

    def text(self, best: float | None) -> str:
        """Return what is proven, and what follows from it."""
        sentences = [self.statement, self.advice(best)]
        if self.fixed_plans_only:
            sentences.append(
                "A scheduler that reacts may gain from jobs that are quicker than predicted."
            )
        return " ".join(filter(None, sentences))

    def facts(self, best: float | None) -> dict[str, Any]:
        """Return it as plain data."""
        least = self.least_possible
        proof = {
            "statement": self.text(best),
            "none_possible": least == math.inf,
            "binding": self.binding,
            "curve": [{"at_most": value, SERVED: share} for value, share in self.curve],
        }
        return {"least_possible": None if least == math.inf else least, "proof": proof}


def prove(space: Space, goal: Goal, backend: Backend) -> Proof:
    """Return the proof, or why there is none. Its LPs run on the `backend`."""
    try:
        return _proof(space, goal, backend)
    except InputError as error:
        return Proof(f"There is no proof, since {str(error).rstrip('.')}.")


def _proof(space: Space, goal: Goal, backend: Backend) -> Proof:
    ranges = space.ranges
    keys = space.counts
    wanted = [each for each in goal.requirements if _asks_for_service(each)]
    if goal.maximize or goal.objective not in (COST, *keys) or not keys or not wanted:
        return Proof()
    cases = space.grid([space.largest_fleet]).configs
    if obstacle := _obstacle(ranges, cases, keys):
        raise InputError(obstacle)
    note("Bounding what each fleet could serve.")
    levels = {key: ranges[key].listed() for key in keys}
    grids = np.meshgrid(*levels.values(), indexing="ij")
    fleets = {key: grid.ravel() for key, grid in zip(keys, grids, strict=True)}
    varies = any(key.startswith("execution") for key in ranges)
    bounds = [
        FleetBounds(c, space.city(c), fleets, 0 if varies else _down(c), backend) for c in cases
    ]
    by_cost = goal.objective == COST
    values = np.min([c.costs() for c in bounds], axis=0) if by_cost else fleets[goal.objective]
    limits = [(case, *each) for case in bounds for each in _blends(case, wanted)]
    possible = _narrowed(values, limits)
    least = values[possible].min().item() if possible.any() else math.inf

    noisy = varies or any(map(_can_be_quicker, cases))
    may_react = any(key.startswith(("algorithm", "plugins")) for key in ranges)
    may_react |= any(each.reacts for case in bounds for each in case.plan.variants)
    binding = not (noisy and may_react)
    curve = _curve(values, bounds, min(least, values.max()))
    statement = _statement(goal, wanted, least, len(cases), noisy)
    return Proof(statement, least, curve, binding, levels, possible.reshape(grids[0].shape), noisy)


def _asks_for_service(requirement: Requirement) -> bool:
    return requirement.measure.partition(".")[0] == SERVED and ">" in requirement.relation


def _obstacle(ranges: Mapping[str, Range], cases: Sequence[Config], keys: Sequence[str]) -> str:
    """Return why there can be no proof, or nothing."""
    for key in ranges:
        counts = key in keys and ranges[key].ordered
        if not (counts or key.startswith(_SCHEDULING + _FORWARDING)):
            return f"the searched key {key} may change the jobs or the sites"
    for case in cases:
        if case.workload.uplink_utilization or case.workload.compute_utilization:
            return "a range of utilization chooses other jobs for each fleet"
        if case.workload.generator:
            return f"{case.workload.generator} may make other jobs for each fleet"
        if not case.common_jobs:
            return "each fleet meets other jobs without common_jobs"
    size = math.prod(ranges[key].size for key in keys)
    if size > MOST_FLEETS:
        return f"the ranges hold {size:,} fleets, and it can list {MOST_FLEETS:,}"
    return ""


def _blends(case: FleetBounds, wanted: Sequence[Requirement]) -> Iterator[tuple[Blend, float]]:
    """Yield means of shares, each with the least that the requirements allow it to be."""
    least: dict[str | None, float] = {}
    for each in wanted:
        named = each.measure.partition(OF_APP)[2] or None
        for app in filter(None, case.requests) if each.measure == SERVED + EACH_APP else [named]:
            if app is None or app in case.requests:
                least[app] = max(least.get(app, 0), each.limit)
    apps = sorted(filter(None, least))
    if len(apps) > 1:  # They compete for the same machines.
        total = sum(case.requests[app] for app in apps)
        weights = tuple((app, case.requests[app] / total) for app in apps)
        yield Blend(weights), sum(weight * least[app] for app, weight in weights)
    yield from ((Blend.only(app), limit) for app, limit in least.items())


def _narrowed(
    values: Floats, limits: Sequence[tuple[FleetBounds, Blend, float]]
) -> NDArray[np.bool_]:
    """Cut at the cheapest fleet left, until one survives its own cuts. Return those left."""
    room = np.ones(len(values))
    for _ in range(MOST_REFINEMENTS):
        left = np.flatnonzero(room >= 0)
        if not len(left):
            break
        cheapest = left[values[left] == values[left].min()]
        fleet = int(cheapest[room[cheapest].argmax()])
        for case, blend, limit in sorted(limits, key=lambda e: e[0].most(e[1])[fleet] - e[2]):
            case.tighten(blend, fleet)
            np.minimum(room, case.most(blend) - limit, out=room)
            if room[fleet] < 0:
                break
        else:
            break
    return room >= 0


def _curve(
    values: Floats, cases: Sequence[FleetBounds], around: float
) -> list[tuple[float, float]]:
    """Return the steps by which the bound on all requests' served share rises with the value."""
    whole = Blend.only(None)

    def most() -> Floats:
        return np.min([case.most(whole) for case in cases], axis=0)

    within = (np.flatnonzero(values <= max(each * around, values.min())) for each in CURVE_CUTS)
    done = set()
    for fleets in within:
        fleet = int(fleets[most()[fleets].argmax()])
        if fleet not in done:
            done.add(fleet)
            for case in cases:
                case.tighten(whole, fleet)
    order = np.lexsort((-most(), values))
    shares = np.maximum.accumulate(most()[order])
    steps = np.flatnonzero(np.diff(shares, prepend=-1) > 0)
    kept = np.unique(steps[np.linspace(0, len(steps) - 1, CURVE_POINTS).round().astype(int)])
    return list(zip(values[order][kept].tolist(), shares[kept].tolist(), strict=True))


def _down(case: Config) -> int:
    """Return how many servers may be down from start to end. Other faults are not counted."""
    execution = case.execution
    throughout = not execution.fault_from_ms and execution.fault_to_ms is None
    judges_worst = execution.enabled and execution.down_sets == "every"
    return execution.down_servers if judges_worst and throughout else 0


def _can_be_quicker(case: Config) -> bool:
    """Return whether an execution may go better than predicted. A listed fault may speed it up."""
    run = case.execution
    noise = any(getattr(run, key) != field.default for key, field in Noise.model_fields.items())
    return run.enabled and bool(noise or run.faults or (run.slow_servers and run.slowdown < 1))


def _statement(
    goal: Goal, wanted: Sequence[Requirement], least: float, cases: int, noisy: bool
) -> str:
    fleets = "any fleet in the ranges"
    if math.isfinite(least):
        fleets += f" whose {goal.objective} is below {show(least)}"
    who = "scheduler that fixes its plan on predicted durations" if noisy else "scheduler"
    requirements = " and ".join(map(str, wanted))
    if cases > 1:
        requirements += " in every case"
    return (
        f"On the search's jobsets, no {who} meets {requirements} with {fleets}, wherever its "
        "servers stand."
    )
