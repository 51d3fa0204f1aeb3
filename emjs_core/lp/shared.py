"""Each of a jobset's relaxations is solved once, however many algorithms ask."""

from functools import cached_property

from emjs_core.lp.relaxation import (
    LpSettings,
    Relaxation,
    solve_in_two_phases,
    solve_relaxation,
    suits_two_phases,
    to_vertex,
)
from emjs_core.lp.restriction import RELAXATIONS, RelaxationName
from emjs_core.model.arrays import Problem
from emjs_core.model.codec import Codec
from emjs_core.model.jobset import Jobset, table_of
from emjs_core.support.errors import unknown

Solutions = dict[tuple[str, bool], Relaxation]
"""Solutions are keyed by name, and by whether a basic one was asked for."""
_LONG_BOUND = "bound", False


class SharedLps:
    """A jobset's arrays and LP solutions are made on demand, and kept here."""

    def __init__(
        self, jobset: Jobset, settings: LpSettings, known: Solutions | None = None
    ) -> None:
        self.jobset = jobset
        self.settings = settings
        self.solutions: Solutions = dict(known or {})
        self.codec = Codec(jobset)

    @cached_property
    def problem(self) -> Problem:
        """Return the jobset's arrays."""
        return self.codec.problem(table_of(self.jobset))

    def relaxation(self, name: RelaxationName, basic: bool) -> Relaxation:
        """Return a solution. It is the same whoever asks first, and nobody can alter it."""
        if name not in RELAXATIONS:
            raise unknown("relaxation", name, RELAXATIONS)
        if (name, basic) not in self.solutions:
            self.solutions[name, basic] = (
                to_vertex(self.problem, self.relaxation(name, basic=False), self.settings)
                if basic
                else solve_relaxation(self.problem, name, self.settings)
            )
        return self.solutions[name, basic].copy()

    def bound(self) -> Relaxation:
        """Return `full` for whoever scores with it, and must not alter it.

        A long jobset has a quicker way to its bound. Algorithms are never given that solution,
        since their stored results, users' too, rest on the one that `relaxation` finds.
        """
        if not suits_two_phases(self.problem, self.settings):
            return self.relaxation("full", basic=False)
        if _LONG_BOUND not in self.solutions:
            self.solutions[_LONG_BOUND] = solve_in_two_phases(self.problem, self.settings)
        return self.solutions[_LONG_BOUND]
