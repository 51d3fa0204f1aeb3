import numpy as np
import pandas as pd
import pytest

from sweep.analysis.statistics.common_settings import (
    by_level,
    like_with_like,
    mean_of,
    paired_difference,
    tied_axes,
)

AXES = ["size", "speed"]


def points(*rows):
    return pd.DataFrame(rows, columns=AXES).assign(label="lbs")


def test_settings_that_a_level_lacks_are_left_out_and_named():
    comparable = like_with_like(points((60, 1), (160, 1), (60, 2)), ["speed"], AXES)
    assert list(comparable.rows["size"]) == [60, 60]
    assert "size=160" in comparable.note


def test_settings_weigh_the_same_however_many_trials_they_have():
    frame = points((60, 1), (60, 1), (60, 1), (160, 1)).assign(value=[9, 9, 9, 1], unit=range(4))
    rows = like_with_like(frame, ["speed"], AXES).rows
    assert mean_of(rows, "value").mean == pytest.approx(5)
    assert rows["weight"] @ rows["value"] == pytest.approx(5)


def test_levels_that_share_nothing_are_not_pooled():
    comparable = by_level(points((60, 1), (100, 1), (100, 2), (160, 2), (60, 3)), ["speed"], AXES)
    assert comparable.rows.empty
    assert "share no setting" in comparable.note


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([(60, 1), (160, 2)], [["size", "speed"]]),
        ([(60, 1), (60, 2), (160, 3)], [["speed", "size"]]),
        ([(60, 1), (160, 1), (60, 2)], [["size"], ["speed"]]),
    ],
)
def test_keys_that_move_together_are_one_axis(rows, expected):
    assert list(tied_axes(points(*rows), AXES)) == expected


@pytest.mark.parametrize("common_jobs", [False, True])
def test_intervals_cover_known_effects_on_unbalanced_grids(common_jobs):
    """Speed 1 lacks the last size, and gains 0, 2 and 4 on the others. The spreads differ."""
    rng = np.random.default_rng(0)
    means = np.array([95, 75, 60, 20])
    spreads = np.array([1, 3, 6, 2])
    cells = np.array([(size, speed) for size in range(4) for speed in range(2)][:-1])
    covered = []
    for _ in range(20):
        counts = rng.integers(3, 13, len(cells))
        frame = points(*np.repeat(cells, counts, axis=0))
        jobs = ["size"] if common_jobs else AXES
        frame["unit"] = 100 * frame.groupby(jobs).ngroup() + frame.groupby(AXES).cumcount()
        rows = like_with_like(frame, ["speed"], AXES).rows
        size, speed, unit = (rows[key].to_numpy() for key in (*AXES, "unit"))
        for _ in range(30):
            noise = rng.normal(size=800)[unit] + 0.3 * rng.normal(size=len(rows))
            rows["value"] = means[size] + 2 * size * speed + spreads[size] * noise
            slow = rows[speed == 0]
            fast = rows[speed == 1]
            found = [mean_of(slow, "value"), mean_of(fast, "value")]
            found += [paired_difference(fast, slow)[0]] if common_jobs else []
            truths = [means[:3].mean(), means[:3].mean() + 2, 2]
            covered.append([e.low <= t <= e.high for e, t in zip(found, truths, strict=False)])
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.02)
