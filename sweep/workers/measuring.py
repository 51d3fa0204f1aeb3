"""Takes users' measures on a trial's plans and draws. This too runs inside the sandbox.

Each measure has stages of its own, so one that hangs or crashes costs nothing else. A stage
executes the run's schedule again, which is quick. An algorithm that reacts hands over its draw.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from emjs_core.execution.executor import Executor
from emjs_core.execution.job_frames import JobFrames
from emjs_core.execution.job_measure import JobMeasure
from emjs_core.execution.service import planned_in_detail
from emjs_core.model.checker import check
from emjs_core.support.errors import require
from sweep.plan.data_files import with_plugin
from sweep.plan.work import ExecutionRequest, Observed, Work
from sweep.store.tables.packing import Block
from sweep.store.tables.rows import value_rows
from sweep.workers.errors import describe
from sweep.workers.executing import executed, objective_of, observed_in


class Measurer:
    """Measures the runs of one trial. Measures of the same draws share their execution."""

    def __init__(self, executor: Executor, shared: Mapping[str, Any]) -> None:
        self._executor = executor
        self._shared = shared
        self._frames = JobFrames(self._executor.traffic)
        self._last: tuple[ExecutionRequest, Observed] | None = None

    def next_rows(self, work: Work) -> list[Block]:
        """Return the rows of the work's next measuring. An error costs the value of one draw."""
        measure, request, observed = work.measurings[0]
        service, down = observed or self._observe(work, request)
        values: list[float | None] = []
        errors: list[str | None] = []
        for draw in range(len(request.draws)):
            compute = partial(_value, partial(self._frames.of_draw, service, draw))
            try:
                values.append(with_plugin(measure, self._shared, compute))
                errors.append(None)
            except (Exception, SystemExit) as error:
                values.append(None)
                errors.append(describe(error))
        return value_rows(work.trial, measure, request, values, errors, down)

    def _observe(self, work: Work, request: ExecutionRequest) -> Observed:
        if self._last and self._last[0] == request:
            return self._last[1]
        schedule = work.schedules[request.variant]
        if request.setting:
            observed = observed_in(*executed(work, request, schedule, self._executor, self._shared))
        else:
            traffic = self._executor.traffic
            verdict = check(traffic.jobset, schedule, objective=objective_of(work, request))
            observed = Observed(planned_in_detail(traffic, schedule, verdict))
        self._last = request, observed
        return observed


def _value(frame: Callable[[], Any], measure: JobMeasure) -> float:
    value = measure.compute(frame())
    is_number = isinstance(value, Real | np.bool_)
    shown = str(value) if is_number else f"a value of the type {type(value).__name__}"
    require(
        is_number and math.isfinite(value), f"compute() should return a finite number, not {shown}."
    )
    return float(value)
