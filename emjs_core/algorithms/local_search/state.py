"""The search keeps a current schedule and the best one seen, and is steered by a guide."""

from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.lp.pricing import accumulated, best_instance
from emjs_core.lp.workspace import Workspace, workspace_for
from emjs_core.model.arrays import INSTANCE, Floats, Problem, Records, offloaded
from emjs_core.model.load import occupy


class Guide(NamedTuple):
    """A guide steers the search. Prices are accumulated, as `best_instance` reads them."""

    placing: Floats
    """Each move draws one of these tables to place jobs by."""
    judging: Floats
    """Moves are judged by saving less these prices."""
    columns: Records
    """These instances are forced into the schedule now and then. There may be none."""
    invite_chance: Floats
    """Each job is invited with this chance when it is local and could use a gap."""
    required: np.ndarray
    """The jobs that are marked here must stay offloaded."""
    keep_weight: float
    """The best schedule is the one with the most saving less this share of the judging price."""


class State(NamedTuple):
    """A state has an instance for each job, with a saving of 0 for a job that runs locally."""

    current: Records
    best: Records
    load: Floats
    lead_mj: Floats
    """Its one element says by how much `current` is ahead of `best`."""


def filled(problem: Problem, instances: Records, prices: Floats, order: np.ndarray) -> State:
    """Return the state with `instances`, after `fill` at `prices`."""
    placed = np.zeros(len(problem.jobs), INSTANCE)
    instances = offloaded(instances)
    placed[instances["job"]] = instances
    state = state_of(placed, prices)
    fill(problem, state, accumulated(prices), order)
    return state


def state_of(plan: Records, prices: Floats) -> State:
    """Return the state with an instance for each job, and a load in the shape of `prices`."""
    state = State(np.zeros_like(plan), plan, np.zeros_like(prices), np.zeros(1))
    return_to_best(state)
    return state


def costliest_first(problem: Problem) -> np.ndarray:
    """Return the jobs' indices, by falling local energy."""
    return np.argsort(-problem.jobs["local_mj"], kind="stable")


@kernel
def fill(problem: Problem, state: State, sums: Floats, order: np.ndarray) -> None:
    """Place each local job in `order` where it fits and is worth its price; make that the best."""
    work = workspace_for(problem)
    for job in order:
        if state.current[job].saving_mj == 0:
            insert(problem, state, sums, work, job)
    keep_as_best(state)


@inline_kernel
def insert(problem: Problem, state: State, sums: Floats, work: Workspace, job: int) -> None:
    """Give a local job its cheapest feasible placement, if one is worth its price."""
    if best_instance(problem, job, sums, state.load, work, state.current[job]) > 0:
        occupy(state.load, state.current[job], 1.0)
    else:
        state.current[job].saving_mj = 0.0


@inline_kernel
def keep_as_best(state: State) -> None:
    """Make the current schedule the best one."""
    for job in range(len(state.best)):
        state.best[job] = state.current[job]
    state.lead_mj[0] = 0.0


@kernel
def return_to_best(state: State) -> None:
    """Make the best schedule the current one, and `load` its load."""
    for job in range(len(state.best)):
        restore(state, state.best, job)
    state.lead_mj[0] = 0.0


@inline_kernel
def restore(state: State, earlier: Records, job: int) -> None:
    """Give a job the instance that it has in `earlier`."""
    if state.current[job].saving_mj > 0:
        occupy(state.load, state.current[job], -1.0)
    state.current[job] = earlier[job]
    if state.current[job].saving_mj > 0:
        occupy(state.load, state.current[job], 1.0)
