"""Stored sweeps with made-up executions, whose means are known."""

import json
from itertools import product

import pyarrow as pa

from sweep import open_sweep
from sweep.plan.setting import NO_FAULT
from tests.support.sweeps import rewritten


def with_margin(row, margin):
    params = json.loads(row["params"]) | {f"margin.{key}": v for key, v in margin.items()}
    return row | {"params": json.dumps(params, sort_keys=True)}


def executed(finished, folder, cvs=(0.1,), starts=("planned",), draws=2, margins=({},), gain=0):
    """Draw `d` realizes `ratio - cv - d / 50 + gain`, and misses `100 * cv + 2 * d` of 100 jobs."""
    results = open_sweep(finished / "out").table("results").to_pylist()
    runs = [with_margin(row, margin) if margin else row for row in results for margin in margins]
    rows = [
        run
        | {"processing_cv": cv, "transfer_cv": cv, "position_error_m": 0.0, "start": start}
        | {"draw": draw, "realized_ratio": run["ratio"] - cv - draw / 50 + gain}
        | {"missed": (missed := round(100 * cv) + 2 * draw), "local": 5, "on_time": 95 - missed}
        | {"realized_energy_mj": 1.0}
        | NO_FAULT
        for run in runs
        for cv, start, draw in product(
            cvs, ["planned"] if run["algorithm"] == "lbs" else starts, range(draws)
        )
    ]
    tables = {"results": runs, "executions": rows}

    def change(name, table):
        return pa.Table.from_pylist(tables[name], table.schema) if name in tables else table

    return rewritten(finished, folder, change)
