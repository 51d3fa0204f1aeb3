"""A timetable tracks free capacity, and finds a job's cheapest feasible placement in it."""

from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np

from emjs_core.algorithms.earliest import download_sooner, list_candidates, price_of
from emjs_core.algorithms.prices.prices import checked_table
from emjs_core.algorithms.prices.public import PublicPrices, from_public
from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.lp.pricing import best_instance
from emjs_core.lp.workspace import workspace_for
from emjs_core.model.arrays import INSTANCE, Floats, Ints, Problem, Records
from emjs_core.model.checker import Checker
from emjs_core.model.codec import Codec
from emjs_core.model.jobset import Job
from emjs_core.model.load import empty_table, fits, machines_of, occupy
from emjs_core.model.network import Network
from emjs_core.model.schedule import Assignment
from emjs_core.support.errors import require

Ties = Literal["latest", "earliest"]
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

    @property
    def end(self) -> int:
        """Return the last slot of its download."""
        return int(self.instances["download_end"][0]) - 1


class _Prices(NamedTuple):
    """The `table` has a row for each of `machines`, and a column for each slot from `first`."""

    machines: Ints
    table: Floats
    first: int


class Timetable:
    """A timetable holds the placements booked on a network so far.

    Attributes
    ----------
    load
        Units in use, by machine (uplinks, then downlinks, then servers) and slot.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.codec = Codec(network)
        self.load = empty_table(self.codec.mec, FIRST_HORIZON)
        self._horizon = FIRST_HORIZON
        self._sums = np.zeros(self.load.shape)
        self._listed = np.zeros(len(self.load), bool)
        self._booked: dict[str, Placement] = {}

    def cheapest(
        self,
        job: Job,
        prices: PublicPrices | None = None,
        not_before: int = 1,
        ties: Ties = "latest",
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
        ties
            Of equally cheap downloads take the `"latest"`, which leaves a buffer before it, or the
            `"earliest"`. To choose in any other way, use `candidates`.

        Returns
        -------
        Placement or None
            `None` if nothing fits that is worth its price.
        """
        require(ties in get_args(Ties), f"ties should be 'latest' or 'earliest', not {ties!r}.")
        problem, table = self._priced(job, prices, not_before)
        found = np.zeros(1, INSTANCE)
        worth = _cheapest(problem, table, self._sums, self.load, found)
        if worth == 0:
            return None
        if ties == "earliest":
            download_sooner(problem, self._sums, self.load, found)
        return self._placement(job, found, found["saving_mj"].item() - worth)

    def candidates(
        self, job: Job, prices: PublicPrices | None = None, not_before: int = 1
    ) -> list[Placement]:
        """Return the placement that finishes first, for each mode, server and allocation that fit.

        The arguments are those of `cheapest`, but a candidate need not be worth its price.
        """
        found, costs = self.candidate_instances(job, prices, not_before)
        return [
            self._placement(job, found[at : at + 1], cost) for at, cost in enumerate(costs.tolist())
        ]

    def candidate_instances(
        self, job: Job, prices: PublicPrices | None = None, not_before: int = 1
    ) -> tuple[Records, Floats]:
        """Return the same as an array of instances, and another of their prices."""
        problem, table = self._priced(job, prices, not_before)
        return _candidates(problem, table, self._sums, self.load)

    def book(self, placement: Placement | Assignment, job: Job | None = None) -> Assignment:
        """Occupy the capacity of a placement, or of any assignment of `job`, and return that.

        Raises
        ------
        ValueError
            If the job is booked already, there is no room, or the assignment breaks a rule.
        """
        if isinstance(placement, Assignment):
            placement = self._checked_placement(placement, job)
        name = placement.assignment.job
        [instance] = placement.instances
        if name in self._booked or not fits(self.codec.mec, self.load, instance):
            raise ValueError(f"job {name!r} is booked already, or its placement has been taken.")
        occupy(self.load, instance, 1.0)
        self._booked[name] = placement
        return placement.assignment

    def book_instance(self, job: Job, instances: Records) -> Assignment:
        """Book an array with one of a job's `candidate_instances`."""
        return self.book(self._placement(job, instances, 0.0))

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

    def _priced(
        self, job: Job, prices: PublicPrices | None, not_before: int
    ) -> tuple[Problem, _Prices]:
        """Return a job as a problem, and the prices of the machines that it can use."""
        self.extend_to(job.deadline)
        problem = self.codec.problem([job])
        problem.uploads["earliest"] = np.maximum(problem.uploads["earliest"], not_before)
        if self._sums.shape != self.load.shape:
            self._sums = np.zeros(self.load.shape)
        first = job.release - job.release % BLOCK
        machines = machines_of(problem, self._listed)
        if prices is None:
            return problem, _Prices(machines, np.zeros((len(machines), 0)), first)
        given = from_public(prices)
        count = len(self.load)
        require(
            len(given.by_slot) == count,
            f"prices should have one row for each of the {count} machines.",
        )
        table = checked_table(given.in_slots(machines, first, job.deadline + 1), len(machines))
        return problem, _Prices(machines, table, first)

    def _placement(self, job: Job, instances: Records, price_mj: float) -> Placement:
        [assignment] = self.codec.assignments([job], instances)
        return Placement(assignment, instances["saving_mj"].item(), max(0.0, price_mj), instances)

    @cached_property
    def _checker(self) -> Checker:
        return Checker(self.network)

    def _checked_placement(self, assignment: Assignment, job: Job | None) -> Placement:
        if job is None or job.id != assignment.job:
            raise ValueError(f"give the job {assignment.job!r} too: book(assignment, job).")
        verdict = self._checker.verdict([job], [assignment])
        if not verdict.feasible:
            raise ValueError(str(verdict.violations[0]))
        self.extend_to(job.deadline)
        instances = np.array([self.codec.instance(0, job, assignment)], INSTANCE)
        instances["saving_mj"] = verdict.saved_energy_mj
        for name, operation in zip(
            ("upload", "process", "download"), verdict.operations, strict=True
        ):
            instances[f"{name}_end"] = operation.end + 1
        return Placement(assignment, verdict.saved_energy_mj, 0.0, instances)


@kernel
def _cheapest(
    problem: Problem, prices: _Prices, sums: Floats, load: Floats, found: Records
) -> float:
    """Place a problem's one job. `sums` is scratch."""
    _accumulate(problem, prices, sums)
    return best_instance(problem, 0, sums, load, workspace_for(problem), found[0])


@kernel
def _candidates(
    problem: Problem, prices: _Prices, sums: Floats, load: Floats
) -> tuple[Records, Floats]:
    found = np.empty(len(problem.options), INSTANCE)
    found = found[: list_candidates(problem, 0, load, found)]
    costs = np.zeros(len(found))
    if prices.table.shape[1]:
        _accumulate(problem, prices, sums)
        for at in range(len(found)):
            costs[at] = price_of(found[at], sums)
    return found, costs


@inline_kernel
def _accumulate(problem: Problem, prices: _Prices, sums: Floats) -> None:
    for at in range(len(prices.machines)):
        running = 0.0
        row = sums[prices.machines[at], prices.first : problem.jobs[0].deadline + 2]
        for column in range(len(row)):
            row[column] = running
            running += prices.table[at, column] if column < prices.table.shape[1] else 0.0
