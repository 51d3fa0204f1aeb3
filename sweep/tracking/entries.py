"""What MLflow should show of a sweep: parameters and metrics for each run."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from sweep.analysis.runs import Runs, label_of
from sweep.analysis.statistics import estimate
from sweep.console.formats import show
from sweep.plan.identity import digest
from sweep.store.schema import SETTINGS

LONGEST_KEY, LONGEST_VALUE = 240, 6000


class Entry(NamedTuple):
    """One run below the parent. `key` identifies it, and `above` the run that it nests in."""

    key: str
    above: str | None
    name: str
    params: dict[str, str]
    metrics: dict[str, float]


def entries(runs: Runs, per_trial: bool) -> Iterator[Entry]:
    """Yield a run for each point and variant, each followed by its trials' runs if wanted."""
    for (point_id, label), group in runs.frame.groupby(["point_id", "label"], sort=False):
        first = group.iloc[0]
        key = digest([point_id, first["algorithm"], first["params"]])
        own = json.loads(first["params"])
        params = {"algorithm": first["algorithm"], "seed": int(first["sweep_seed"])}
        params |= {name: first[name] for name in SETTINGS if pd.notna(first[name])}
        params |= {f"params.{first['algorithm']}.{name}": value for name, value in own.items()}
        name = label_of(str(label), first, runs.axes)
        yield Entry(key, None, name, as_params(params), statistics(group))
        for row in group.to_dict("records") if per_trial else ():
            facts = params | {"trial_id": row["trial_id"], "status": row["status"]}
            measured = ("ratio", "saved_energy_mj", "runtime_s", "jobs", "bound_mj")
            metrics = _finite({column: row[column] for column in measured})
            yield Entry(f"{key}/{row['trial_id']}", key, row["trial_id"], as_params(facts), metrics)


def statistics(group: pd.DataFrame) -> dict[str, float]:
    """Return the metrics of some runs."""
    ok = group[group["status"] == "ok"]
    ratio, runtime_s = estimate(ok["ratio"], ok["unit"]), ok["runtime_s"]
    return _finite(
        {
            "ratio_mean": ratio.mean,
            "ratio_ci95_low": ratio.low,
            "ratio_ci95_high": ratio.high,
            **{f"ratio_{name}": ok["ratio"].agg(name) for name in ("min", "median", "max", "std")},
            **{f"runtime_s_{name}": runtime_s.agg(name) for name in ("mean", "median", "max")},
            "saved_energy_mj_mean": ok["saved_energy_mj"].mean(),
            "runs_ok": len(ok),
            "runs_failed": len(group) - len(ok),
        }
    )


def as_params(values: dict[str, Any]) -> dict[str, str]:
    """Return values as MLflow accepts them."""
    return {safe_key(key): show(value)[:LONGEST_VALUE] for key, value in values.items()}


def flatten(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return nested settings by dotted key."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        name = prefix + key
        flat |= flatten(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return flat


def safe_key(key: str) -> str:
    """Return a key in MLflow's alphabet. Keys that differ stay different."""
    safe = re.sub(r"[^\w.\- ]", "_", key)[:LONGEST_KEY]
    return key if safe == key else f"{safe}-{digest(key)[:6]}"


def _finite(metrics: dict[str, Any]) -> dict[str, float]:
    return {key: float(value) for key, value in metrics.items() if math.isfinite(value)}
