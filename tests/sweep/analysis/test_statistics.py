import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sweep.analysis.statistics import estimate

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
