"""Users give and get prices as arrays or `SustainedPrices`. Only this file tells those apart."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from emjs_core.algorithms.prices.files import format_prices, read_prices
from emjs_core.algorithms.prices.learning import learn
from emjs_core.algorithms.prices.prices import Prices
from emjs_core.model.arrays import Floats
from emjs_core.model.jobset import Jobset
from emjs_core.model.objective import Objective, with_objective
from emjs_core.support.errors import require
from emjs_core.support.files import PathLike, write_atomically


class SustainedPrices(NamedTuple):
    """These prices hold in every slot, and depend on the rate at which jobs arrive."""

    rates_per_s: Floats
    """The rates are in increasing order."""
    by_rate: Floats
    """It holds millijoules per unit and slot, with a row for each rate and a column per machine."""
    usual_rate_per_s: float
    """This is the rate around a typical job of those that the prices were learned from."""

    @classmethod
    def constant(cls, by_machine: Floats) -> "SustainedPrices":
        """Return prices that are the same at every rate."""
        return cls(np.zeros(1), np.array([by_machine], np.float64), 0.0)

    def at(self, rate_per_s: float) -> Floats:
        """Return each machine's price when jobs arrive at this rate."""
        return from_public(self).at_rate(rate_per_s)


LastingPrices = SustainedPrices
"""Released pickles use this name."""

PublicPrices = Floats | SustainedPrices
"""An array is a table by machine and slot or, with one dimension, a price for each machine."""


def from_public(given: PublicPrices) -> Prices:
    """Return what a user gave as `Prices`, in a time that does not depend on an array's slots."""
    if isinstance(given, SustainedPrices):
        return Prices.for_rates(given.by_rate.T, given.rates_per_s, given.usual_rate_per_s)
    table = np.asarray(given)
    require(
        table.ndim in (1, 2),
        "prices should have one row for each of the machines: a number, or one for each slot.",
    )
    return Prices.constant(table) if table.ndim == 1 else Prices.for_slots(table)


def to_public(prices: Prices) -> PublicPrices:
    """Return prices as users get them."""
    if prices.sustained:
        return SustainedPrices(prices.rates_per_s, prices.by_rate.T, prices.usual_rate_per_s)
    return prices.by_slot


def as_array(given: PublicPrices | None) -> Floats | None:
    """Return sustained prices by machine, at their usual rate, and anything else as it is."""
    return given.at(given.usual_rate_per_s) if isinstance(given, SustainedPrices) else given


def learn_prices(
    jobsets: Iterable[Jobset],
    *,
    sustained: bool = False,
    lasting: bool = False,
    objective: Objective = "energy",
) -> PublicPrices:
    """Return the mean of the jobsets' LP prices, smoothed in time.

    The jobsets must share a network. The result is in millijoules per unit, by machine (uplinks,
    then downlinks, then servers) and slot.

    Parameters
    ----------
    sustained
        Learn prices for sustained traffic instead, which depend on the rate of arrival and not on
        the slot. Their method `at(rate_per_s)` gives them by machine.
    lasting
        This is another name for `sustained`.
    objective
        Under `"jobs"` the prices are weights per unit. They suit only runs with that objective.
    """
    planned = (with_objective(jobset, objective) for jobset in jobsets)
    return to_public(learn(planned, sustained or lasting))


def save_prices(prices: PublicPrices, path: PathLike) -> None:
    """Write prices as JSON."""
    write_atomically(path, format_prices(from_public(prices)))


def load_prices(path: PathLike) -> PublicPrices:
    """Read prices that `save_prices` or a sweep wrote."""
    return to_public(read_prices(path))
