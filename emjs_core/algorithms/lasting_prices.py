"""Prices for traffic that goes on: one for each machine, at each of several rates of arrival."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emjs_core.lp.relaxation import LpSettings
from emjs_core.lp.shared import SharedLps
from emjs_core.model.arrays import Floats
from emjs_core.model.jobset import Job, Jobset

LEVELS = (0.125, 0.25, 0.5, 0.7, 1.0, 1.4, 2.0, 4.0)
"""The rates at which prices are learned, as multiples of the usual one."""
FEWEST_ROUNDS = 2
LIFETIMES = 4
"""The length of a stretch. In the first lifetime the network fills, so its prices are left out."""


class LastingPrices(NamedTuple):
    """Prices that hold in every slot. They are linear between two rates, and level beyond all."""

    rates_per_s: Floats
    """In increasing order."""
    by_rate: Floats
    """Millijoules per unit and slot, by rate and machine."""
    usual_rate_per_s: float
    """The rate around a typical job of those that they were learned from."""

    @classmethod
    def constant(cls, by_machine: Floats) -> "LastingPrices":
        """Return prices that are the same at every rate."""
        return cls(np.zeros(1), np.array([by_machine], np.float64), 0.0)

    def at(self, rate_per_s: float) -> Floats:
        """Return each machine's price when jobs arrive at this rate."""
        return np.array([np.interp(rate_per_s, self.rates_per_s, row) for row in self.by_rate.T])


def learn_lasting(jobsets: Sequence[Jobset], settings: LpSettings) -> LastingPrices:
    """Release the jobsets' jobs anew in short stretches at each rate, and average LP prices.

    There is about one stretch for each jobset, however long that is.
    """
    network = jobsets[0]
    machines = 2 * len(network.access_points) + len(network.servers)
    if not (jobsets := [jobset for jobset in jobsets if jobset.jobs]):
        return LastingPrices.constant(np.zeros(machines))
    lifetime = round(np.mean([j.deadline - j.release + 1 for each in jobsets for j in each.jobs]))
    around = np.concatenate([_released_around(jobset, lifetime) for jobset in jobsets])
    usual, slots = max(1.0, around.mean()) / (2 * lifetime + 1), LIFETIMES * lifetime
    rounds = max(FEWEST_ROUNDS, round(len(jobsets) / len(LEVELS)))
    total, rng = np.zeros((1 + len(LEVELS), machines)), np.random.default_rng(0)
    for turn, (_, level) in enumerate(np.ndindex(rounds, len(LEVELS))):
        source = jobsets[turn * len(jobsets) // (rounds * len(LEVELS))]
        stretch = _stretch(source, round(usual * LEVELS[level] * slots), slots, rng)
        prices = SharedLps(stretch, settings).relaxation("full", False).prices
        total[1 + level] += prices[:, lifetime + 1 : slots + 1].sum(axis=1) / (slots - lifetime)
    usual_per_s = float(1000 * usual / network.slot_ms)
    rates = usual_per_s * np.array([0, *LEVELS])
    return LastingPrices(rates, (total / rounds).round(9), usual_per_s)


def _released_around(jobset: Jobset, reach: int) -> np.ndarray:
    """Return, for each job, how many others are released within `reach` slots of it."""
    at = np.sort([job.release for job in jobset.jobs])
    return np.searchsorted(at, at + reach, "right") - np.searchsorted(at, at - reach) - 1


def _stretch(source: Jobset, count: int, slots: int, rng: np.random.Generator) -> Jobset:
    """Return `count` jobs drawn from `source`, released at random in `slots` slots."""
    drawn = rng.integers(len(source.jobs), size=count).tolist()
    releases = np.sort(rng.integers(1, slots + 1, count)).tolist()
    pairs = enumerate(zip(drawn, releases, strict=True))
    jobs = tuple(_moved(source.jobs[job], f"j{index}", slot) for index, (job, slot) in pairs)
    return source.model_copy(update={"jobs": jobs})


def _moved(job: Job, name: str, release: int) -> Job:
    by = release - job.release
    windows = (w.model_copy(update={"start": w.start + by, "end": w.end + by}) for w in job.windows)
    times = {"release": release, "deadline": job.deadline + by, "windows": tuple(windows)}
    return job.model_copy(update={"id": name, **times})
