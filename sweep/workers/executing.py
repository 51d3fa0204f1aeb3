"""Executes a trial's schedules under noise. This too runs inside the sandbox."""

from collections.abc import Mapping
from typing import Any

from emjs_core.execution.executor import Executor
from emjs_core.execution.noise import Noise
from emjs_core.model.checker import check
from emjs_core.model.objective import Objective
from sweep.plan.work import Setting, Work
from sweep.store.packing import Block
from sweep.store.rows import execution_rows, plan_rows

OUTCOMES_AT_ONCE = 2_000_000
"""Draws are counted in batches, in which draws times jobs is about this many."""


def execute(
    work: Work, executor: Executor, bound_mj: float | None, shared: Mapping[str, Any]
) -> list[Block]:
    """Return the rows of the work's executions. A failed run has no schedule, and gets none."""
    rows = []
    traffic = executor.traffic
    settings = {request.setting for request in work.executions}
    noises = {setting: _noise(setting, shared) for setting in settings if setting}
    at_once = 1 + OUTCOMES_AT_ONCE // max(len(traffic.app), 1)
    for request in work.executions:
        if (schedule := work.schedules.get(request.variant)) is None:
            continue
        objective: Objective = "jobs" if request.variant in work.bound_weights else "energy"
        bound = work.bound_weights.get(request.variant, bound_mj)
        if (setting := request.setting) is None:
            operations = check(traffic.jobset, schedule).operations
            rows += plan_rows(work.trial, request.variant, traffic, operations)
            continue
        for first in range(0, len(request.draws), at_once):
            some = request._replace(draws=request.draws[first : first + at_once])
            execution = executor.run(
                schedule, noises[setting], setting.start, work.trial.seed, some.draws
            )
            rows += execution_rows(work.trial, some, execution, objective, bound)
    return rows


def _noise(setting: Setting, shared: Mapping[str, Any]) -> Noise:
    return Noise(
        processing_cv=setting.processing_cv or 0.0,
        transfer_cv=setting.transfer_cv or 0.0,
        factors=shared[setting.factors_key] if setting.factors_key else None,
        position_error_m=setting.position_error_m,
    )
