"""Executes a trial's schedules under noise. This too runs inside the sandbox."""

from collections.abc import Mapping
from typing import Any

from emjs_core.execution.executor import Executor
from emjs_core.execution.noise import Noise
from sweep.plan.work import Setting, Work
from sweep.store.rows import Tuples, execution_rows


def execute(
    work: Work, executor: Executor, bound_mj: float | None, shared: Mapping[str, Any]
) -> Tuples:
    """Return the rows of the work's replays. A run that failed has no schedule, and gets none."""
    rows = []
    noises = {each: _noise(each, shared) for each in {replay.setting for replay in work.replays}}
    for replay in work.replays:
        variant, setting, draws = replay
        if (schedule := work.schedules.get(variant)) is not None:
            execution = executor.run(
                schedule, noises[setting], setting.start, work.trial.seed, draws
            )
            rows += execution_rows(work.trial, replay, execution, bound_mj)
    return {"executions": rows}


def _noise(setting: Setting, shared: Mapping[str, Any]) -> Noise:
    return Noise(
        processing_cv=setting.processing_cv or 0.0,
        transfer_cv=setting.transfer_cv or 0.0,
        factors=shared[setting.factors_key] if setting.factors_key else None,
        position_error_m=setting.position_error_m,
    )
