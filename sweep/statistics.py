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

    def percent(self, sign: str = "") -> str:
        """Return the estimate as `83.2 ± 0.4`; with `sign="+"`, as a difference."""
        if not self.size:
            return "-"
        margin = f" ± {100 * (self.high - self.mean):.1f}" if self.size > 1 else ""
        return f"{100 * self.mean:{sign}.1f}{margin}"


def estimate(values: Any) -> Estimate:
    """Return the mean of the values that are not NaN."""
    values = np.asarray(values, float)
    values = values[~np.isnan(values)]
    size = len(values)
    mean = math.fsum(values) / size if size else math.nan
    margin = stdtrit(size - 1, 0.975) * values.std(ddof=1) / size**0.5 if size > 1 else math.nan
    return Estimate(mean, mean - float(margin), mean + float(margin), size)


def wins_and_losses(differences: Any) -> tuple[int, int]:
    """Return how many paired differences are positive and negative, beyond rounding."""
    return int((differences > 1e-9).sum()), int((differences < -1e-9).sum())
