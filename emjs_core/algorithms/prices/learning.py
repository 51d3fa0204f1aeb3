"""Prices are learned as the mean of the LP's dual prices on other jobsets."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from emjs_core.algorithms.prices.prices import Prices
from emjs_core.lp.relaxation import LpSettings
from emjs_core.lp.shared import SharedLps
from emjs_core.model.arrays import Floats
from emjs_core.model.job_table import JobTable
from emjs_core.model.jobset import Jobset, table_of
from emjs_core.support.errors import require

TRAINING_JOBSETS = 24
LEARNING_GAP = 1e-2
SMOOTHING_MS = 15.0
LEVELS = (0.125, 0.25, 0.5, 0.7, 1.0, 1.4, 2.0, 4.0)
"""Sustained prices are learned at these multiples of the usual arrival rate."""
FEWEST_ROUNDS = 2
LIFETIMES = 4
"""A resampled jobset is this many mean lifetimes long. The first is a warm-up, and is left out."""


def learn(jobsets: Iterable[Jobset], sustained: bool) -> Prices:
    """Return prices by arrival rate if the traffic is `sustained`, and else by slot."""
    jobsets = _on_one_network(jobsets)
    return _learn_by_rate(list(jobsets)) if sustained else _learn_by_slot(jobsets)


def _on_one_network(jobsets: Iterable[Jobset]) -> Iterator[Jobset]:
    network = None
    for jobset in jobsets:
        network = network or jobset.network
        require(jobset.network == network, "prices are learned from jobsets on one network.")
        yield jobset
    require(network is not None, "prices are learned from at least one jobset.")


def _dual_prices(jobset: Jobset) -> Floats:
    return SharedLps(jobset, LpSettings(LEARNING_GAP)).relaxation("full", basic=False).prices


def _learn_by_slot(jobsets: Iterable[Jobset]) -> Prices:
    """Average the jobsets' dual prices, and smooth them in time."""
    tables = []
    for jobset in jobsets:
        tables.append(_dual_prices(jobset))
    total = np.zeros((len(tables[0]), max(table.shape[1] for table in tables)))
    for table in tables:
        total[:, : table.shape[1]] += table
    width = 2 * int(min(SMOOTHING_MS / jobset.slot_ms, total.shape[1]) / 2) + 1
    smoothed = uniform_filter1d(total / len(tables), width, axis=1)
    return Prices.for_slots(np.maximum(smoothed, 0).round(9))


def _learn_by_rate(jobsets: Sequence[Jobset]) -> Prices:
    """Resample the jobs into short jobsets at each rate, and average those jobsets' dual prices.

    About one LP is solved for each jobset given, however long that is.
    """
    network = jobsets[0]
    machines = 2 * len(network.access_points) + len(network.servers)
    jobsets = [jobset for jobset in jobsets if jobset.jobs]
    if not jobsets:
        return Prices.constant(np.zeros(machines))
    tables = list(map(table_of, jobsets))
    lifetimes = [table.slots("deadline") - table.slots("release") + 1 for table in tables]
    lifetime = round(np.concatenate(lifetimes).mean())
    around = np.concatenate([_released_around(table, lifetime) for table in tables])
    usual_per_slot = max(1.0, around.mean()) / (2 * lifetime + 1)
    slots = LIFETIMES * lifetime
    rounds = max(FEWEST_ROUNDS, round(len(jobsets) / len(LEVELS)))
    total = np.zeros((machines, 1 + len(LEVELS)))
    rng = np.random.default_rng(0)
    for turn, (_, level) in enumerate(np.ndindex(rounds, len(LEVELS))):
        source = tables[turn * len(jobsets) // (rounds * len(LEVELS))]
        count = round(usual_per_slot * LEVELS[level] * slots)
        jobs = _resampled(source, count, slots, rng)
        prices = _dual_prices(network.model_copy(update={"jobs": jobs}))
        total[:, 1 + level] += prices[:, lifetime + 1 : slots + 1].sum(axis=1) / (slots - lifetime)
    usual_per_s = float(1000 * usual_per_slot / network.slot_ms)
    rates = usual_per_s * np.array([0, *LEVELS])
    return Prices.for_rates((total / rounds).round(9), rates, usual_per_s)


def _released_around(table: JobTable, reach: int) -> np.ndarray:
    """Return, for each job, how many others are released within `reach` slots of it."""
    at = np.sort(table.slots("release"))
    return np.searchsorted(at, at + reach, "right") - np.searchsorted(at, at - reach) - 1


def _resampled(source: JobTable, count: int, slots: int, rng: np.random.Generator) -> JobTable:
    """Return `count` jobs drawn from `source`, released at random in `slots` slots.

    Their ids may repeat, which an LP does not mind.
    """
    table = source.taken(rng.integers(len(source), size=count))
    jobs, windows, *_ = table.columns
    later = np.sort(rng.integers(1, slots + 1, count)) - jobs["release"]
    for name in ("release", "deadline"):
        jobs[name] += later
    for name in ("start", "end"):
        windows[name] += later.repeat(jobs["windows"].astype(np.int64))
    return table
