"""A point of a search, and what was measured there."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sweep.analysis.measures.catalogue import is_measure, measure_named, names_for
from sweep.analysis.selection import Selection
from sweep.analysis.statistics.estimates import UNKNOWN, Estimate

Values = dict[str, Any]
"""A value for each searched key, or for each key of `--across`."""


@dataclass(frozen=True)
class Measured:
    """A point's means over its jobsets. If any of its runs failed, it has none.

    It stands for one `case`, or for all its `cases`. Then each of its `measures` is the worst.
    Likewise, a case with servers down has the worst of its `failures`.
    """

    values: Values
    measures: dict[str, Estimate]
    jobsets: int
    failed: int = 0
    caveats: tuple[str, ...] = ()
    """These say which requests its shares leave out."""
    seed: int | None = None
    case: Values = field(default_factory=dict)
    point_id: str | None = None
    hashes: frozenset[str] = frozenset()
    """These are the hashes of a case's jobsets."""
    cases: tuple["Measured", ...] = ()
    unbuilt: str = ""
    """This says why its network cannot be built, if it cannot."""
    failures: tuple["Measured", ...] = ()
    """A case has one of these for each set of servers that were down."""
    down: tuple[str, ...] = ()
    """In a failure, these are the ids of those servers."""
    runs: Selection | None = None

    @property
    def each_case(self) -> tuple["Measured", ...]:
        """Its cases, or itself if it is one."""
        return self.cases or (self,)

    def with_totals_of(self, other: "Measured") -> "Measured":
        """Return a case that takes the measures which grow with the traffic from another run."""
        if other.failed:
            return replace(self, measures={}, failures=(), failed=self.failed + other.failed)
        measures = {
            name: other.measures.get(name, UNKNOWN) if _is_total(name) else own
            for name, own in self.measures.items()
        }
        failures = tuple(map(Measured.with_totals_of, self.failures, other.failures))
        return replace(self, measures=measures, failures=failures)

    def mean(self, measure: str) -> float:
        """Return a mean, or NaN if the point has none. For `NAME.each_app` it is the worst."""
        means = [self.measures.get(name, UNKNOWN).mean for name in self.names(measure)]
        if len(means) == 1:
            return float(means[0])
        return float(np.min(means) if measure_named(measure).better == "higher" else np.max(means))

    def known(self, measure: str) -> float | None:
        """Return a mean, or None if the point has none."""
        mean = self.mean(measure)
        return None if np.isnan(mean) else mean

    def names(self, measure: str) -> list[str]:
        """Return the measures that a name stands for: itself, or one for each application."""
        return names_for(measure, self.measures)


def _is_total(name: str) -> bool:
    """Return whether a measure may grow with the traffic, as any of the user's own may."""
    return not is_measure(name) or measure_named(name).is_total
