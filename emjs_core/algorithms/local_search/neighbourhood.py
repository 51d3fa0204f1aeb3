"""A move takes out some neighbouring jobs, and invites some local jobs to use the gap."""

from typing import NamedTuple

import numpy as np

from emjs_core.algorithms.local_search.state import Guide, State
from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.lp.pricing import best_instance
from emjs_core.lp.workspace import Workspace
from emjs_core.model.arrays import Floats, Ints, Problem, Records, shared_slots
from emjs_core.model.load import fits, occupy

MAX_REMOVED = 7
MAX_INVITED = 8
"""A move takes out up to `MAX_REMOVED` nearby jobs, and tries up to this many local ones."""
COLUMN_CHANCE = 0.85
"""With this chance, the anchor is one of the LP's columns."""
PLACEMENT_CHANCE = 0.7
"""Otherwise it is a job's current placement with this chance, and else its cheapest one."""
FORCING_CHANCE = 0.7
"""With this chance, a move takes out what is in the anchor's way and places the anchor."""
SERVER_CHANCE = 0.75
"""With this chance, nearby jobs are sought on servers, and else on uplinks."""


class Move(NamedTuple):
    """A move records the jobs that it has touched, and what each had before."""

    jobs: Ints
    before: Records
    size: Ints
    """Its one element says how many of `jobs` are in use."""
    touched: np.ndarray
    """This says of each job whether it is among them."""
    order_keys: Floats
    """This is scratch for sorting them."""


@inline_kernel
def random_below(rng: np.random.Generator, count: int) -> int:
    """Return a whole number from 0 to `count - 1`."""
    return int(rng.random() * count)


@leaf_kernel
def choose_anchor(
    problem: Problem,
    state: State,
    guide: Guide,
    sums: Floats,
    work: Workspace,
    anchors: Records,
    rng: np.random.Generator,
) -> bool:
    """Pick the anchor, the instance that a move is built around. Return whether there is one."""
    if len(guide.columns) and rng.random() < COLUMN_CHANCE:
        anchors[0] = guide.columns[random_below(rng, len(guide.columns))]
        return True
    job = random_below(rng, len(problem.jobs))
    anchors[0] = state.current[job]
    if anchors[0].saving_mj > 0 and rng.random() < PLACEMENT_CHANCE:
        return True
    return best_instance(problem, job, sums, None, work, anchors[0]) > 0


@leaf_kernel
def ruin(
    problem: Problem, state: State, move: Move, anchors: Records, rng: np.random.Generator
) -> int:
    """Take jobs out around the anchor. Return 1 if it was then forced in, else 0."""
    anchor = anchors[0]
    jobs = len(problem.jobs)
    offset = random_below(rng, len(problem.jobs))
    _take_out(state, move, anchor.job)
    if rng.random() < FORCING_CHANCE:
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
    on_server = rng.random() < SERVER_CHANCE
    most = 2 + random_below(rng, MAX_REMOVED - 1)
    job = problem.jobs[anchor.job]
    reach = random_below(rng, (job.deadline - job.release) // 2 + 1)
    second = _another_machine(problem, job, on_server, rng)
    for step in range(jobs):
        other = state.current[_wrapped(offset + step, jobs)]
        if other.saving_mj > 0 and _is_near(anchor, other, on_server, second, reach):
            _take_out(state, move, other.job)
            if move.size[0] >= most:
                break
    return 0


@leaf_kernel
def invite(
    problem: Problem,
    state: State,
    guide: Guide,
    move: Move,
    anchor: Records,
    rng: np.random.Generator,
) -> None:
    """Add a few local jobs that could use the anchor's machines at about its time."""
    jobs = len(problem.jobs)
    most = move.size[0] + random_below(rng, MAX_INVITED + 1)
    offset = random_below(rng, jobs)
    for step in range(jobs):
        index = _wrapped(offset + step, jobs)
        if move.size[0] >= most:
            break
        if state.current[index].saving_mj > 0 or move.touched[index]:
            continue
        if (
            _could_use(problem, problem.jobs[index], anchor)
            and rng.random() < guide.invite_chance[index]
        ):
            _take_out(state, move, index)


@inline_kernel
def _wrapped(index: int, count: int) -> int:
    return index - count if index >= count else index


@inline_kernel
def _another_machine(
    problem: Problem, job: Records, on_server: bool, rng: np.random.Generator
) -> int:
    if on_server:
        return problem.hosts[
            job.first_host + random_below(rng, job.end_host - job.first_host)
        ].machine
    return problem.uploads[
        job.first_upload + random_below(rng, job.end_upload - job.first_upload)
    ].machine


@inline_kernel
def _is_near(a: Records, b: Records, on_server: bool, second: int, reach: int) -> bool:
    if on_server:
        apart = max(a.process_start, b.process_start) - min(a.process_end, b.process_end)
        return (b.server == a.server or b.server == second) and apart < reach
    apart = max(a.upload_start, b.upload_start) - min(a.upload_end, b.upload_end)
    return (b.uplink == a.uplink or b.uplink == second) and apart < reach


@inline_kernel
def _take_out(state: State, move: Move, job: int) -> None:
    move.jobs[move.size[0]] = job
    move.before[job] = state.current[job]
    move.touched[job] = True
    move.size[0] += 1
    if state.current[job].saving_mj > 0:
        occupy(state.load, state.current[job], -1.0)
        state.current[job].saving_mj = 0.0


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
