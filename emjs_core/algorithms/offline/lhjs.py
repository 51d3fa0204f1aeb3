"""LHJS (Algorithm 1) takes the better of the light and the heavy schedule."""

from dataclasses import dataclass

from emjs_core.algorithms.offline.interface import Context
from emjs_core.algorithms.offline.rand_round import RandRound
from emjs_core.algorithms.offline.sort_sched import sort_and_round
from emjs_core.model.arrays import Records, total_mj
from emjs_core.model.schedule import Assignment


@dataclass
class Lhjs(RandRound):
    """The paper's 1/23-approximation takes the better of `rand_round` and `sort_sched`."""

    def solve(self, context: Context) -> list[Assignment]:
        """Return the better schedule."""
        return context.assignments(self.better_half(context))

    def better_half(self, context: Context) -> Records:
        """Return the better schedule's instances; on a tie, the light one's."""
        return max(
            self.best_draw(context), sort_and_round(context, "heavy", "sort_sched"), key=total_mj
        )
