"""Executes a trial's schedules, and its algorithms that react. This too runs inside the sandbox."""

from collections.abc import Mapping
from typing import Any

from emjs_core.algorithms.registry import Algorithm
from emjs_core.algorithms.solving import controller_for
from emjs_core.execution.executor import Controller, Executor
from emjs_core.execution.outcome import Execution, counted
from emjs_core.model.checker import check
from emjs_core.model.jobset import Jobset
from emjs_core.model.objective import Objective
from emjs_core.model.schedule import Schedule
from emjs_core.support.errors import InputError
from sweep.plan.data_files import with_plugin
from sweep.plan.work import Down, ExecutionRequest, Measuring, Observed, Work
from sweep.store.tables.packing import Block
from sweep.store.tables.rows import execution_rows, plan_rows

OUTCOMES_AT_ONCE = 2_000_000
"""Draws are counted in batches, in which draws times jobs is about this many."""


def execute(work: Work, executor: Executor, shared: Mapping[str, Any]) -> list[Block]:
    """Return the rows of the work's executions. A failed run has no schedule, and gets none."""
    rows = []
    traffic = executor.traffic
    at_once = 1 + OUTCOMES_AT_ONCE // max(len(traffic.app), 1)
    for request in work.executions:
        schedule = work.schedules.get(request.variant)
        if schedule is None:
            continue
        if request.setting is None:
            operations = check(traffic.jobset, schedule).operations
            rows += plan_rows(work.trial, request.variant, traffic, schedule, operations)
            continue
        for first in range(0, len(request.draws), at_once):
            some = request._replace(draws=request.draws[first : first + at_once])
            rows += _rows(work, some, *executed(work, some, schedule, executor, shared))
    return rows


def react(
    work: Work, seen: Jobset, executor: Executor, shared: Mapping[str, Any]
) -> tuple[list[Block], tuple[Measuring, ...]]:
    """Run the work's next draw of an algorithm that reacts, and is shown `seen`.

    Return its rows, and the draw for each measure that is still to be taken on it.
    """
    variant, request = work.reactions[0]
    if refusal := work.refusals.get(variant):
        raise InputError(refusal)

    def run(algorithm: Algorithm) -> tuple[Execution, Down]:
        controller = controller_for(algorithm, seen, work.trial.seed, work.prices.get(variant))
        return executed(work, request, controller, executor, shared)

    execution, down = with_plugin(variant, shared, run)
    observed = observed_in(execution, down)
    to_measure = tuple(Measuring(measure, request, observed) for measure in request.measures)
    return _rows(work, request, execution, down), to_measure


def executed(
    work: Work,
    request: ExecutionRequest,
    decisions: Schedule | Controller,
    executor: Executor,
    shared: Mapping[str, Any],
) -> tuple[Execution, Down]:
    """Return what happens in the request's draws, and the servers that are down in each."""
    setting = request.setting
    assert setting
    noise, faults = setting.conditions(shared)
    execution = executor.run(
        decisions, noise, setting.start, work.trial.seed, request.draws, faults
    )
    down = [
        faults.faulty_servers(executor.jobset, work.trial.seed, draw)[0] for draw in request.draws
    ]
    return execution, down


def observed_in(execution: Execution, down: Down) -> Observed:
    """Return what a user's measure needs of an execution."""
    return Observed(counted(execution)[1], down)


def objective_of(work: Work, request: ExecutionRequest) -> Objective:
    """Return what the request's run was planned for."""
    return "jobs" if request.variant in work.bound_weights else "energy"


def _rows(work: Work, request: ExecutionRequest, execution: Execution, down: Down) -> list[Block]:
    assert work.known
    bound = work.bound_weights.get(request.variant, work.known.bound_mj)
    return execution_rows(work.trial, request, execution, objective_of(work, request), bound, down)
