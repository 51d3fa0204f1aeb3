"""Means with confidence intervals, and counts of wins."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit


class Estimate(NamedTuple):
    """A mean with its 95 % interval by Student's t. What too few values leave open is NaN."""

    mean: float
    low: float
    high: float
    size: int


def estimate(values: Any, units: Any) -> Estimate:
    """Return the mean of the values that are not NaN.

    Values with equal `units` come from the same jobs, and count as one observation in the interval.
    If all do, the interval is that of the repeats.
    """
    values = np.asarray(values, float)
    known = ~np.isnan(values)
    values, size = values[known], int(known.sum())
    mean = math.fsum(values) / size if size else math.nan
    if size < 2:
        return Estimate(mean, math.nan, math.nan, size)
    distinct, clusters = np.unique(np.asarray(units)[known], return_inverse=True)
    errors = np.bincount(clusters, values - mean) if len(distinct) > 1 else values - mean
    count = len(errors)
    deviation = math.sqrt(math.fsum(errors**2) * count / (count - 1)) / size
    margin = float(stdtrit(count - 1, 0.975)) * deviation
    return Estimate(mean, mean - margin, mean + margin, size)


def wins_and_losses(differences: Any) -> tuple[int, int]:
    """Return how many paired differences are positive and negative, beyond rounding."""
    return int((differences > 1e-9).sum()), int((differences < -1e-9).sum())
