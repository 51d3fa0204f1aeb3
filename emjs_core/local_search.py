"""Ruin and recreate under annealing: the search behind `refine` and `replan`.

A move takes out a few jobs that are close in machine and time. It then puts them back, with some
local jobs that could use the gap, each at its cheapest feasible placement under a price table.
"""

import math
from typing import NamedTuple

import numpy as np

from emjs_core.jit import inline_kernel, kernel
from emjs_core.lp.pricing import Workspace, best_instance, workspace_for
from emjs_core.model.arrays import INSTANCE, Floats, Ints, Problem, Records, shared_slots
from emjs_core.model.load import fits, occupy

MAX_REMOVED = 6
MAX_INVITED = 4
FORCING_CHANCE = 0.5
SERVER_CHANCE = 0.6


class Guide(NamedTuple):
    """What steers the search. Prices are accumulated, as `best_instance` reads them."""

    placing: Floats
    """Several tables, of which each move draws one to place jobs by."""
    judging: Floats
    """Moves are judged by saving less these prices."""
    columns: Records
    """Instances to force into the schedule now and then; may be empty."""
    keep_weight: float
    """The best schedule is the one with the most saving less this share of the judging price."""


class State(NamedTuple):
    """Instances by job, with a saving of 0 for a job that runs locally."""

    current: Records
    best: Records
    load: Floats
    lead: Floats
    """One number: by how much `current` is ahead of `best`."""


class _Move(NamedTuple):
    """The jobs that a move has touched, and what each had before."""

    jobs: Ints
    before: Records
    size: Ints
    touched: np.ndarray
    order_keys: Floats


@kernel
def start_from(placed: Records, load: Floats) -> State:
    """Return the state with these instances, by job, which are added to `load`."""
    for instance in placed:
        if instance.saving_mj > 0:
            occupy(load, instance, 1.0)
    return State(placed.copy(), placed.copy(), load, np.zeros(1))


@kernel
def fill(problem: Problem, state: State, sums: Floats, order: np.ndarray) -> None:
    """Place each local job in `order` where it fits and is worth its price; make that the best."""
    work = workspace_for(problem)
    for job in order:
        if state.current[job].saving_mj == 0:
            _insert(problem, state, sums, work, job)
    _keep_as_best(state)


@inline_kernel
def _keep_as_best(state: State) -> None:
    for job in range(len(state.best)):
        state.best[job] = state.current[job]
    state.lead[0] = 0.0


@kernel
def return_to_best(state: State) -> None:
    """Make the best schedule the current one, and `load` its load."""
    for job in range(len(state.best)):
        _restore(state, state.best, job)
    state.lead[0] = 0.0


@kernel
def improve(
    problem: Problem,
    state: State,
    guide: Guide,
    moves: int,
    temperature_mj: float,
    rng: np.random.Generator,
) -> None:
    """Try `moves` moves. One that loses `x` mJ is kept with chance `exp(-x / temperature_mj)`."""
    jobs, work, anchors = len(problem.jobs), workspace_for(problem), np.zeros(1, INSTANCE)
    move = _Move(
        np.zeros(jobs, np.int32),
        np.zeros(jobs, INSTANCE),
        np.zeros(1, np.int32),
        np.zeros(jobs, np.bool_),
        np.zeros(jobs),
    )
    for _ in range(moves if jobs else 0):
        sums = guide.placing[_below(rng, len(guide.placing))]
        if _choose_anchor(problem, state, guide, sums, work, anchors, rng):
            first_free = _ruin(problem, state, move, anchors, rng)
            _invite(problem, state, move, anchors[0], rng)
            _recreate(problem, state, move, first_free, sums, work, rng)
            _judge(state, guide, move, temperature_mj * math.log(1.0 - rng.random()))


@kernel
def _below(rng: np.random.Generator, count: int) -> int:
    return int(rng.random() * count)


@kernel
def _choose_anchor(
    problem: Problem,
    state: State,
    guide: Guide,
    sums: Floats,
    work: Workspace,
    anchors: Records,
    rng: np.random.Generator,
) -> bool:
    """Pick the instance to work around: a guide's column, a placement, or a local job's wish."""
    if len(guide.columns) and rng.random() < FORCING_CHANCE:
        anchors[0] = guide.columns[_below(rng, len(guide.columns))]
        return True
    job = _below(rng, len(problem.jobs))
    anchors[0] = state.current[job]
    if anchors[0].saving_mj > 0 and rng.random() < 0.7:
        return True
    return best_instance(problem, job, sums, None, work, anchors[0]) > 0


@kernel
def _ruin(
    problem: Problem, state: State, move: _Move, anchors: Records, rng: np.random.Generator
) -> int:
    """Take jobs out around the anchor. Return 1 if it was then forced in, else 0."""
    anchor, jobs, offset = anchors[0], len(problem.jobs), _below(rng, len(problem.jobs))
    _take_out(state, move, anchor.job)
    if rng.random() < 0.5:
        for step in range(jobs):
            other = state.current[_wrapped(offset + step, jobs)]
            if other.saving_mj > 0:
                upload, process, download = shared_slots(anchor, other)
                if upload + download > 0 or (
                    process > 0 and not fits(problem.mec, state.load, anchor)
                ):
                    _take_out(state, move, other.job)
        if fits(problem.mec, state.load, anchor):
            state.current[anchor.job] = anchors[0]
            occupy(state.load, anchor, 1.0)
            return 1
    on_server, most = rng.random() < SERVER_CHANCE, 2 + _below(rng, MAX_REMOVED - 1)
    job = problem.jobs[anchor.job]
    reach = _below(rng, (job.deadline - job.release) // 2 + 1)
    second = _another_machine(problem, job, on_server, rng)
    for step in range(jobs):
        other = state.current[_wrapped(offset + step, jobs)]
        if other.saving_mj > 0 and _is_near(anchor, other, on_server, second, reach):
            _take_out(state, move, other.job)
            if move.size[0] >= most:
                break
    return 0


@inline_kernel
def _wrapped(index: int, count: int) -> int:
    return index - count if index >= count else index


@kernel
def _another_machine(
    problem: Problem, job: Records, on_server: bool, rng: np.random.Generator
) -> int:
    if on_server:
        return problem.hosts[job.first_host + _below(rng, job.end_host - job.first_host)].machine
    return problem.uploads[
        job.first_upload + _below(rng, job.end_upload - job.first_upload)
    ].machine


@inline_kernel
def _is_near(a: Records, b: Records, on_server: bool, second: int, reach: int) -> bool:
    if on_server:
        apart = max(a.process_start, b.process_start) - min(a.process_end, b.process_end)
        return (b.server == a.server or b.server == second) and apart < reach
    apart = max(a.upload_start, b.upload_start) - min(a.upload_end, b.upload_end)
    return (b.uplink == a.uplink or b.uplink == second) and apart < reach


@inline_kernel
def _take_out(state: State, move: _Move, job: int) -> None:
    move.jobs[move.size[0]], move.before[job], move.touched[job] = job, state.current[job], True
    move.size[0] += 1
    if state.current[job].saving_mj > 0:
        occupy(state.load, state.current[job], -1.0)
        state.current[job].saving_mj = 0.0


@kernel
def _invite(
    problem: Problem, state: State, move: _Move, anchor: Records, rng: np.random.Generator
) -> None:
    """Add a few local jobs that could use the anchor's machines at about its time."""
    jobs, most = len(problem.jobs), move.size[0] + _below(rng, MAX_INVITED + 1)
    offset = _below(rng, jobs)
    for step in range(jobs):
        index = _wrapped(offset + step, jobs)
        if move.size[0] >= most:
            break
        if state.current[index].saving_mj == 0 and not move.touched[index]:  # noqa: SIM102
            if _could_use(problem, problem.jobs[index], anchor):
                _take_out(state, move, index)


@inline_kernel
def _could_use(problem: Problem, job: Records, anchor: Records) -> bool:
    if job.release >= anchor.process_end or job.deadline <= anchor.upload_start:
        return False
    found = False
    for upload in problem.uploads[job.first_upload : job.end_upload]:
        found |= upload.machine == anchor.uplink
    for host in problem.hosts[job.first_host : job.end_host]:
        found |= host.machine == anchor.server
    return found


@kernel
def _recreate(
    problem: Problem,
    state: State,
    move: _Move,
    first: int,
    sums: Floats,
    work: Workspace,
    rng: np.random.Generator,
) -> None:
    """Insert the move's jobs from `first` on, in a random order that may favour costly ones."""
    jobs, keys, by_energy = move.jobs, move.order_keys, rng.random() < 0.5
    for at in range(first, move.size[0]):
        job = jobs[at]
        key = (0.7 + 0.3 * rng.random()) * problem.jobs[job].local_mj if by_energy else rng.random()
        while at > first and keys[at - 1] < key:
            jobs[at], keys[at] = jobs[at - 1], keys[at - 1]
            at -= 1
        jobs[at], keys[at] = job, key
    for at in range(first, move.size[0]):
        _insert(problem, state, sums, work, jobs[at])


@inline_kernel
def _insert(problem: Problem, state: State, sums: Floats, work: Workspace, job: int) -> None:
    if best_instance(problem, job, sums, state.load, work, state.current[job]) > 0:
        occupy(state.load, state.current[job], 1.0)
    else:
        state.current[job].saving_mj = 0.0


@inline_kernel
def price_of(sums: Floats, it: Records) -> float:
    """Return what an instance's operations cost under accumulated prices; 0 for a local job."""
    if it.saving_mj == 0:
        return 0.0
    upload = sums[it.uplink, it.upload_end] - sums[it.uplink, it.upload_start]
    process = sums[it.server, it.process_end] - sums[it.server, it.process_start]
    download = sums[it.downlink, it.download_end] - sums[it.downlink, it.download_start]
    return upload + it.units * process + download


@kernel
def _judge(state: State, guide: Guide, move: _Move, threshold_mj: float) -> None:
    """Keep the move if it gains at least `threshold_mj`, else undo it."""
    jobs, saving, price = move.jobs[: move.size[0]], 0.0, 0.0
    for job in jobs:
        saving += state.current[job].saving_mj - move.before[job].saving_mj
        price += price_of(guide.judging, state.current[job]) - price_of(
            guide.judging, move.before[job]
        )
        move.touched[job] = False
    move.size[0] = 0
    if saving - price >= threshold_mj:
        state.lead[0] += saving - guide.keep_weight * price
        if state.lead[0] > 1e-9:
            _keep_as_best(state)
        return
    for job in jobs:
        _restore(state, move.before, job)


@inline_kernel
def _restore(state: State, earlier: Records, job: int) -> None:
    if state.current[job].saving_mj > 0:
        occupy(state.load, state.current[job], -1.0)
    state.current[job] = earlier[job]
    if state.current[job].saving_mj > 0:
        occupy(state.load, state.current[job], 1.0)
