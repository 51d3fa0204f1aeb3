"""What every format of traces is parsed into. As in GPS, a fix is one position of a device."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from emjs_core.model.arrays import Floats, Ints
from emjs_core.reading.tables.times import ClockKind
from emjs_core.reading.traces.coordinate_systems import Plane


class Segment(NamedTuple):
    """A segment is a span in which a GPX file says that a device logged without a break."""

    device: str
    start_s: float
    end_s: float


class Fixes(NamedTuple):
    """A trace as a file lists it, in any order."""

    names: list[str]
    device: Ints
    """Each fix has the index of its device among `names`."""
    time_s: Floats | None
    """Each fix has a time, unless the devices stand still and the whole field is `None`."""
    points: Floats
    degrees: bool
    """If set, the points are longitude and latitude. Otherwise they are metres."""
    steps_s: Floats | None = None
    """A traffic simulator's file lists every present device at each of these times. They include
    the steps at which no device is present. For any other file, the field is `None`."""
    waypoints: bool = False
    """If set, a device is present all the way between two of its fixes, however far apart."""
    read_as: tuple[tuple[str, str], ...] = ()
    """Each pair says where a role, such as `time`, was read from, and in which unit."""
    repairs: tuple[tuple[str, int], ...] = ()
    """Each pair says what the reader mended or left out, and how often."""
    plane: Plane | None = None
    """Points in metres are in this coordinate system, if it is known."""
    segments: tuple[Segment, ...] = ()
    ignored: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    """`ignored` and `doubts` go into the trace's `Account` as they are."""
    left_out: int = 0
    """The file had this many rows more than it has fixes."""
    clock_kind: ClockKind | None = None
    """A table notes here how it wrote its times. Other formats leave it `None`."""


def waypoint_fixes(
    paths: Mapping[str, Floats], form: str, spans_s: Mapping[str, tuple[float, float]] | None = None
) -> Fixes:
    """Return fixes from each node's rows of time, x and y. A node waits at both ends of them.

    It exists during its span, or without `spans_s` for as long as any node has rows.
    """
    start_s = min((rows[0, 0] for rows in paths.values()), default=0.0)
    end_s = max((rows[-1, 0] for rows in paths.values()), default=0.0)
    whole = [np.zeros((0, 3))]
    for node, rows in paths.items():
        whole.append(_during(rows, *(spans_s[node] if spans_s else (start_s, end_s))))
    device = np.repeat(np.arange(len(paths), dtype=np.int32), [len(rows) for rows in whole[1:]])
    rows = np.concatenate(whole)
    moves = end_s > start_s or bool(spans_s)
    read_as = [("format", form), ("id", "the node's number"), ("position", "waypoints, in metres")]
    if moves:
        read_as.append(("time", "waypoints, in seconds"))
    time_s = rows[:, 0] if moves else None
    return Fixes(
        list(paths), device, time_s, rows[:, 1:], False, waypoints=True, read_as=tuple(read_as)
    )


def _during(rows: Floats, start_s: float, end_s: float) -> Floats:
    """Return a path cut or extended to a span of time."""
    inside = rows[(start_s <= rows[:, 0]) & (rows[:, 0] <= end_s)]

    def ends(time_s: float) -> list[list[float]]:
        if time_s in inside[:, 0]:
            return []
        return [[time_s, *(np.interp(time_s, rows[:, 0], rows[:, axis]) for axis in (1, 2))]]

    return np.vstack([*ends(start_s), inside, *ends(end_s)])
