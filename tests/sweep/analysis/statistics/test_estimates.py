import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sweep.analysis.statistics.estimates import estimate, relative_difference
from sweep.console.formats import with_margin

PERCENT = (0, 100)
samples = st.lists(st.integers(0, 1000), min_size=2, max_size=30, unique=True)


@given(samples)
def test_independent_values_get_students_interval(values):
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    for draws in (range(len(values)), [0] * len(values)):
        assert estimate(values, draws)[1:3] == pytest.approx(tuple(expected), abs=1e-6)


@given(samples, st.integers(2, 5))
def test_repeating_the_same_jobsets_does_not_narrow_it(values, times):
    draws = np.arange(len(values))
    repeated = estimate(np.tile(values, times), np.tile(draws, times))
    assert repeated[:3] == pytest.approx(estimate(values, draws)[:3], abs=1e-6)


def test_two_strata_get_welchs_interval():
    a = np.array([1.0, 4, 2, 9])
    b = np.array([50.0, 71, 64, 58, 90, 66, 61])
    expected = stats.ttest_ind(a / 2, -b / 2, equal_var=False).confidence_interval()
    found = estimate([*a, *b], range(11), [0] * 4 + [1] * 7)
    assert found[1:3] == pytest.approx(tuple(expected))


def test_strata_on_the_same_units_get_the_interval_of_the_units_means():
    a = np.array([1.0, 4, 2, 9])
    b = np.array([50.0, 71, 64, 58])
    found = estimate([*a, *b], [0, 1, 2, 3] * 2, [0] * 4 + [1] * 4)
    assert found[:3] == pytest.approx(estimate((a + b) / 2, range(4))[:3])


def test_a_stratum_with_one_trial_borrows_the_others_variance():
    found = estimate([1, 2, 3, 50], range(4), [0, 0, 0, 1])
    assert found.mean == 26
    assert found.high - 26 == pytest.approx(stats.t.ppf(0.975, 2) * np.sqrt(1 / 3 + 1) / 2)


def test_strata_of_one_trial_each_count_as_draws():
    assert estimate([1, 5, 6], range(3), range(3)) == pytest.approx(estimate([1, 5, 6], range(3)))


def test_a_shares_interval_is_cut_and_shown_by_its_ends():
    assert with_margin(*estimate([0, 0, 3], range(3), within=PERCENT)[:3]) == "1.0 (0.0 to 5.3)"
    assert estimate([100, 100, 97], range(3), within=PERCENT).high == 100


def test_a_difference_in_per_cent_of_a_allows_for_the_spread_of_a():
    """B is the same on every trial, so all of the doubt comes from dividing by A's mean."""
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(1000):
        a = rng.normal(10, 2, 30)
        b = rng.normal(20, 0.1, 30)
        found = relative_difference(a, b, range(30))
        assert found.mean == pytest.approx(b.mean() / a.mean() - 1)
        covered.append(found.low <= 1 <= found.high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.02)
