"""What MLflow should show of a sweep: parameters and metrics for each run."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from sweep.analysis.executions import MEASURES, NOISE, setting_text, varying
from sweep.analysis.runs import MARGINS, Runs, label_of
from sweep.analysis.statistics import ANY, SHARE, estimate
from sweep.console.formats import show
from sweep.plan.identity import digest
from sweep.store.schema import EXECUTION_SETTING, SETTINGS

LONGEST_KEY, LONGEST_VALUE = 240, 6000


class Entry(NamedTuple):
    """One run below the parent. `key` identifies it, and `above` the run that it nests in."""

    key: str
    above: str | None
    name: str
    params: dict[str, str]
    metrics: dict[str, float]


def entries(runs: Runs, per_trial: bool) -> Iterator[Entry]:
    """Yield a run for each point, variant and execution setting, then its trials' if wanted."""
    keys = varying(runs.executed)
    stored = runs.executed.drop_duplicates(["trial_id", "label", *NOISE, "ran"])
    settings: dict[Any, list[pd.DataFrame]] = {}
    for key, rows in stored.groupby(["point_id", "label", *NOISE, "ran"], dropna=False):
        settings.setdefault(key[:2], []).append(rows.assign(start=rows["ran"]))
    for (point_id, label), group in runs.frame.groupby(["point_id", "label"], sort=False):
        first = group.iloc[0]
        key = digest([point_id, first["algorithm"], first["params"]])
        own = {name: v for name, v in json.loads(first["params"]).items() if name not in MARGINS}
        params = {"algorithm": first["algorithm"], "seed": int(first["sweep_seed"])}
        params |= {name: first[name] for name in (*SETTINGS, *MARGINS) if pd.notna(first[name])}
        params |= {f"params.{first['algorithm']}.{name}": value for name, value in own.items()}
        name = label_of(str(label), first, runs.axes)
        planned = Entry(key, None, name, as_params(params), _statistics(group))
        for executed in settings.get((point_id, label), [None]):
            entry = planned if executed is None else _with_execution(planned, executed, keys)
            yield entry
            if per_trial:
                yield from _trials(entry, group, executed)


def _with_execution(planned: Entry, executed: pd.DataFrame, keys: list[str]) -> Entry:
    """Add one setting's results. If `keys` vary in the sweep, that makes a run of its own."""
    first = executed.iloc[0]
    setting = as_params(
        {f"execution.{key}": first[key] for key in EXECUTION_SETTING if pd.notna(first[key])}
    )
    metrics: dict[str, float] = {}
    for measure in MEASURES:
        within = ANY if measure.endswith("_mj") else SHARE
        mean, low, high, _ = estimate(executed[measure], executed["unit"], within=within)
        metrics |= {f"{measure}_mean": mean, f"{measure}_ci95_low": low}
        metrics |= {f"{measure}_ci95_high": high}
    return planned._replace(
        key=digest([planned.key, setting]) if keys else planned.key,
        name=f"{planned.name} {setting_text(first, keys)}".strip(),
        params=planned.params | setting,
        metrics=planned.metrics | _finite(metrics | {"runs_executed": len(executed)}),
    )


def _trials(above: Entry, group: pd.DataFrame, executed: pd.DataFrame | None) -> Iterator[Entry]:
    measured = ["ratio", "saved_energy_mj", "runtime_s", "jobs", "bound_mj"]
    if executed is not None:
        group = group.merge(executed[["trial_id", *MEASURES]], "left", "trial_id")
        measured += MEASURES
    for row in group.to_dict("records"):
        trial_id = row["trial_id"]
        facts = above.params | as_params({"trial_id": trial_id, "status": row["status"]})
        metrics = _finite({column: row[column] for column in measured})
        yield Entry(f"{above.key}/{trial_id}", above.key, trial_id, facts, metrics)


def _statistics(group: pd.DataFrame) -> dict[str, float]:
    """Return the metrics of some runs."""
    ok = group[group["status"] == "ok"]
    ratio, runtime_s = estimate(ok["ratio"], ok["unit"], within=SHARE), ok["runtime_s"]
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
