"""A point's means, from the stored rows of its own trials, algorithm and noise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from sweep.analysis.executions import NOISE, over_draws
from sweep.analysis.statistics import Estimate, estimate
from sweep.config.grid import Grid
from sweep.optimize.goal import MEASURES, SHARES, Measured, Values
from sweep.plan.trials import Plan
from sweep.store.reader import SweepReader
from sweep.store.schema import RUN_KEY

_RUNS = """
    SELECT trial_id, algorithm, params, status = 'ok' AND trial_error IS NULL AS ok, ratio,
        saved_energy_mj, runtime_s, offloaded_jobs / nullif(jobs, 0) AS offloaded_share
    FROM results JOIN trials USING (trial_id)
"""


def measure(sweep: SweepReader, grid: Grid, points: Sequence[Values]) -> Iterator[Measured]:
    """Yield what each of the grid's configs gave. The folder's other rows play no part."""
    runs = sweep.query(_RUNS).to_pandas()
    executed = over_draws(sweep, max(config.execution.draws for config in grid.configs))
    for values, config in zip(points, grid.configs, strict=True):
        plan = Plan(replace(grid, configs=[config]))
        keys = [(trial.id, *variant.key) for trial, (variant,) in plan.trials()]
        rows = pd.DataFrame(keys, columns=list(RUN_KEY)).merge(runs[runs["ok"]])
        for setting in plan.settings:
            own = executed[executed["ran"] == setting.start]
            for key in NOISE:
                value = getattr(setting, key)
                own = own[own[key].isna() if value is None else own[key] == value]
            rows = rows.merge(own, on=list(RUN_KEY))
        failed = plan.size - len(rows)
        known = [] if failed else [n for n in MEASURES if n in rows and rows[n].notna().any()]
        yield Measured(values, {name: _mean(rows, name) for name in known}, plan.size, failed)


def _mean(rows: pd.DataFrame, name: str) -> Estimate:
    low = -math.inf if name == "realized_ratio" else 0  # A job that fails loses energy.
    return estimate(rows[name], range(len(rows)), within=(low, 1 if name in SHARES else math.inf))
