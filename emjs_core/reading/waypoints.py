"""The nodes of a mobility model, which exist from the start of a simulation to its end."""

from collections.abc import Mapping

import numpy as np

from emjs_core.model.arrays import Floats
from emjs_core.reading.trace import Fixes


def waypoint_fixes(paths: Mapping[str, Floats], form: str) -> Fixes:
    """Return fixes from each node's rows of time, x and y. A node waits at both ends of them."""
    start_s = min((rows[0, 0] for rows in paths.values()), default=0.0)
    end_s = max((rows[-1, 0] for rows in paths.values()), default=0.0)
    whole = [np.zeros((0, 3))]
    for rows in paths.values():
        before = [[start_s, *rows[0, 1:]]] if rows[0, 0] > start_s else []
        after = [[end_s, *rows[-1, 1:]]] if rows[-1, 0] < end_s else []
        whole.append(np.vstack([*before, rows, *after]))
    device = np.repeat(np.arange(len(paths), dtype=np.int32), [len(rows) for rows in whole[1:]])
    rows, moves = np.concatenate(whole), end_s > start_s
    read_as = [("format", form), ("id", "the node's number"), ("position", "waypoints, in metres")]
    read_as += [("time", "waypoints, in seconds")] if moves else []
    time_s = rows[:, 0] if moves else None
    return Fixes(
        list(paths), device, time_s, rows[:, 1:], False, waypoints=True, read_as=tuple(read_as)
    )
