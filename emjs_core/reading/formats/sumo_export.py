"""When the vehicles of SUMO's ns-2 export are on the road.

In ns-2 a node exists for the whole simulation. SUMO's exporter sends each vehicle first to where
it starts, and then anew in every step until it arrives. So its movements show what its activity
file says, and a vehicle need not stand on the road before and after its trip.
"""

import re
from collections.abc import Mapping

import numpy as np

from emjs_core.model.arrays import Floats

ACTIVITY = re.compile(r'\$g\(\S+\) (start|stop)"')
ONLY_WHILE_LISTED = "vehicles of SUMO's export, present only from their first setdest to their last"
LEAST_EVEN_SHARE = 0.9
LEAST_ACTIVE_SHARE = 0.9
GONE_BEFORE_S = 1e-3
"""A vehicle is gone this long before the first step that does not list it."""


def doubts(commands_s: Mapping[str, Floats]) -> tuple[str, ...]:
    """Return a doubt if nodes that are read as always present seem to make trips."""
    if not (spans_s := on_the_road(commands_s)):
        return ()
    starts_s, ends_s = np.array(list(spans_s.values())).T
    share = (ends_s - starts_s).mean() / (ends_s.max() - starts_s.min())
    doubt = (
        f"its nodes get commands for {share:.0%} of the time, but ns-2 has no absence, so they "
        "stand still for the rest. If they enter and leave, as an activity file would say, give "
        "SUMO's floating car data or a table as scenario.trace."
    )
    return (doubt,) if share < LEAST_ACTIVE_SHARE else ()


def on_the_road(commands_s: Mapping[str, Floats]) -> dict[str, tuple[float, float]] | None:
    """Return each node's span, from the times of its commands.

    Return `None` if they do not come in even steps, or if no node comes late or leaves early.
    """
    gaps_s = np.concatenate([[], *map(np.diff, commands_s.values())])
    if not len(gaps_s) or (step_s := round(float(np.median(gaps_s)), 6)) <= 2 * GONE_BEFORE_S:
        return None
    if np.isclose(gaps_s, step_s, rtol=0.01).mean() < LEAST_EVEN_SHARE:
        return None
    spans_s = {
        node: (float(times[0]), float(times[-1]) + step_s - GONE_BEFORE_S)
        for node, times in commands_s.items()
    }
    (start_s, _), *others = set(spans_s.values())
    return spans_s if others or start_s else None
