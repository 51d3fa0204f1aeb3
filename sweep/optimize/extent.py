"""How far a search's answer was tested: for how long, and against which failures."""

import math

from emjs_core.execution.faults import down_sets
from emjs_core.scenario.workloads.extent import duration_s
from sweep.optimize.outcome import Outcome
from sweep.optimize.space import LONGER, Space


def note_extent(outcome: Outcome, space: Space) -> None:
    """Give the outcome the length of its confirmation, and remark on what could not be tested."""
    leader = outcome.best or outcome.closest
    if not leader:
        return
    grid = space.grid([leader.values])
    remarks = []
    for config in (each for each in grid.configs if each.execution.down_sets == "every"):
        servers, down = space.servers(config), config.execution.down_servers
        tried, possible = len(down_sets(servers, down)), math.comb(len(servers), down)
        if tried < possible:
            remarks.append(
                f"of the {possible:,} ways in which {down} servers can be down, only the {tried} "
                "among the largest servers were tried."
            )
    lengths = []
    for own, longer in zip(grid.configs, space.lengthened(grid).configs, strict=True):
        if outcome.fresh and own.workload.sustained:
            own_s, longer_s = (duration_s(space.city(own), each.workload) for each in (own, longer))
            lengths.append((longer_s, longer.workload.warm_up_s))
            if longer_s < 0.999 * LONGER * own_s:
                remarks.append(
                    f"the winner is confirmed on only {longer_s:.4g} s of traffic, not on "
                    f"{LONGER} times the search's {own_s:.4g} s: the trace, the log or a size "
                    "limit allows no more."
                )
    if lengths:
        outcome.confirmed_s, outcome.warm_up_s = min(lengths)
    outcome.remarks += dict.fromkeys(remarks)
