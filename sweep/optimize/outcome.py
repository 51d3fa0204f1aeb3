"""What a search found, and what a reader must know before relying on it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from sweep.analysis.statistics.estimates import Estimate
from sweep.analysis.stored_search import values_text
from sweep.config.overrides import Axes
from sweep.console.formats import cell_text
from sweep.optimize.goal import Goal
from sweep.optimize.points import Measured
from sweep.optimize.proof import Proof


@dataclass
class Outcome:
    """The points in the order in which they were tried, and the winner on `fresh` jobsets."""

    goal: Goal
    method: str
    output: str
    tried: list[Measured] = field(default_factory=list)
    fresh: Measured | None = None
    passed_over: list[Measured] = field(default_factory=list)
    """These are the earlier winners, as measured on the fresh jobsets on which they failed."""
    across: Axes = field(default_factory=dict)
    budget: int = 0
    cut_short: bool = False
    """Whether the budget ran out while points were left that could be better."""
    network: dict[str, Any] | None = None
    """This has the winner's fleet, servers, cost and power."""
    remarks: list[str] = field(default_factory=list)
    """These are warnings that do not follow from the points."""
    proof: Proof = field(default_factory=Proof)
    confirmed_s: float | None = None
    """The winner's fresh jobsets had this much sustained traffic, which began with `warm_up_s`."""
    warm_up_s: float | None = None
    signal: int | None = None

    @property
    def standing(self) -> list[Measured]:
        """The points that were tried. One that was passed over has its fresh figures."""
        return [
            next((each for each in self.passed_over if each.values == point.values), point)
            for point in self.tried
        ]

    @property
    def best(self) -> Measured | None:
        """The best point that meets the requirements, and was not passed over."""
        leader = self.goal.leader(self.standing)
        return leader if leader and self.goal.met_by(leader) else None

    @property
    def closest(self) -> Measured | None:
        """If there is none, the one that misses them by least."""
        return None if self.best else self.goal.leader(self.standing)

    @property
    def repeated(self) -> int:
        """How many of the winner's fresh jobsets equal one of the search's own."""
        best = self.best
        if not (self.fresh and best):
            return 0
        pairs = zip(self.fresh.each_case, best.each_case, strict=True)
        return len({sha for fresh, own in pairs for sha in fresh.hashes & own.hashes})

    @property
    def failed(self) -> int:
        """How many runs failed."""
        return sum(point.failed for point in [*self.tried, *self.passed_over])

    @property
    def headline(self) -> str:
        """The answer in one line."""
        count = len(self.tried)
        if best := self.best:
            return f"Best of {count} points: {values_text(best.values)}"
        closest = self.closest
        if not closest:
            causes = "has failed runs, cannot be built, or lacks one of the measures"
            return f"None of {count} points can win: each {causes}."
        wanted = " and ".join(map(str, self.goal.requirements))
        if self.passed_over:
            wanted += " on fresh jobsets too"
        return f"None of {count} points meets {wanted}. The closest: {values_text(closest.values)}"

    def verdicts(self) -> list[str]:
        """Return what became of each point that was tried."""
        best = self.best
        return ["wins" if point is best else self._verdict(point) for point in self.tried]

    def _verdict(self, point: Measured) -> str:
        if point.unbuilt:
            return "cannot be built"
        if point.failed:
            return "runs failed"
        if any(each.values == point.values for each in self.passed_over):
            return "passed over"
        return "meets" if self.goal.met_by(point) else "misses"

    def warnings(self) -> Iterator[str]:
        """Yield each reason to doubt the answer."""
        if failing := sum(bool(point.failed) for point in self.standing):
            yield (
                f"runs failed at {failing} of {len(self.tried)} points, which therefore cannot "
                "win. `emjs status` gives the causes, and retry_failed=true runs them again."
            )
        yield from self.remarks
        if self.cut_short:
            yield (
                f"the budget of {len(self.tried)} points ran out, so a better point may exist. "
                "Raise --budget: what was computed is kept."
            )
        if self.best and not self.fresh:
            yield "inputs has no fresh jobsets, so the winner's figures are likely too good."
        if self.repeated:
            yield (
                "nothing was drawn: fresh jobsets equal the search's own, so they confirm nothing. "
                "With a log, try another part of it, as in --across workload.arrivals_start_s=A,B."
            )
        if self.fresh:
            yield from self._doubts(self.fresh)
        points = [self.fresh, self.best, self.closest, *self.tried]
        if point := next((each for each in points if each and each.caveats), None):
            where = values_text(point.values)
            if point is self.fresh:
                where += ", on fresh jobsets"
            yield from (f"at {where}: {caveat}" for caveat in point.caveats)

    def facts(self) -> dict[str, Any]:
        """Return all of it as plain data."""
        goal = self.goal
        best = self.best
        closest = self.closest
        leader = best or closest
        points = [
            self._point(point) | {"verdict": verdict}
            for point, verdict in zip(self.tried, self.verdicts(), strict=True)
        ]
        shown = self.fresh or leader
        return {
            "best": best.values if best else None,
            "closest": closest.values if closest else None,
            "maximize" if goal.maximize else "minimize": goal.objective,
            "require": [str(each) for each in goal.requirements],
            "across": self.across,
            "confirmed": bool(self.fresh) and not self.repeated,
            "confirmed_s": self.confirmed_s,
            "warm_up_s": self.warm_up_s,
            "network": self.network,
            **self.proof.facts(goal.cost(best) if best else None),
            "requirements": self._requirements(shown) if shown else [],
            "search": next((p for p in points if leader and p["values"] == leader.values), None),
            "fresh": self._point(self.fresh) if self.fresh else None,
            "passed_over": [self._point(point) for point in self.passed_over],
            "warnings": list(self.warnings()),
            "method": self.method,
            "budget": self.budget,
            "budget_ran_out": self.cut_short,
            "points": points,
            "output": self.output,
            "runs": [case.runs.facts() for case in (shown.each_case if shown else ()) if case.runs],
        }

    def _point(self, point: Measured) -> dict[str, Any]:
        cases = [
            {"case": each.case, "point_id": each.point_id} | self._figures(each)
            for each in ([] if point.unbuilt else point.each_case)
        ]
        own = {"values": point.values, "cost": point.known("cost"), "seed": point.seed}
        return own | self._figures(point) | {"unbuilt": point.unbuilt or None, "cases": cases}

    def _figures(self, point: Measured) -> dict[str, Any]:
        return {
            "measures": {name: _plain(each) for name, each in point.measures.items()},
            "jobsets": point.jobsets,
            "failed": point.failed,
            "caveats": list(point.caveats),
            "meets": self.goal.met_by(point),
        }

    def _requirements(self, point: Measured) -> list[dict[str, Any]]:
        return [
            {"require": str(each), "measure": each.measure, "relation": each.relation}
            | {"limit": each.limit, "case": case.case, **_plain(found)}
            | {"holds": each.holds(found.mean), "fresh": point not in self.tried}
            | {"room": _known(-each.excess(found.mean)), "worst_failure": list(case.down) or None}
            for case, each, found in self.goal.checks(point)
        ]

    def _doubts(self, fresh: Measured) -> Iterator[str]:
        for case, each, found in self.goal.checks(fresh):
            if found.size < 2:
                cause = "one value gives no interval"
            elif not (each.holds(found.low) and each.holds(found.high)):
                cause = f"the 95 % interval is {cell_text(found.low)} to {cell_text(found.high)}"
            else:
                continue
            where = f" at {values_text(case.case)}" if case.case else ""
            if case.down:
                where += f" with {' and '.join(case.down)} down"
            advice = "Raise jobsets, or ask for more than you need, to get an answer with room."
            yield f"{each} is in doubt{where}: on fresh jobsets {cause}. {advice}"


def _plain(estimate: Estimate) -> dict[str, Any]:
    return {key: _known(value) for key, value in estimate._asdict().items()}


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value
