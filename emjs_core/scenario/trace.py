"""Where each device is, and when."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.model.arrays import Floats, Ints
from emjs_core.scenario.reading.positions import Origin, describe_extent
from emjs_core.support.errors import InputError, require

ABSENT_AFTER_PERIODS = 1.5
GAPS_THAT_SHOW_A_PERIOD = 4


class Fixes(NamedTuple):
    """A trace as a file lists it, in any order."""

    names: list[str]
    device: Ints
    time_s: Floats | None
    """`None` for devices that stand still."""
    points: Floats
    degrees: bool
    steps_s: Floats | None = None
    """A simulator's time steps, empty ones too, at each of which every device is listed."""
    waypoints: bool = False
    """Whether a device is present all the way between two of its fixes, however far apart."""
    read_as: tuple[tuple[str, str], ...] = ()
    """For each role, such as `time`: where it was read from, and in which unit."""
    repairs: tuple[tuple[str, int], ...] = ()
    """What the reader mended or left out, and how often."""


class Tracks(NamedTuple):
    """Fixes by device, then time. Device `d` owns those from `first[d]` to `first[d + 1] - 1`."""

    first: NDArray[np.int64]
    time_s: Floats
    points: Floats
    until_s: Floats
    """How long each fix holds: to the next one, or only for its instant before an absence."""


@dataclass(frozen=True, eq=False)
class Trace:
    """Devices' positions in metres. Devices are in the order of their names."""

    names: list[str]
    tracks: Tracks
    origin: Origin | None
    """Where degrees were projected from, if the file had degrees."""
    extent: str
    """Where the devices lie, in the file's own units."""

    @property
    def span_s(self) -> tuple[float, float]:
        """The first and the last time of any fix."""
        return float(self.tracks.time_s.min()), float(self.tracks.time_s.max())

    @property
    def moves(self) -> bool:
        """Whether it has times. If not, its devices stand still for ever."""
        return bool(np.isfinite(self.tracks.until_s[0]))


def build_trace(fixes: Fixes, source: str, max_gap_s: float | None = None) -> Trace:
    """Sort and project fixes, and find each device's absences."""
    require(len(fixes.device), f"{source} holds no positions.")
    rank = np.argsort(np.argsort(np.array(fixes.names, object))).astype(np.int32)
    names, device = sorted(fixes.names), rank[fixes.device]
    time_s = np.zeros(len(device)) if fixes.time_s is None else fixes.time_s
    order = np.lexsort((time_s, device))
    device, time_s, points = device[order], time_s[order], fixes.points[order]

    repeated = (np.diff(device) == 0) & (np.diff(time_s) == 0)
    if (moved := repeated & np.diff(points, axis=0).any(axis=1)).any():
        at = moved.argmax()
        when = "; it needs a time column" if fixes.time_s is None else f" at {time_s[at]:.12g} s"
        raise InputError(f"{source}: device {names[device[at]]!r} is in two places{when}.")
    distinct = np.append(True, ~repeated)
    device, time_s, points = device[distinct], time_s[distinct], points[distinct]

    extent, origin = describe_extent(points, fixes.degrees), None
    if fixes.degrees:
        origin = Origin(*map(float, np.quantile(points, 0.5, axis=0, method="lower")))
        points = origin.project(points)
    first = np.searchsorted(device, np.arange(len(names) + 1))
    if fixes.time_s is None:
        until_s = np.full(len(device), np.inf)
    else:
        gaps = np.where(np.diff(device, append=-1) == 0, np.diff(time_s, append=0.0), np.inf)
        limit = max_gap_s or ABSENT_AFTER_PERIODS * _usual_period(gaps, first, fixes.steps_s)
        until_s = np.where(gaps <= limit, np.roll(time_s, -1), time_s)
    return Trace(names, Tracks(first, time_s, points, until_s), origin, extent)


def _usual_period(gaps: Floats, first: NDArray[np.int64], steps_s: Floats | None) -> Floats:
    """Return, for each fix, the time after which its device would normally report again."""
    if steps_s is not None:
        return np.full(len(gaps), np.diff(np.unique(steps_s)).min(initial=np.finfo("f4").max))
    finite = gaps[np.isfinite(gaps)]
    usual = np.full(len(gaps), np.quantile(finite, 0.25, method="lower") if len(finite) else 0.0)
    for start, end in zip(first[:-1], first[1:] - 1, strict=True):
        if end - start >= GAPS_THAT_SHOW_A_PERIOD:
            usual[start:end] = np.sort(gaps[start:end])[(end - start - 1) // 2]
    return usual


@inline_kernel
def position(tracks: Tracks, device: int, time_s: float) -> tuple[float, float]:
    """Return a device's interpolated position, or NaN while it is absent."""
    at, end = tracks.first[device], tracks.first[device + 1]
    while end - at > 1:
        middle = (at + end) // 2
        at, end = (middle, end) if tracks.time_s[middle] <= time_s else (at, middle)
    since, until = tracks.time_s[at], tracks.until_s[at]
    x, y = tracks.points[at, 0], tracks.points[at, 1]
    if until == np.inf or time_s == since:
        return x, y
    if not since < time_s <= until:
        return np.nan, np.nan
    part = (time_s - since) / (until - since)
    return x + part * (tracks.points[at + 1, 0] - x), y + part * (tracks.points[at + 1, 1] - y)


@kernel
def positions(tracks: Tracks, time_s: float) -> Floats:
    """Return every device's `position` at one time."""
    points = np.empty((len(tracks.first) - 1, 2))
    for device in range(len(points)):
        points[device, 0], points[device, 1] = position(tracks, device, time_s)
    return points
