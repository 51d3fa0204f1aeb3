"""What a search wants, and how well a measured point gives it."""

import math
import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from emjs_core.execution.job_frames import UNNAMED_MODE
from emjs_core.support.errors import InputError, require, unknown
from sweep.analysis.measures.available import require_mode
from sweep.analysis.measures.catalogue import (
    CATALOGUE,
    SERVED,
    is_measure,
    measure_named,
)
from sweep.analysis.measures.measure import BOUND, DETAILS, FRACTION, Need
from sweep.analysis.measures.own import OwnMeasures
from sweep.analysis.measures.totals import OF_APP
from sweep.analysis.statistics.estimates import UNKNOWN, Estimate
from sweep.config.schema import Config
from sweep.console.formats import show
from sweep.optimize.points import Measured
from sweep.optimize.ranges import Range
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan

_EXAMPLE = f"{SERVED}>=0.8"
_RELATIONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_REQUIREMENT = re.compile(
    r"\s*(\w[^<>]*?)\s*([<>]=?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
)


class Requirement(NamedTuple):
    """A limit on the mean of a measure."""

    measure: str
    relation: str
    limit: float
    is_fraction: bool
    """Whether the measure is a fraction, so that an excess is a share already."""

    def __str__(self) -> str:
        return f"{self.measure}{self.relation}{show(self.limit)}"

    def holds(self, value: float) -> bool:
        """Return whether a value is within the limit. NaN is not."""
        return bool(_RELATIONS[self.relation](value, self.limit))

    def excess(self, value: float) -> float:
        """Return how far a value lies past the limit, as a share. Within it, that is negative."""
        past = self.limit - value if ">" in self.relation else value - self.limit
        return past if self.is_fraction else past / (abs(self.limit) or 1)


@dataclass(frozen=True)
class Goal:
    """A measure or a searched key to minimize or maximize, under requirements."""

    objective: str
    maximize: bool
    requirements: Sequence[Requirement] = ()
    own: OwnMeasures = field(default_factory=dict, compare=False)
    """These are the user's own measures, whether it names them or not."""

    @property
    def measures(self) -> list[str]:
        """The measures that it names."""
        names = [self.objective, *(each.measure for each in self.requirements)]
        return [name for name in dict.fromkeys(names) if is_measure(name) or name in self.own]

    def checks(self, point: Measured) -> list[tuple[Measured, Requirement, Estimate]]:
        """Return each case with each requirement, by application where asked, and its estimate.

        A case with servers down is given as its failure that is worst for the requirement.
        """
        checks = []
        for case, each in product(point.each_case, self.requirements):
            worst_of = min if ">" in each.relation else max
            for name in case.names(each.measure):
                means = [own.measures.get(name, UNKNOWN).mean for own in case.failures]
                worst = case.failures[means.index(worst_of(means))] if means else case
                checks.append(
                    (worst, each._replace(measure=name), worst.measures.get(name, UNKNOWN))
                )
        return checks

    def judges(self, point: Measured) -> bool:
        """Return whether the point has all of those measures, in each case."""
        means = (case.mean(name) for case in point.each_case for name in self.measures)
        return not any(map(math.isnan, means))

    def met_by(self, point: Measured) -> bool:
        """Return whether the point may win."""
        holds = (each.holds(found.mean) for _, each, found in self.checks(point))
        return self.judges(point) and all(holds)

    def cost(self, point: Measured) -> float:
        """Return the objective in its worst case, signed so that less is better."""
        name = self.objective
        sign = -1 if self.maximize else 1
        if name not in self.measures:
            return float(sign * point.values[name])
        return max(sign * case.mean(name) for case in point.each_case)

    def worst_of(self, cases: Sequence[Measured]) -> Measured:
        """Return the point that has these cases, with the worst estimate of each measure."""
        cases = [replace(case, measures=self._worst(case.failures or [case])) for case in cases]
        failed = sum(case.failed for case in cases)
        measures = {} if failed else self._worst(cases)
        caveats = tuple(dict.fromkeys(text for case in cases for text in case.caveats))
        first = cases[0]
        return Measured(
            first.values, measures, first.jobsets, failed, caveats, first.seed, cases=tuple(cases)
        )

    def _worst(self, parts: Sequence[Measured]) -> dict[str, Estimate]:
        """Return the worst estimate of each measure among some cases or failures."""
        raised = {each.measure: ">" in each.relation for each in self.requirements}
        raised[self.objective] = self.maximize
        measures = {}
        for name in dict.fromkeys(name for part in parts for name in part.measures):
            measure = self.own.get(name) or measure_named(name)
            sign = 1 if raised.get(name, measure.better == "higher") else -1
            found = [part.measures[name] for part in parts if name in part.measures]
            measures[name] = found[np.argmin([sign * each.mean for each in found])]
        return measures

    def shortfall(self, point: Measured) -> float:
        """Return by how much a point that it `judges` misses the requirements, in sum."""
        return sum(max(0.0, excess) for excess in self._excesses(point))

    def leader(self, points: Iterable[Measured]) -> Measured | None:
        """Return the best point, or else the closest. Of equals, the one with most room wins."""

        def rank(point: Measured) -> tuple[float, ...]:
            tightest = max(self._excesses(point), default=0.0)
            return not self.met_by(point), self.shortfall(point), self.cost(point), tightest

        return min(filter(self.judges, points), key=rank, default=None)

    def require_measurable(self, configs: Sequence[Config]) -> None:
        """Refuse a measure that these settings do not give, or give in different senses."""
        one_objective = len({config.objective for config in configs}) <= 1
        for name in self.measures:
            require(
                one_objective or BOUND not in self._needs(name),
                f"{name} has another bound under each objective, so it cannot choose between them. "
                f"Give one objective, or a measure such as {SERVED}.",
            )
        for config in configs:
            for name in self.measures:
                for need in self._needs(name):
                    require(need.is_met(config), f"{name} needs {need.what}. {need.fix}")

    def require_priced(self, inputs: Inputs) -> None:
        """Refuse a measure that needs prices or watts which some kind of server lacks."""
        for name in self.measures:
            for need in (need for need in self._needs(name) if need.columns):
                lack = inputs.hardware_lack(need.columns)
                require(not lack, f"{name} needs {need.what}. {lack} {need.fix}")

    def require_known_names(self, inputs: Inputs) -> None:
        """Refuse a measure of an application or a mode that no jobset can have."""
        for name in self.measures:
            measure = measure_named(name, own=self.own)
            app = name.partition(OF_APP)[2]
            if measure.mode:
                require_mode(measure, [mode or UNNAMED_MODE for mode in inputs.modes()])
            elif app and app not in inputs.applications():
                raise unknown("application", app, sorted(inputs.applications()), name)

    def require_no_details_of_draws(self, plan: Plan) -> None:
        """Refuse an algorithm's own number, if the draws would change it. They do not store it."""
        if plan.settings and any(variant.reacts for variant in plan.variants):
            for name in self.measures:
                require(
                    not name.startswith(DETAILS),
                    f"{name} comes from the run with no noise and no faults, so it cannot judge "
                    "an algorithm that reacts to them. Use a measure of the executions, such as "
                    f"{SERVED}, or leave out execution=noisy.",
                )

    def _needs(self, name: str) -> tuple[Need, ...]:
        return measure_named(name, own=self.own).needs

    def _excesses(self, point: Measured) -> list[float]:
        return [each.excess(found.mean) for _, each, found in self.checks(point)]


def parse_goal(
    maximize: Sequence[str],
    minimize: Sequence[str],
    requirements: Sequence[str],
    ranges: Mapping[str, Range],
    own: OwnMeasures | None = None,
) -> Goal:
    """Return the goal that the command's options state. They may name the user's `own` measures."""
    own = own or {}
    require(
        len(maximize) + len(minimize) == 1,
        "give one --maximize or --minimize, with a measure or a searched key. "
        "State other aims with --require.",
    )
    [objective] = [*maximize, *minimize]
    option = "--maximize" if maximize else "--minimize"
    if is_measure(objective) or objective in own:
        measure_named(objective, option, own)
    else:
        if objective not in ranges:
            raise unknown("measure or searched key", objective, [*CATALOGUE, *own, *ranges], option)
        require(ranges[objective].ordered, f"{option} {objective}: its values are not numbers.")
        require(
            requirements,
            f"{option} {objective} needs something to hold it back, such as "
            f"--require '{_EXAMPLE}'.",
        )
    return Goal(objective, bool(maximize), [_requirement(text, own) for text in requirements], own)


def _requirement(text: str, own: OwnMeasures) -> Requirement:
    match = _REQUIREMENT.fullmatch(text)
    if not match:
        raise InputError(
            f"--require {text!r} should be a measure, one of >= <= > <, and a number, in quotes, "
            f"as in --require '{_EXAMPLE}'."
        )
    whole, dot, rest = match[1].partition(".")
    measure = match[1] if whole in own else whole.lower() + dot + rest
    relation = match[2]
    limit = float(match[3])
    is_fraction = measure_named(measure, "--require", own).unit == FRACTION
    require(math.isfinite(limit), f"--require {text!r}: the limit should be finite.")
    require(
        not is_fraction or 0 <= limit <= 1,
        f"--require {text!r}: {measure} is a fraction from 0 to 1. For 80 %, write 0.8.",
    )
    return Requirement(measure, relation, limit, is_fraction)
