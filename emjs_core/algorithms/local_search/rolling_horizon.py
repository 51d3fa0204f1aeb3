"""A long jobset is searched on a rolling horizon, so that a move costs the same at any length."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from emjs_core.algorithms.local_search.state import State, state_of
from emjs_core.lp.relaxation import Relaxation
from emjs_core.model.arrays import Problem, Records, total_mj
from emjs_core.model.columns import concatenated_ranges
from emjs_core.model.subproblem import FEW_JOBS, Subproblem, Timeline, is_long
from emjs_core.support.progress import report

LIFETIMES_PER_SUBPROBLEM = 2.5


class Part(NamedTuple):
    """A part is what is searched now.

    Beyond the problems' jobs, `state` holds neighbours that stay put.
    """

    problems: list[Problem]
    lps: list[Relaxation]
    state: State
    members: np.ndarray
    """This is the whole jobset's number for each job of `state`."""
    offset: int
    moves: float
    deadline: float


def search_in_parts(
    whole: Part, search: Callable[[Part], Records], now: Callable[[], float]
) -> Records:
    """Return the plan by job after `search`, with the moves and the time shared out.

    A long jobset is gone through twice, the second time across the borders of the first.
    """
    problem = whole.problems[0]
    if not is_long(problem):
        return search(whole)
    timeline = Timeline(problem)
    plan = whole.state.best.copy()
    jobs = len(problem.jobs)
    per_lifetime = jobs * timeline.lifetime / np.ptp(timeline.releases)
    size = max(FEW_JOBS // 2, round(LIFETIMES_PER_SUBPROBLEM * per_lifetime))
    done = 0
    given = 0.0
    edges = [np.searchsorted(lp.instances["job"], np.arange(jobs + 1)) for lp in whole.lps]
    for group in (*timeline.groups(size, size), *timeline.groups(size, size // 2)):
        if now() >= whole.deadline:
            break
        deadline = now() + (whole.deadline - now()) * len(group) / (2 * jobs - done)
        report("searching", done / (2 * jobs))
        done += len(group)
        moves = whole.moves
        if math.isfinite(moves):
            moves = whole.moves * done // (2 * jobs) - given
            given += moves
        span = problem.jobs["release"][group].min(), problem.jobs["deadline"][group].max()
        others = np.setdiff1d(timeline.alive(*span), group)
        members = np.append(group, others[plan["saving_mj"][others] > 0])
        subproblems = [Subproblem(each, members) for each in whole.problems]
        problems = [
            each.problem._replace(jobs=each.problem.jobs[: len(group)]) for each in subproblems
        ]
        subproblem = subproblems[0]
        lps = [
            _share_of(lp, subproblem, group, at) for lp, at in zip(whole.lps, edges, strict=True)
        ]
        state = state_of(subproblem.inward(plan), lps[0].prices)
        part = Part(problems, lps, state, members, subproblem.offset, moves, deadline)
        plan[members] = subproblem.outward(search(part))
    return plan


def as_one_part(
    problems: Sequence[Problem],
    lps: Sequence[Relaxation],
    state: State,
    moves: float,
    deadline: float,
) -> Part:
    """Return a whole jobset's search."""
    return Part([*problems], [*lps], state, np.arange(len(state.best)), 0, moves, deadline)


def _share_of(
    lp: Relaxation, subproblem: Subproblem, group: np.ndarray, edges: np.ndarray
) -> Relaxation:
    """Return the columns of some jobs, with their value in place of both bounds."""
    counts = edges[group + 1] - edges[group]
    own = concatenated_ranges(edges[group], counts)
    instances = subproblem.among(lp.instances[own], np.repeat(np.arange(len(group)), counts))
    value_mj = total_mj(instances, lp.weights[own])
    prices = subproblem.table(lp.prices)
    return replace(
        lp,
        lower_mj=value_mj,
        upper_mj=value_mj,
        instances=instances,
        weights=lp.weights[own],
        prices=prices,
    )
