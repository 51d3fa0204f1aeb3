"""Free capacity by machine and slot, with a search for a job's cheapest feasible placement."""

from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import kernel
from emjs_core.lp.pricing import best_instance
from emjs_core.lp.workspace import workspace_for
from emjs_core.model.arrays import INSTANCE, Floats, Problem, Records
from emjs_core.model.codec import Codec
from emjs_core.model.jobset import Job
from emjs_core.model.load import empty_table, fits, occupy
from emjs_core.model.network import Network
from emjs_core.model.schedule import Assignment
from emjs_core.support.errors import require

FIRST_HORIZON = 256
BLOCK = 256
"""Prices are summed from the start of the block of slots in which a job is released.

So within a block, the rounding that decides between equal prices is the same for all jobs.
"""


class Placement(NamedTuple):
    """An assignment that fits, with the energy it saves and the price of what it occupies."""

    assignment: Assignment
    saving_mj: float
    price_mj: float
    instances: Records
    """The same for kernels: an array of one."""


class Timetable:
    """The placements booked on a network so far.

    Attributes
    ----------
    load
        Units in use, by machine (uplinks, then downlinks, then servers) and slot.
    """

    def __init__(self, network: Network) -> None:
        self.codec = Codec(network)
        self.load = empty_table(self.codec.mec, FIRST_HORIZON)
        self._horizon = FIRST_HORIZON
        self._sums = np.zeros(self.load.shape)
        self._booked: dict[str, Placement] = {}

    def cheapest(
        self, job: Job, prices: Floats | None = None, not_before: int = 1
    ) -> Placement | None:
        """Return the placement in free capacity whose saving exceeds its price by the most.

        The time that this takes depends on the job's lifetime, and not on the horizon.

        Parameters
        ----------
        prices
            Millijoules per unit, by machine and slot, as in `Relaxation.prices`. Slots past the
            table's end, and all slots if there is no table, are free of charge. An array of
            one dimension gives each machine's price in every slot.
        not_before
            The first slot that the upload may use.

        Returns
        -------
        Placement or None
            `None` if nothing fits that is worth its price.
        """
        self.extend_to(job.deadline)
        problem = self.codec.problem([job])
        problem.uploads["earliest"] = np.maximum(problem.uploads["earliest"], not_before)
        if self._sums.shape != self.load.shape:
            self._sums = np.zeros(self.load.shape)
        found, first = np.zeros(1, INSTANCE), job.release - job.release % BLOCK
        table = self._between(prices, first, job.deadline + 1)
        worth = _cheapest(problem, table, first, self._sums, self.load, found)
        if worth == 0:
            return None
        [assignment], saving = self.codec.assignments([job], found), found["saving_mj"].item()
        return Placement(assignment, saving, max(0.0, saving - worth), found)

    def book(self, placement: Placement) -> Assignment:
        """Occupy a placement's capacity, and return its assignment."""
        job, [instance] = placement.assignment.job, placement.instances
        if job in self._booked or not fits(self.codec.mec, self.load, instance):
            raise ValueError(f"job {job!r} is booked already, or its placement has been taken.")
        occupy(self.load, instance, 1.0)
        self._booked[job] = placement
        return placement.assignment

    def cancel(self, job_id: str) -> Placement:
        """Free what `book` gave to a job, and return that placement."""
        placement = self._booked.pop(job_id)
        occupy(self.load, placement.instances[0], -1.0)
        return placement

    def extend_to(self, slot: int) -> None:
        """Make sure that `load` reaches `slot`. It doubles, so the copying per slot is constant."""
        if slot > self._horizon:
            added = max(slot, 2 * self._horizon) - self._horizon
            self.load = np.pad(self.load, ((0, 0), (0, added)))
            self._horizon += added

    def checked(self, prices: Floats) -> Floats:
        """Return `prices` as kernels need them, or refuse a table that is not for this network."""
        prices, machines = np.array(prices, np.float64, order="C"), len(self.load)
        shaped = prices.ndim == 2 and len(prices) == machines
        require(shaped, f"prices should have one row for each of the {machines} machines.")
        require(((prices >= 0) & (prices < np.inf)).all(), "prices should be finite, from 0.")
        return prices

    def _between(self, prices: Floats | None, first: int, end: int) -> Floats:
        """Return the columns that `prices` has of slots `first` to `end - 1`, checked."""
        if prices is None:
            return np.zeros((len(self.load), 0))
        prices = np.asarray(prices)
        if prices.ndim == 1:
            return np.repeat(self.checked(prices[:, None]), end - first, axis=1)
        return self.checked(prices[:, first:end] if prices.ndim == 2 else prices)


@kernel
def _cheapest(
    problem: Problem, prices: Floats, first: int, sums: Floats, load: Floats, found: Records
) -> float:
    """Place a problem's one job. `prices` begins at slot `first`, and `sums` is scratch."""
    for machine in range(len(sums)):
        running, row = 0.0, sums[machine, first : problem.jobs[0].deadline + 2]
        for column in range(len(row)):
            row[column] = running
            running += prices[machine, column] if column < prices.shape[1] else 0.0
    return best_instance(problem, 0, sums, load, workspace_for(problem), found[0])
