"""A timetable tracks free capacity, and finds a job's cheapest feasible placement in it."""

from typing import NamedTuple

import numpy as np

from emjs_core.algorithms.prices.prices import checked_table
from emjs_core.algorithms.prices.public import PublicPrices, from_public
from emjs_core.compiled.jit import kernel
from emjs_core.lp.pricing import best_instance
from emjs_core.lp.workspace import workspace_for
from emjs_core.model.arrays import INSTANCE, Floats, Problem, Records
from emjs_core.model.codec import Codec
from emjs_core.model.jobset import Job
from emjs_core.model.load import empty_table, fits, occupy
from emjs_core.model.network import Network
from emjs_core.model.schedule import Assignment

FIRST_HORIZON = 256
BLOCK = 256
"""Prices are summed from the start of the block of slots in which a job is released.

So within a block, the rounding that decides between equal prices is the same for all jobs.
"""


class Placement(NamedTuple):
    """A placement is an assignment that fits, with its saving and the price of what it occupies."""

    assignment: Assignment
    saving_mj: float
    price_mj: float
    instances: Records
    """Kernels read the assignment from this array of one instance."""


class Timetable:
    """A timetable holds the placements booked on a network so far.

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
        self, job: Job, prices: PublicPrices | None = None, not_before: int = 1
    ) -> Placement | None:
        """Return the placement in free capacity whose saving exceeds its price by the most.

        The time that this takes depends on the job's lifetime, and not on the horizon.

        Parameters
        ----------
        prices
            Millijoules per unit, by machine and slot, as in `Relaxation.prices`. Slots past the
            table's end, and all slots if there is no table, are free of charge. An array of
            one dimension gives each machine's price in every slot, and so do sustained prices, at
            their usual rate.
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
        found = np.zeros(1, INSTANCE)
        first = job.release - job.release % BLOCK
        if prices is None:
            table = np.zeros((len(self.load), 0))
        else:
            table = self.checked(from_public(prices).in_slots(first, job.deadline + 1))
        worth = _cheapest(problem, table, first, self._sums, self.load, found)
        if worth == 0:
            return None
        [assignment] = self.codec.assignments([job], found)
        saving = found["saving_mj"].item()
        return Placement(assignment, saving, max(0.0, saving - worth), found)

    def book(self, placement: Placement) -> Assignment:
        """Occupy a placement's capacity, and return its assignment."""
        job = placement.assignment.job
        [instance] = placement.instances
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
        return checked_table(prices, len(self.load))


@kernel
def _cheapest(
    problem: Problem, prices: Floats, first: int, sums: Floats, load: Floats, found: Records
) -> float:
    """Place a problem's one job. `prices` begins at slot `first`, and `sums` is scratch."""
    for machine in range(len(sums)):
        running = 0.0
        row = sums[machine, first : problem.jobs[0].deadline + 2]
        for column in range(len(row)):
            row[column] = running
            running += prices[machine, column] if column < prices.shape[1] else 0.0
    return best_instance(problem, 0, sums, load, workspace_for(problem), found[0])
