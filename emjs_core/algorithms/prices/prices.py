"""`Prices` is the one form in which prices are learned, stored, sent to workers and read."""

from dataclasses import dataclass, replace

import numpy as np

from emjs_core.model.arrays import Floats, Ints
from emjs_core.support.errors import require


@dataclass(frozen=True, eq=False)
class Prices:
    """Prices are millijoules per unit and slot. They depend on the slot or on the arrival rate.

    Those for a window of jobs depend on the slot. Those for sustained traffic hold in every slot,
    and depend on the rate at which jobs arrive. The table that does not apply has no columns.

    Attributes
    ----------
    by_slot
        It has a row for each machine and a column for each slot. Later slots are free of charge.
    by_rate
        It has a row for each machine and a column for each of `rates_per_s`, which increase.
    usual_rate_per_s
        This is the arrival rate around a typical job of those that the prices were learned from.
    """

    by_slot: Floats
    by_rate: Floats
    rates_per_s: Floats
    usual_rate_per_s: float

    @classmethod
    def for_slots(cls, by_slot: Floats) -> "Prices":
        """Return prices that depend on the slot. The table is not copied."""
        return cls(by_slot, np.zeros((len(by_slot), 0)), np.zeros(0), 0.0)

    @classmethod
    def for_rates(cls, by_rate: Floats, rates_per_s: Floats, usual_rate_per_s: float) -> "Prices":
        """Return prices for sustained traffic."""
        return cls(np.zeros((len(by_rate), 0)), by_rate, rates_per_s, usual_rate_per_s)

    @classmethod
    def constant(cls, by_machine: Floats) -> "Prices":
        """Return prices that are the same in every slot and at every rate."""
        return cls.for_rates(np.array(by_machine, np.float64)[:, None], np.zeros(1), 0.0)

    @property
    def sustained(self) -> bool:
        """Tell whether the prices depend on the arrival rate, and not on the slot."""
        return len(self.rates_per_s) > 0

    def at_rate(self, rate_per_s: float) -> Floats:
        """Return each machine's sustained price: linear between two rates, and level beyond all."""
        if len(self.rates_per_s) == 1:
            return self.by_rate[:, 0].astype(np.float64)
        return np.array([np.interp(rate_per_s, self.rates_per_s, row) for row in self.by_rate])

    def in_slots(self, machines: Ints, first: int, end: int) -> Floats:
        """Return some machines' prices in slots `first` to `end - 1`, as far as there are any.

        Sustained prices are taken at the usual rate.
        """
        if self.sustained:
            own = replace(self, by_rate=self.by_rate[machines]).at_rate(self.usual_rate_per_s)
            return np.repeat(own[:, None], end - first, axis=1)
        return self.by_slot[machines, first:end]


def checked_table(table: Floats, machines: int) -> Floats:
    """Return a copy of a price table as kernels need it, or refuse one for another network."""
    table = np.array(table, np.float64, order="C")
    shaped = table.ndim == 2 and len(table) == machines
    require(shaped, f"prices should have one row for each of the {machines} machines.")
    require(((table >= 0) & (table < np.inf)).all(), "prices should be finite, from 0.")
    return table
