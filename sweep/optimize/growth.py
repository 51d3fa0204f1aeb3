"""An estimate of how service grows with each kind of server. It only orders a search's points."""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtr

from emjs_core.model.arrays import Floats

CEILING = (0.1, 0.3)
DEPTH = (0.0, 1.0)
"""Each of these has the mean and the standard deviation of a prior."""
SPREAD_OF_ALL_KINDS = 1.0
SPREAD_OF_A_KIND = 0.6
SPREAD_OF_A_SETTING = 0.05
LEAST_ERROR = 0.01
RELATIVE_ERROR = 0.15
"""The curve is meant to fit near the limit, so a point counts less the further away it is."""


class Growth:
    """Fits the room that a point leaves to its requirements, which is negative if it misses them.

    The room is `ceiling - depth * exp(-rates @ servers)`, plus an offset for each value of the
    other searched keys. Until points say otherwise, a kind's rate is in proportion to its price.

    Parameters
    ----------
    rates
        The first guess of each kind's rate.
    points
        A row for each point: its servers of each kind, and then a 1 for each value that it has.
    rooms
        What was measured at those points.
    """

    def __init__(self, rates: Floats, points: Floats, rooms: Floats) -> None:
        self._rates = rates
        kinds = len(rates)
        settings = points.shape[1] - kinds
        prior = np.array([CEILING[0], DEPTH[0], *[0.0] * (1 + kinds + settings)])
        spreads = [CEILING[1], DEPTH[1], SPREAD_OF_ALL_KINDS, *[SPREAD_OF_A_KIND] * kinds]
        spread = np.array(spreads + [SPREAD_OF_A_SETTING] * settings)
        errors = LEAST_ERROR + RELATIVE_ERROR * np.abs(rooms)

        def residuals(fit: Floats) -> Floats:
            misfit = (self._curve(fit, points)[0] - rooms) / errors
            return np.concatenate([misfit, (fit - prior) / spread])

        def jacobian(fit: Floats) -> Floats:
            return np.vstack([self._curve(fit, points)[1] / errors[:, None], np.diag(1 / spread)])

        bounds = prior - 8 * spread, prior + 8 * spread
        self._fit = least_squares(residuals, prior, jacobian, bounds).x
        slopes = jacobian(self._fit)
        self._covariance = np.linalg.inv(slopes.T @ slopes)

    def room(self, points: Floats) -> Floats:
        """Return the room that each point is expected to leave."""
        return self._curve(self._fit, points)[0]

    def chance(self, points: Floats) -> Floats:
        """Return the probability that each point meets the requirements."""
        room, slopes = self._curve(self._fit, points)
        variance = ((slopes @ self._covariance) * slopes).sum(axis=1) + LEAST_ERROR**2
        return np.asarray(ndtr(room / np.sqrt(variance)))

    def _curve(self, fit: Floats, points: Floats) -> tuple[Floats, Floats]:
        """Return each point's room, and its derivatives by the parameters."""
        kinds = len(self._rates)
        ceiling, depth, scale = fit[:3]
        supply = points[:, :kinds] * self._rates * np.exp(scale + fit[3 : 3 + kinds])
        settings = points[:, kinds:]
        total = supply.sum(axis=1)
        lack = np.exp(depth - total)
        slopes = [np.ones(len(points)), -lack, lack * total, lack[:, None] * supply, settings]
        return ceiling - lack + settings @ fit[3 + kinds :], np.column_stack(slopes)
