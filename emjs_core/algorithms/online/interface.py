"""An online algorithm is handed jobs at their release, and returns decisions."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property
from types import CodeType
from typing import Any, ClassVar

import numpy as np

from emjs_core.algorithms.online.forecast import Forecast, forecast_for, tuning_for, update_prices
from emjs_core.algorithms.prices.public import PublicPrices, as_array, from_public
from emjs_core.algorithms.seeds import generator_for
from emjs_core.algorithms.timetable import Timetable
from emjs_core.execution.events import Decision, Event, Withdrawal
from emjs_core.execution.noise import Start
from emjs_core.model.arrays import Floats
from emjs_core.model.jobset import Job
from emjs_core.model.network import Network
from emjs_core.plugins.plugin import Plugin

__all__ = ["Decision", "OnlineAlgorithm", "Withdrawal", "details_of", "reacts"]


class OnlineAlgorithm(Plugin, ABC):
    """An online algorithm is handed each job at its release, and nothing of later ones.

    Annotated class attributes are its parameters. To drive one yourself, call `start` once and
    then `release` for each slot in which jobs arrive.

    Attributes
    ----------
    network
        The access points, backhaul and servers.
    timetable
        Empty at the start, for the algorithm to book its decisions in.
    learned_prices
        Millijoules per unit, by machine and slot, learned from other jobsets; or `None`.
        Sustained prices are by machine alone: those at the usual rate of arrival.
    details
        A dictionary for what else the algorithm reports. Its numbers become measures.
    """

    replans: ClassVar[bool] = False
    """If set, it may move or withdraw what has not begun, which the paper's model forbids."""
    uses_prices: ClassVar[bool] = False
    """If this is set, a sweep learns prices for it."""
    start_rule: ClassVar[Start | None] = None
    """An algorithm that reacts may set this to `"ready"`, which is then always its start rule."""

    def start(self, network: Network, seed: int = 0, prices: PublicPrices | None = None) -> None:
        """Begin a run. A subclass that keeps state of its own extends this to reset it."""
        self.network = network
        self.learned_prices = as_array(prices)
        self._seed = seed
        self.timetable = Timetable(network)
        self._given_prices = prices
        self._adapting: tuple[Forecast, Floats, Floats] | None = None
        self.__dict__.pop("rng", None)
        if not hasattr(self, "details"):  # An algorithm may have its own, even a parameter.
            self.details: Any = {}

    @cached_property
    def rng(self) -> np.random.Generator:
        """Return a generator whose numbers follow from the run's seed alone."""
        return generator_for(self._seed)

    def adapting_prices(self, now: int, jobs: Sequence[Job]) -> Floats:
        """Take note of the jobs released now, and return the prices that `priced` would use.

        Call it once at each release. The table is by machine and slot, and holds until the last of
        their deadlines. It follows the learned prices, the rate of arrival and `timetable`'s load.
        """
        end = max((job.deadline for job in jobs), default=now)
        self.timetable.extend_to(end)
        load = self.timetable.load
        if self._adapting is None:
            learned = None if self._given_prices is None else from_public(self._given_prices)
            tuning = tuning_for(learned)._replace(everywhere=True)
            forecast = forecast_for(learned, len(load), tuning)
            self._adapting = forecast, np.zeros_like(load), np.zeros_like(load)
        forecast, sums, table = self._adapting
        if sums.shape != load.shape:  # The timetable has grown.
            sums, table = np.zeros_like(load), np.zeros_like(load)
            self._adapting = forecast, sums, table
        if jobs:
            update_prices(self.timetable.codec.problem(jobs), forecast, 0, now, end, sums, load)
            table[:, now : end + 1] = np.diff(sums[:, now : end + 2])
        return table

    @abstractmethod
    def release(self, now: int, jobs: Sequence[Job]) -> Iterable[Decision]:
        """Decide on the jobs released in slot `now`. A job left out runs locally."""

    def react(self, now: int, events: Sequence[Event]) -> Iterable[Decision]:
        """Take note of what has happened since the last call, and decide anew if need be.

        An algorithm that defines this is run again in every draw. It is called before `release`,
        in each slot with events and each that it asked for with a `Wake`. It may assign any
        released job, and move or withdraw what has not begun.
        """
        return ()


def reacts(kind: type) -> bool:
    """Return whether a class of algorithm wants to be told what happens.

    The name `react` was free in earlier releases. So it does not count as a parameter, or as a
    helper that the class calls itself with jobs or with another number of arguments.
    """
    if not issubclass(kind, OnlineAlgorithm) or kind.react is OnlineAlgorithm.react:
        return False
    if not callable(kind.react):
        return False
    names = set(inspect.signature(kind.react).parameters)
    if "events" in names or (len(names) == 3 and not names & {"job", "jobs"}):
        return True
    others = (each for name, each in inspect.getmembers_static(kind) if name != "react")
    return not any(_uses_react(getattr(each, "__code__", None)) for each in others)


def _uses_react(code: object) -> bool:
    return isinstance(code, CodeType) and (
        "react" in code.co_names or any(map(_uses_react, code.co_consts))
    )


def details_of(algorithm: OnlineAlgorithm) -> dict[str, Any]:
    """Return what an algorithm has reported so far."""
    details = getattr(algorithm, "details", None)
    return {str(key): value for key, value in details.items()} if isinstance(details, dict) else {}
