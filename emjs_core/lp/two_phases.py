"""A long jobset's bound is found in two phases: the prices settle, and then the overload goes.

Prices converge fastest under a low penalty, and weights become feasible only under a high one.
Each bound keeps its best value, so one state need not serve both.
"""

import numpy as np

from emjs_core.lp.ascent import LONG_ASCENT, Ascent, AscentSettings, Turns
from emjs_core.lp.bounds import Bounds
from emjs_core.lp.pool import support
from emjs_core.model.arrays import total_mj
from emjs_core.model.subproblem import block_slots, longest_lifetime

SETTLING = AscentSettings(
    pricings=5, passes=6, step=0.17, first_penalty=1.5, link_penalty=0.3, columns=48
)
SQUEEZING = SETTLING._replace(passes=10, step=0.2)
SETTLING_PENALTY, SETTLING_GROWTH = 12.0, 1.3
SQUEEZING_PENALTY, SQUEEZING_GROWTH = 1500.0, 2.2
SETTLED = 0.3
"""Prices have settled when the upper bound seems to be within this share of the gap of its end."""
MOST_SETTLING_ROUNDS = 50
SQUEEZING_ROUNDS = 16
"""If these do not close the gap, the usual ascent goes on from the best prices."""
RESUMING_PENALTY = 100.0
FINEST_GAP = 1e-3
"""The usual ascent reaches a smaller gap sooner."""


class TwoPhaseAscent(Ascent):
    """An ascent that aims at a relative `gap`. Jobs must be in the order `by_time_and_place`."""

    def __init__(self, bounds: Bounds, gap: float) -> None:
        problem = bounds.problem
        block = block_slots(problem)
        turns = Turns(np.arange(len(problem.jobs)), block + longest_lifetime(problem) + 2, block)
        super().__init__(bounds, SETTLING, turns)
        self.gap = gap
        self.rounds = 0
        self.squeezes_left = SQUEEZING_ROUNDS

    def run_round(self) -> None:
        """Advance in the present phase, and change it when it has done what it can."""
        if self.settings is SETTLING:
            self._settle()
        elif self.settings is SQUEEZING:
            self._squeeze()
        else:
            super().run_round()

    def _settle(self) -> None:
        self.advance()
        bounds = self.bounds
        before_mj = bounds.upper_mj
        bounds.try_prices(self.tables.average)
        instances, weights = support(self.pool)
        shortfall_mj = bounds.upper_mj - total_mj(instances, weights)
        bounds.try_weights(instances, weights)
        self.rounds += 1
        # The bound's excess falls about as the square of the rounds grows.
        excess_mj = (before_mj - bounds.upper_mj) * self.rounds / 2
        is_settled = max(shortfall_mj, excess_mj) < SETTLED * self.gap * bounds.upper_mj
        if is_settled or self.rounds >= MOST_SETTLING_ROUNDS:
            self.settings = SQUEEZING
            self._raise_penalty(SQUEEZING_GROWTH, SQUEEZING_PENALTY)
        else:
            self._raise_penalty(SETTLING_GROWTH, SETTLING_PENALTY)

    def _squeeze(self) -> None:
        self.advance()
        self.bounds.try_weights(*support(self.pool), top_up=True)
        self.squeezes_left -= 1
        if self.squeezes_left:
            self._raise_penalty(SQUEEZING_GROWTH, SQUEEZING_PENALTY)
            return
        self.settings = LONG_ASCENT
        self.scale_penalty(RESUMING_PENALTY / self.penalty_scale)
        shifted, multipliers, _ = self.lagrangian
        shifted += self.bounds.prices - multipliers
        multipliers[:] = self.tables.average[:] = self.bounds.prices

    def _raise_penalty(self, factor: float, most: float) -> None:
        self.scale_penalty(min(factor, most / self.penalty_scale))
