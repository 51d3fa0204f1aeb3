"""Where each device is, and when. As in GPS, a fix is one device's position at one time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.model.arrays import Floats
from emjs_core.reading.account import Account
from emjs_core.reading.traces.coordinate_systems import Plane
from emjs_core.reading.traces.fixes import Fixes
from emjs_core.reading.traces.lost_fixes import (
    CHUNK,
    NOISE_M,
    Indices,
    Mask,
    SortedFixes,
    distance_m,
    remote_markers,
    unreachable,
)
from emjs_core.reading.traces.positions import WIDEST_CITY_DEGREES, Origin, describe_extent
from emjs_core.reading.traces.presence import present_until_next, within_segments
from emjs_core.support.errors import InputError, require

LOST = "fixes that no device could have reached, read as absences"
SKIPPED = "fixes that no device could have reached, left out (scenario.max_gap_s bridges the gaps)"
MERGED = "fixes merged with a near one at the same time"
NEVER_SEEN = "devices with no real fix, left out"


class Tracks(NamedTuple):
    """Fixes by device, then time. Device `d` owns those from `first[d]` to `first[d + 1] - 1`."""

    first: NDArray[np.int64]
    time_s: Floats
    points: Floats
    until_s: Floats
    """The device is present from each fix until this time. It is the next fix's time, or the fix's
    own if an absence or the track's end follows. It is infinite if the devices stand still."""


@dataclass(frozen=True, eq=False)
class Trace:
    """Devices' positions in metres. Devices are in the order of their names."""

    names: list[str]
    tracks: Tracks
    origin: Origin | None
    """If the file had degrees, they were projected onto a plane around this point."""
    extent: str
    """Messages use this text to say where the devices lie, in degrees or in metres."""
    account: Account
    """Its repairs are the reader's, followed by those of `build_trace`."""
    plane: Plane | None = None
    """If the file's metres are those of a known coordinate system, it is named here."""

    @property
    def span_s(self) -> tuple[float, float]:
        """The first and the last time of any fix."""
        return float(self.tracks.time_s.min()), float(self.tracks.time_s.max())

    @property
    def moves(self) -> bool:
        """Whether it has times. If not, its devices stand still for ever."""
        return bool(np.isfinite(self.tracks.until_s[0]))


class _Repaired(NamedTuple):
    """The fixes that remain after the repairs."""

    names: list[str]
    """These are all the file's devices in order, even those that have no fix left."""
    fixes: SortedFixes
    before_lost: Mask
    """The mask marks each fix whose successor was dropped as lost, so that an absence follows."""
    lost: int
    merged: int


def build_trace(fixes: Fixes, source: str, max_gap_s: float | None = None) -> Trace:
    """Sort, repair and project fixes, and find each device's absences."""
    require(len(fixes.device), f"{source} holds no positions.")
    repaired = _repair(fixes, source)
    device, time_s, points, degrees = repaired.fixes
    extent = describe_extent(points, degrees)
    origin = _project_in_place(points) if degrees else None

    first = np.flatnonzero(np.concatenate([[True], device[1:] != device[:-1], [True]]))
    names = [repaired.names[index] for index in device[first[:-1]]]
    until_s, bridged = _present_until(fixes, repaired, names, first, max_gap_s)

    repairs = [
        *fixes.repairs,
        (SKIPPED if max_gap_s else LOST, repaired.lost),
        (NEVER_SEEN, len(repaired.names) - len(names) if repaired.lost else 0),
        (MERGED, repaired.merged),
        *bridged.items(),
    ]
    account = Account(
        file=source,
        roles=fixes.read_as,
        ignored=fixes.ignored,
        rows=len(fixes.device) + fixes.left_out,
        kept=len(device),
        repairs=tuple((what, count) for what, count in repairs if count),
        doubts=fixes.doubts,
    )
    tracks = Tracks(first, time_s, points, until_s)
    return Trace(names, tracks, origin, extent, account, fixes.plane)


def _repair(fixes: Fixes, source: str) -> _Repaired:
    """Drop the markers for "no position", merge fixes at one time, and drop unreachable ones."""
    names, ordered, before_lost = _sorted_without_markers(fixes)
    require(len(ordered.device), f"{source} holds no positions, only markers for a missing one.")
    lost = len(fixes.device) - len(ordered.device)

    repeated = (np.diff(ordered.device) == 0) & (ordered.time_s[1:] == ordered.time_s[:-1])
    if repeated.any():
        _merge_simultaneous(ordered, repeated, names, source, timed=fixes.time_s is not None)
        distinct = np.append(~repeated, True)
        ordered = _keep_in_place(ordered, distinct)
        before_lost = before_lost[distinct]

    spikes = unreachable(ordered, simulated=fixes.steps_s is not None)
    if spikes.any():
        before_lost[:-1] |= spikes[1:]
        ordered = _keep_in_place(ordered, ~spikes)
        before_lost = before_lost[~spikes]
        lost += int(spikes.sum())

    # Columns x and y are taken for metres if any value exceeds 180. If only the lost fixes did,
    # and the rest span no more than a city does in degrees, that reading was probably wrong.
    if (
        lost
        and not ordered.degrees
        and 0 < np.ptp(ordered.points, axis=0).max() < WIDEST_CITY_DEGREES
    ):
        require(
            abs(ordered.points).max() > 180,
            f"{source}: x and y look like degrees, but for {lost:,} far outside their range. "
            "Remove those rows, and set scenario.trace_units=degrees.",
        )
    return _Repaired(names, ordered, before_lost, lost, merged=int(repeated.sum()))


def _project_in_place(points: Floats) -> Origin:
    """Turn degrees into metres around their median, and return that origin."""
    origin = Origin(*(float(np.quantile(axis, 0.5, method="lower")) for axis in points.T))
    for start in range(0, len(points), CHUNK):
        points[start : start + CHUNK] = origin.project(points[start : start + CHUNK])
    return origin


def _present_until(
    fixes: Fixes, repaired: _Repaired, names: list[str], first: Indices, max_gap_s: float | None
) -> tuple[Floats, dict[str, int]]:
    """Return `Tracks.until_s`, and counts of the doubtful gaps that were read as presence."""
    time_s = repaired.fixes.time_s
    if fixes.time_s is None:
        return np.full(len(time_s), np.inf), {}
    gaps_s = np.diff(time_s, append=0.0)
    gaps_s[first[1:] - 1] = np.inf
    bridged: dict[str, int] = {}
    if max_gap_s:
        present = gaps_s <= max_gap_s
    elif fixes.waypoints:
        present = np.isfinite(gaps_s) & ~repaired.before_lost
    else:
        connected = within_segments(fixes.segments, names, first, time_s)
        present, bridged = present_until_next(
            gaps_s, first, fixes.steps_s, connected, repaired.before_lost
        )
    until_s = time_s.copy()
    np.copyto(until_s[:-1], time_s[1:], where=present[:-1])
    return until_s, bridged


def _sorted_without_markers(fixes: Fixes) -> tuple[list[str], SortedFixes, Mask]:
    """Sort the fixes, and drop the markers, such as 0,0, that loggers write for "no position".

    Return the sorted names, a copy of the remaining fixes, and a mask of those after which a marker
    begins an absence.
    """
    marked = remote_markers(fixes.points, fixes.degrees)
    rank = np.argsort(np.argsort(np.array(fixes.names, object))).astype(np.int32)
    device = rank[fixes.device]
    time_s = np.zeros(len(device)) if fixes.time_s is None else fixes.time_s
    # A marker at the time of a real fix comes before it, and so begins no absence after it.
    order = np.lexsort((~marked, time_s, device))
    marked = marked[order]
    before_lost = np.zeros(len(order), bool)
    at = np.flatnonzero(marked[1:] & ~marked[:-1])
    following = np.minimum(at + 2, len(order) - 1)
    before_lost[at] = marked[following] | (time_s[order[at + 1]] != time_s[order[following]])
    order = order[~marked]
    ordered = SortedFixes(device[order], time_s[order], fixes.points[order], fixes.degrees)
    return sorted(fixes.names), ordered, before_lost[~marked]


def _keep_in_place(ordered: SortedFixes, kept: Mask) -> SortedFixes:
    """Return some of the fixes. They are moved up in place, since a copy may not fit in memory."""
    count = 0
    for start in range(0, len(kept), CHUNK):
        at = start + np.flatnonzero(kept[start : start + CHUNK])
        for values in (ordered.device, ordered.time_s, ordered.points):
            values[count : count + len(at)] = values[at]
        count += len(at)
    return SortedFixes(
        ordered.device[:count], ordered.time_s[:count], ordered.points[:count], ordered.degrees
    )


def _merge_simultaneous(
    ordered: SortedFixes, repeated: Mask, names: list[str], source: str, timed: bool
) -> None:
    """Merge the fixes that one device has at one time, or refuse them if they are far apart.

    `repeated` marks each fix whose successor has the same device and time. The last fix of each
    such group is moved to the group's middle, and the caller drops the others.
    """
    before = np.append(False, repeated)
    after = np.append(repeated, False)
    shared = before | after
    points = ordered.points[shared]
    starts = np.flatnonzero(~before[shared])
    low = np.minimum.reduceat(points, starts)
    high = np.maximum.reduceat(points, starts)
    last = np.flatnonzero(before & ~after)
    tolerance_m = NOISE_M if timed else 0.0
    far = distance_m(low, high, ordered.degrees) > tolerance_m
    if far.any():
        at = last[far.argmax()]
        when = f" at {ordered.time_s[at]:.12g} s" if timed else "; it needs a time column"
        raise InputError(f"{source}: device {names[ordered.device[at]]!r} is in two places{when}.")
    ordered.points[last] = (low + high) / 2


@inline_kernel
def position(tracks: Tracks, device: int, time_s: float) -> tuple[float, float]:
    """Return a device's interpolated position, or NaN while it is absent."""
    at = tracks.first[device]
    end = tracks.first[device + 1]
    while end - at > 1:
        middle = (at + end) // 2
        if tracks.time_s[middle] <= time_s:
            at = middle
        else:
            end = middle
    since = tracks.time_s[at]
    until = tracks.until_s[at]
    x = tracks.points[at, 0]
    y = tracks.points[at, 1]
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
