"""What a search found, and what a reader must know before relying on it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from sweep.console.formats import cell_text, show
from sweep.optimize.goal import Goal, Measured, Values


@dataclass
class Outcome:
    """The points in the order in which they were tried, and the winner on `fresh` jobsets."""

    goal: Goal
    method: str
    output: str
    tried: list[Measured] = field(default_factory=list)
    fresh: Measured | None = None
    fresh_seed: int | None = None
    cut_short: bool = False
    """Whether the budget ended a bisection that had values left to try."""
    signal: int | None = None

    @property
    def best(self) -> Measured | None:
        """The best point that meets the requirements."""
        leader = self.goal.leader(self.tried)
        return leader if leader and self.goal.met_by(leader) else None

    @property
    def closest(self) -> Measured | None:
        """If no point meets them, the one that misses them by least."""
        return None if self.best else self.goal.leader(self.tried)

    @property
    def failed(self) -> int:
        """How many runs failed."""
        return sum(point.failed for point in [*self.tried, self.fresh] if point)

    def warnings(self) -> Iterator[str]:
        """Yield each reason to doubt the answer."""
        if failing := sum(bool(point.failed) for point in self.tried):
            yield (
                f"runs failed at {failing} of {len(self.tried)} points, which therefore cannot "
                "win. `emjs status` gives the causes, and retry_failed=true runs them again."
            )
        if self.best and self.cut_short:
            yield "the budget ended the bisection, so a better value may exist. Raise --budget."
        if self.best and not self.fresh:
            yield "inputs has no fresh jobsets, so the winner's figures are likely too good."
        elif self.fresh and self.fresh.failed:
            yield f"the winner is not confirmed: it failed on {self.fresh.failed} fresh jobsets."
        elif self.fresh:
            yield from self._doubts(self.fresh)
        points = [self.fresh, self.best, self.closest, *self.tried]
        if point := next((each for each in points if each and each.caveats), None):
            where = values_text(point.values) + ", on fresh jobsets" * (point is self.fresh)
            yield from (f"at {where}: {caveat}" for caveat in point.caveats)

    def facts(self) -> dict[str, Any]:
        """Return all of it as plain data."""
        goal = self.goal
        best = self.best
        closest = self.closest
        leader = best or closest
        return {
            "best": best.values if best else None,
            "closest": closest.values if closest else None,
            "maximize" if goal.maximize else "minimize": goal.objective,
            "require": [str(each) for each in goal.requirements],
            "search": self._point(leader) if leader else None,
            "fresh": self._point(self.fresh) | {"seed": self.fresh_seed} if self.fresh else None,
            "warnings": list(self.warnings()),
            "method": self.method,
            "points": [self._point(point) for point in self.tried],
            "output": self.output,
        }

    def _point(self, point: Measured) -> dict[str, Any]:
        measures = {
            name: {key: None if value != value else value for key, value in each._asdict().items()}
            for name, each in point.measures.items()
        }
        return point._asdict() | {"measures": measures, "meets": self.goal.met_by(point)}

    def _doubts(self, fresh: Measured) -> Iterator[str]:
        for each in self.goal.requirements_on(fresh):
            mean = fresh.mean(each.measure)
            found = fresh.measures.get(each.measure)
            if not (found and each.holds(mean)):
                cause = f"it is missed, with a mean of {cell_text(mean)}"
            elif found.size < 2:
                cause = "one value gives no interval"
            elif not (each.holds(found.low) and each.holds(found.high)):
                cause = f"the 95 % interval is {cell_text(found.low)} to {cell_text(found.high)}"
            else:
                continue
            yield f"{each} is in doubt: on fresh jobsets {cause}. Raise jobsets, or tighten it."


def values_text(values: Values) -> str:
    """Return a point as `KEY=VALUE` words."""
    return cell_text(" ".join(f"{key}={show(value)}" for key, value in values.items()))
