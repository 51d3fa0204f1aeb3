"""Means with confidence intervals, and counts of wins."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import stdtrit

Range = tuple[float, float]
"""Where a measure's interval may lie."""
ANY = (-math.inf, math.inf)
SHARE = (0.0, 1.0)
_ROUNDING = 1e-6


class Estimate(NamedTuple):
    """A mean with its 95 % interval by Student's t. What too few values leave open is NaN."""

    mean: float
    low: float
    high: float
    size: int

    @property
    def bars(self) -> tuple[float, float]:
        """The lengths of an error bar below and above the mean."""
        return (0, 0) if math.isnan(self.low) else (self.mean - self.low, self.high - self.mean)

    def scaled(self, factor: float) -> "Estimate":
        """Return the same estimate in another unit."""
        return Estimate(factor * self.mean, factor * self.low, factor * self.high, self.size)


UNKNOWN = Estimate(math.nan, math.nan, math.nan, 0)


class IntervalHeadings(NamedTuple):
    """The headings of the two columns that follow a mean in a table, and hold its interval."""

    low: str
    high: str


INTERVAL = IntervalHeadings("95 % from", "to")
"""The headings of a table's only or main interval."""


def estimate(values: Any, units: Any, strata: Any = None, within: Range = ANY) -> Estimate:
    """Return the mean of the values that are not NaN, with each of the `strata` weighted alike.

    Strata are chosen, so only the spread within them widens the interval. One with a single unit
    is given the others' largest variance; if none has more, the strata count as draws.

    Values with equal `units` come from the same jobs, and count as one observation in the interval.
    If all do, the interval is that of the repeats. It is cut to `within`, if the mean lies there.
    """
    values = np.asarray(values, float)
    known = ~np.isnan(values)
    values = values[known]
    size = int(known.sum())
    if size < 2:
        return Estimate(float(values[0]) if size else math.nan, math.nan, math.nan, size)
    units, strata = (
        np.unique(np.asarray(each)[known], return_inverse=True)[1]
        for each in (units, np.zeros(len(known)) if strata is None else strata)
    )
    units = units if units.any() else np.arange(size)
    sizes = np.bincount(strata)
    weights = 1 / (len(sizes) * sizes[strata])
    mean = math.fsum(values * (sizes.max() / sizes[strata])) / int(len(sizes) * sizes.max())
    variance, freedom = _variance(values, weights, units, strata)
    margin = float(stdtrit(freedom, 0.975)) * math.sqrt(variance)
    low = mean - margin
    high = mean + margin
    if within[0] - _ROUNDING <= mean <= within[1] + _ROUNDING:
        mean, low, high = (min(max(each, within[0]), within[1]) for each in (mean, low, high))
    return Estimate(mean, low, high, size)


def _variance(values: Any, weights: Any, units: Any, strata: Any) -> tuple[float, float]:
    """Return the variance of a weighted mean, and Satterthwaite's degrees of freedom."""
    if not strata.any() and units.max() == len(values) - 1:  # Plain draws need no matrices.
        return float(values.var(ddof=1)) / len(values), len(values) - 1
    means = np.bincount(strata, weights * values) / np.bincount(strata, weights)
    errors = coo_array((weights * (values - means[strata]), (strata, units)))
    errors.sum_duplicates()
    stratum, unit = errors.coords
    counts = np.bincount(stratum)
    if (counts == 1).all():
        return _variance(values, weights, units, np.zeros_like(strata))
    freedoms = np.maximum(counts - 1, 1)
    unbiased = errors.data * np.sqrt(counts / freedoms)[stratum]
    own = np.bincount(stratum, unbiased**2)
    by_unit = np.bincount(unit, unbiased)
    borrowed = np.bincount(unit, counts[stratum] == 1) * np.sqrt((own * counts)[counts > 1].max())
    variance = math.fsum((np.abs(by_unit) + borrowed) ** 2)

    # Strata that share units vary together, and make one term of Satterthwaite's sum.
    nodes = len(counts) + len(by_unit)
    links = coo_array((np.ones(len(unit)), (stratum, len(counts) + unit)), (nodes, nodes))
    of_stratum, of_unit = np.split(connected_components(links, directed=False)[1], [len(counts)])
    terms = np.bincount(of_unit, by_unit**2)
    totals = np.bincount(of_stratum, own)
    if not terms.any():
        return variance, float(freedoms.max())
    inverse = np.bincount(of_stratum, own / freedoms) / np.where(totals > 0, totals, 1)
    return variance, 1 / math.fsum((terms / terms.sum()) ** 2 * inverse)


def relative_difference(a: Any, b: Any, units: Any, strata: Any = None) -> Estimate:
    """Return the mean of `b - a` over the mean of `a`, for paired values that are not NaN.

    The mean of `a` is an estimate too, so the interval is that of the delta method.
    """
    a = np.asarray(a, float)
    b = np.asarray(b, float)
    base = estimate(a, units, strata).mean or math.nan
    quotient = estimate(b - a, units, strata).mean / base
    return estimate(quotient + (b - a - quotient * a) / base, units, strata)


def wins_and_losses(differences: Any) -> tuple[int, int]:
    """Return how many paired differences are positive and negative, beyond rounding."""
    return int((differences > 1e-9).sum()), int((differences < -1e-9).sum())
