"""Executes a trial's schedules under noise. This too runs inside the sandbox."""

from collections.abc import Mapping
from typing import Any

from emjs_core.execution.executor import Executor
from emjs_core.execution.noise import Noise
from sweep.plan.work import Setting, Work
from sweep.store.packing import Block
from sweep.store.rows import execution_rows


def execute(
    work: Work, executor: Executor, bound_mj: float | None, shared: Mapping[str, Any]
) -> list[Block]:
    """Return the rows of the work's executions. A failed run has no schedule, and gets none."""
    rows = []
    settings = {request.setting for request in work.executions}
    noises = {setting: _noise(setting, shared) for setting in settings}
    for request in work.executions:
        setting = request.setting
        if (schedule := work.schedules.get(request.variant)) is not None:
            execution = executor.run(
                schedule, noises[setting], setting.start, work.trial.seed, request.draws
            )
            rows += execution_rows(work.trial, request, execution, bound_mj)
    return rows


def _noise(setting: Setting, shared: Mapping[str, Any]) -> Noise:
    return Noise(
        processing_cv=setting.processing_cv or 0.0,
        transfer_cv=setting.transfer_cv or 0.0,
        factors=shared[setting.factors_key] if setting.factors_key else None,
        position_error_m=setting.position_error_m,
    )
