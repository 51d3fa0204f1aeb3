"""An LP's prices and solution are turned into a guide for the search."""

from typing import Any

import numpy as np

from emjs_core.algorithms.local_search.state import Guide
from emjs_core.lp.pricing import accumulated
from emjs_core.lp.relaxation import Relaxation
from emjs_core.model.arrays import Floats, Mec

PRICE_SCALES = (1.0, 0.6, 0.9, 0.7, 0.8, 0.95, 0.65, 0.85, 0.75, 0.8, 0.3, 0.0)
"""Each scale gives a price table. Low ones reach placements that the LP would never choose."""
MOST_CELLS = 30_000_000
TILT = 0.1
JUDGING_WEIGHT = 0.5
LEAST_INVITE_CHANCE = 0.05
COPIES_PER_COLUMN = 4


def guide_from(mec: Mec, lp: Relaxation, jobs: int, rng: np.random.Generator) -> Guide:
    """Return a guide that forces the LP's columns, and invites its jobs, as it weighs them."""
    scales = PRICE_SCALES[: max(1, MOST_CELLS // lp.prices.size)]
    placing = np.stack([accumulated(scale * lp.prices + _tilt(mec, lp, rng)) for scale in scales])
    # Evenly spaced marks on the summed weights pick each column in proportion to its weight.
    count = COPIES_PER_COLUMN * len(lp.weights)
    running = np.cumsum(lp.weights)
    marks = (np.arange(count) + 0.5) * running[-1:].sum() / max(count, 1)
    invite_chance: Any = LEAST_INVITE_CHANCE + np.bincount(lp.instances["job"], lp.weights, jobs)
    judging = accumulated(JUDGING_WEIGHT * lp.prices)
    columns = lp.instances[np.searchsorted(running, marks)]
    return Guide(placing, judging, columns, invite_chance, np.zeros(jobs, bool), 0.0)


def _tilt(mec: Mec, lp: Relaxation, rng: np.random.Generator) -> Floats:
    """Return small prices that rise or fall in time, machine by machine.

    Optimal prices make many placements equally good. A tilt packs them to the left or right.
    """
    machines, slots = lp.prices.shape
    typical = lp.upper_mj / lp.prices.size / mec.capacity[:, None]
    ramp = np.linspace(0, 1, slots)
    ramps = np.where(rng.random((machines, 1)) < 0.5, ramp, 1 - ramp)
    return TILT * typical * rng.uniform(0.4, 0.8, (machines, 1)) * ramps
