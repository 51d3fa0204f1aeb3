"""What an online algorithm is."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from emjs_core.algorithms.lasting_prices import LastingPrices
from emjs_core.algorithms.prices import Prices
from emjs_core.algorithms.timetable import Timetable
from emjs_core.model.arrays import slots_for
from emjs_core.model.jobset import Job
from emjs_core.model.network import Network
from emjs_core.model.schedule import Assignment


class Withdrawal(NamedTuple):
    """Takes back a job's assignment: the job runs locally after all."""

    job: str


Decision = Assignment | Withdrawal


def last_local_start(job: Job, slot_ms: float) -> int:
    """Return the slot until which a job can wait, and still meet its deadline on its device.

    After it, a job without an assignment is running locally, and one with an assignment needs it.
    """
    return max(job.release, job.deadline + 1 - slots_for(job.local_ms, slot_ms))


class OnlineAlgorithm(ABC):
    """An algorithm that is handed each job at its release, and nothing of later ones.

    Annotated class attributes are its parameters. To drive one yourself, call `start` once and
    then `release` for each slot in which jobs arrive.

    Attributes
    ----------
    network
        The MEC.
    timetable
        Empty at the start, for the algorithm to book its decisions in.
    learned_prices
        Millijoules per unit, by machine and slot, learned from other jobsets; or `None`. Lasting
        prices are by machine alone: those at the usual rate of arrival.
    """

    version: ClassVar[int] = 1
    """Raise it when results change: stored results of another version count as stale."""
    data_files: ClassVar[Sequence[str]] = ()
    """Files that it reads, by path from its own file. A sweep hashes them and sends them along."""
    replans: ClassVar[bool] = False
    """Whether it may move or withdraw what has not begun, which the paper's model forbids."""
    uses_prices: ClassVar[bool] = False
    """Whether a sweep should learn prices for it."""

    def start(self, network: Network, seed: int = 0, prices: Prices | None = None) -> None:
        """Begin a run. A subclass that keeps state of its own extends this to reset it."""
        if isinstance(prices, LastingPrices):
            prices = prices.at(prices.usual_rate_per_s)
        self.network, self.learned_prices, self._seed = network, prices, seed
        self.timetable = Timetable(network)
        self.__dict__.pop("rng", None)

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers that follow from the run's seed alone."""
        return np.random.default_rng([self._seed, 2])

    @abstractmethod
    def release(self, now: int, jobs: Sequence[Job]) -> Iterable[Decision]:
        """Decide on the jobs released in slot `now`. A job left out runs locally."""
