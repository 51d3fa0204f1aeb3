import numpy as np
import pytest

from emjs_core import InputError
from emjs_core.reading.traces.trace import LOST, MERGED, NEVER_SEEN, Fixes, build_trace, positions

STEPS = 40


def fleet(degrees=False):
    """Four vehicles that drive east at 10 m/s. The first owns the first `STEPS` rows."""
    device, time_s = np.repeat(np.arange(4), STEPS), np.tile(np.arange(STEPS, dtype=float), 4)
    points = np.stack([600 + 10 * time_s, 500 + 100.0 * device], axis=1)
    points = points / [74_000, 111_000] + [9.5, 48.2] if degrees else points
    return Fixes(list("abcd"), device, time_s, points, degrees)


def rows(fixes, at):
    return fixes._replace(device=fixes.device[at], time_s=fixes.time_s[at], points=fixes.points[at])


def assert_same(a, b):
    assert a.names == b.names
    for ours, theirs in zip(a.tracks, b.tracks, strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(
    "at", [[7], [0], [39], [7, 8, 9], [7, 9, 11], [0, 1, 2], [1], [38], list(range(3, 33))], ids=str
)
@pytest.mark.parametrize(
    ("degrees", "place"),
    [
        *((False, (each, each)) for each in (0, -1001, -(2**30))),
        (False, (40_000, 777)),
        (True, (0, 0)),
        (True, (9.9, 48.0)),
    ],
)
def test_lost_fixes_are_as_if_their_rows_were_missing(degrees, place, at):
    fixes = fleet(degrees)
    fixes.points[at] = place
    trace = build_trace(rows(fixes, np.random.default_rng(1).permutation(4 * STEPS)), "t")
    assert_same(trace, build_trace(rows(fixes, np.delete(np.arange(4 * STEPS), at)), "t"))
    assert trace.account.repairs == ((LOST, len(at)),)
    assert np.isnan(positions(trace.tracks, at[0])[0]).all()


@pytest.mark.parametrize("speed", [0, 1])
def test_scattered_spikes_are_lost_whether_devices_move_or_stand(speed):
    fixes = fleet()
    fixes.points[:, 0] = 600 + speed * fixes.time_s
    fixes.points[[5, 6, 7, 20]] += [[900, 0], [-700, 400], [0, -800], [500, 0]]
    assert build_trace(fixes, "t").account.repairs == ((LOST, 4),)


def test_a_device_with_only_a_marker_is_left_out():
    points = np.array([[144.96, -37.81], [0, 0], [144.97, -37.82]])
    trace = build_trace(Fixes(list("abc"), np.arange(3), None, points, True), "t")
    assert (trace.names, trace.account.repairs) == (["a", "c"], ((LOST, 1), (NEVER_SEEN, 1)))


@pytest.mark.parametrize(
    "change",
    [
        lambda x, y, t: (x + 900 * (t > 20), y),
        lambda x, y, t: (x + 900 * (t > 38), y),
        lambda x, y, t: (x + 900 * (t > 20) + 900 * (t > 22), y),
        lambda x, y, t: (100 * (t % 12), 0 * y),
        lambda x, y, t: (250 * t, y),
        lambda x, y, t: (0 * x, 0 * y),
    ],
    ids=["teleport", "at the end", "twice", "wrapping around", "aircraft", "parked at the origin"],
)
def test_what_may_have_happened_stays(change):
    fixes = fleet()
    fixes.points[:STEPS] = np.transpose(change(*fixes.points[:STEPS].T, fixes.time_s[:STEPS]))
    trace = build_trace(fixes, "t")
    assert trace.account.repairs == ()
    np.testing.assert_array_equal(trace.tracks.points, fixes.points)


def test_near_fixes_at_one_time_are_one_and_far_ones_are_refused():
    fixes = rows(fleet(), [*range(4 * STEPS), 5])._replace(repairs=(("sums", 2),))
    fixes.points[-1] += [2, 0]
    trace = build_trace(fixes, "t")
    assert trace.account.repairs == (("sums", 2), (MERGED, 1))
    assert positions(trace.tracks, 5)[0].tolist() == [651, 500]
    fixes.points[-1] += [90, 0]
    with pytest.raises(InputError, match="'a' is in two places at 5 s"):
        build_trace(fixes, "t")


def test_a_marker_beside_a_real_fix_makes_no_absence():
    fixes = rows(fleet(degrees=True), [*range(4 * STEPS), 5])
    fixes.points[-1] = 0
    assert_same(build_trace(fixes, "t"), build_trace(fleet(degrees=True), "t"))


def test_a_marker_does_not_pass_degrees_off_as_metres():
    fixes = fleet(degrees=True)._replace(degrees=False)
    fixes.points[5] = -(2**30)
    with pytest.raises(InputError, match="look like degrees"):
        build_trace(fixes, "t")


def test_a_device_is_present_between_waypoints():
    fixes = rows(fleet(), [0, 1, 2, 3, 4, 39])._replace(names=["a"])
    assert np.isnan(positions(build_trace(fixes, "t").tracks, 20)).all()
    trace = build_trace(fixes._replace(waypoints=True), "t")
    assert positions(trace.tracks, 20).tolist() == [[800, 500]]
