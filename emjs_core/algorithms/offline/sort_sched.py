"""SortSched (Algorithm 3) and the paper's baseline SortAll round an LP by local ratio."""

from dataclasses import dataclass
from typing import ClassVar

from emjs_core.algorithms.offline.interface import Context, OfflineAlgorithm
from emjs_core.algorithms.offline.local_ratio import round_by_local_ratio
from emjs_core.lp.restriction import RelaxationName
from emjs_core.model.arrays import Records, total_mj
from emjs_core.model.schedule import Assignment


@dataclass
class SortSched(OfflineAlgorithm):
    """The paper's SortSched rounds the heavy LP by the local-ratio method."""

    version: ClassVar[int] = 2

    def solve(self, context: Context) -> list[Assignment]:
        """Return at least 1/7 of the heavy solution's value (Theorem 2)."""
        return context.assignments(sort_and_round(context, "heavy", "sort_sched"))


@dataclass
class SortAll(OfflineAlgorithm):
    """The paper's baseline SortAll rounds the full LP in the way of `sort_sched`.

    The paper does not say how light instances count as neighbours. With `share_servers`, two that
    fit on a server together compete only by their shares of it, which is the usual local-ratio rule
    for a shared capacity. Without it, any two that overlap on a server are full rivals.
    """

    version: ClassVar[int] = 3

    share_servers: bool = True

    def solve(self, context: Context) -> list[Assignment]:
        """Return the rounded solution, for which there is no guarantee."""
        return context.assignments(sort_and_round(context, "full", "sort_all", self.share_servers))


def sort_and_round(
    context: Context, name: RelaxationName, step_name: str, share_servers: bool = True
) -> Records:
    """Round a relaxation's solution, as one timed step."""
    relaxation = context.relaxation(name, basic=False)
    with context.step(step_name) as step:
        rounded = round_by_local_ratio(
            context.problem, relaxation.instances, relaxation.weights, share_servers
        )
        step.value_mj = total_mj(rounded)
    return rounded
