"""What MLflow should show of a sweep: parameters and metrics for each run."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from sweep.analysis.measures.available import measures_in
from sweep.analysis.measures.caveats import demand_caveats
from sweep.analysis.measures.measure import Measure, Role
from sweep.analysis.measures.observations import NOISE, PLAN, setting_text, varying
from sweep.analysis.measures.own import DECLARED, OWN, own_caveats
from sweep.analysis.runs import MARGINS, Runs, label_of, settings_in
from sweep.analysis.statistics.estimates import estimate
from sweep.console.formats import show
from sweep.plan.identity import digest
from sweep.plan.input_globs import INPUTS
from sweep.plan.setting import NO_FAULT
from sweep.plan.variants import own_params
from sweep.store.tables.schema import EXECUTION_SETTING

LONGEST_KEY, LONGEST_VALUE = 240, 6000
SPREAD = {Role.SCORE: ("min", "median", "max", "std"), Role.EFFORT: ("median", "max")}
"""What is logged beside the mean of the plan's measures that have these roles."""


class Entry(NamedTuple):
    """One run below the parent. `key` identifies it, and `above` the run that it nests in."""

    key: str
    above: str | None
    name: str
    params: dict[str, str]
    metrics: dict[str, float]
    caveats: str = ""


def entries(runs: Runs, per_trial: bool) -> Iterator[Entry]:
    """Yield a run for each point, variant and execution setting, then its trials' if wanted."""
    runs = _with_globs_as_points(runs)
    measures, keys = measures_in(runs.observations), varying(runs.executed)
    values = {measure.name: measure.compute(runs.observations) for measure in measures}
    identity = ["point_id", "label", "trial_id", "unit", "setting", "ran", *NOISE]
    identity += [name for name in runs.observations if name.startswith(OWN) or name == DECLARED]
    observations = pd.concat([runs.observations[identity], pd.DataFrame(values)], axis=1)
    observations = observations.drop_duplicates(["trial_id", "label", "ran", *NOISE])
    plans: dict[Any, pd.DataFrame] = {}
    settings: dict[Any, list[pd.DataFrame]] = {}
    for key, rows in observations.groupby(["point_id", "label", *NOISE, "ran"], dropna=False):
        if rows["setting"].iloc[0] == PLAN:
            plans[key[:2]] = rows
        else:
            settings.setdefault(key[:2], []).append(rows.assign(start=rows["ran"]))

    for key, group in runs.frame.groupby(["point_id", "label"], sort=False):
        ok = plans.get(key, observations.iloc[:0])
        planned = _planned(group, runs.axes, _metrics(ok, measures, SPREAD))
        for executed in settings.get(key, [None]):
            entry = planned
            if executed is not None:
                entry = _with_execution(planned, executed, measures, keys)
            remarks = [*own_caveats(ok), *(() if executed is None else own_caveats(executed))]
            entry = entry._replace(caveats=" ".join([entry.caveats, *remarks]).strip())
            yield entry
            if per_trial:
                yield from _trials(entry, group, ok, executed, measures)


def _with_globs_as_points(runs: Runs) -> Runs:
    """Set the values of an axis of `inputs` apart. All files are stored under one point."""
    if INPUTS not in runs.axes:
        return runs
    frame, observations = (
        rows.assign(point_id=rows["point_id"] + rows[INPUTS].fillna(""))
        for rows in (runs.frame, runs.observations)
    )
    return replace(runs, frame=frame, observations=observations)


def _planned(group: pd.DataFrame, axes: list[str], metrics: dict[str, float]) -> Entry:
    """Return the run for one variant at one point, with the metrics of its plan."""
    first, failed = group.iloc[0], int((group["status"] != "ok").sum())
    own = own_params(first["params"])
    params = {"algorithm": first["algorithm"], "seed": int(first["sweep_seed"])}
    params |= {
        name: first[name] for name in (*settings_in(group), *MARGINS) if pd.notna(first[name])
    }
    params |= {} if first["objective"] == "energy" else {"objective": first["objective"]}
    params |= {f"params.{first['algorithm']}.{name}": value for name, value in own.items()}
    return Entry(
        key=digest([first["point_id"], first["algorithm"], first["params"]]),
        above=None,
        name=label_of(str(first["label"]), first, axes),
        params=as_params(params),
        metrics=metrics | _finite({"runs_ok": len(group) - failed, "runs_failed": failed}),
        caveats=" ".join(demand_caveats(group)),
    )


def _with_execution(
    planned: Entry, executed: pd.DataFrame, measures: list[Measure], keys: list[str]
) -> Entry:
    """Add one setting's results. If `keys` vary in the sweep, that makes a run of its own.

    A measure that the plan has too keeps its planned value under a prefix.
    """
    first = executed.iloc[0]
    given = [key for key in EXECUTION_SETTING if pd.notna(first[key])]
    acting = [key for key in given if first[key] != NO_FAULT.get(key)]
    identity, setting = (
        as_params({f"execution.{key}": first[key] for key in given if key in names})
        for names in (acting, [*acting, *keys])
    )
    metrics = _metrics(executed, [each for each in measures if not each.of_plan], {})
    of_plan = {f"planned.{k}" if k in metrics else k: v for k, v in planned.metrics.items()}
    return planned._replace(
        key=digest([planned.key, identity]) if keys else planned.key,
        name=f"{planned.name} {setting_text(first, keys)}".strip(),
        params=planned.params | setting,
        metrics=of_plan | metrics | {"runs_executed": float(len(executed))},
    )


def _trials(
    above: Entry,
    group: pd.DataFrame,
    planned: pd.DataFrame,
    executed: pd.DataFrame | None,
    measures: list[Measure],
) -> Iterator[Entry]:
    """Yield a run for each trial, with its measures as executed, or else as planned."""
    observed = pd.concat([planned, executed]).drop_duplicates("trial_id", keep="last")
    names = [each.name for each in measures if not each.app]
    values = observed.set_index("trial_id")[names].to_dict("index")
    for row in group[["trial_id", "status", "jobs", "bound_mj"]].to_dict("records"):
        trial_id = row.pop("trial_id")
        facts = above.params | as_params({"trial_id": trial_id, "status": row.pop("status")})
        metrics = _finite(row | values.get(trial_id, {}))
        yield Entry(f"{above.key}/{trial_id}", above.key, trial_id, facts, metrics, above.caveats)


def _metrics(
    values: pd.DataFrame, measures: list[Measure], spread: Mapping[Any, Sequence[str]]
) -> dict[str, float]:
    """Return each measure's mean and interval. That of one application has only its mean."""
    of_apps = values[[each.name for each in measures if each.app]]
    metrics: dict[str, float] = {f"{name}_mean": mean for name, mean in of_apps.mean().items()}
    for measure in (each for each in measures if not each.app):
        name, column = measure.name, values[measure.name].astype(float)
        mean, low, high, _ = estimate(column, values["unit"], within=measure.within)
        metrics |= {f"{name}_mean": mean, f"{name}_ci95_low": low, f"{name}_ci95_high": high}
        metrics |= {f"{name}_{each}": column.agg(each) for each in spread.get(measure.role, ())}
    return _finite(metrics)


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
    return {safe_key(key): float(value) for key, value in metrics.items() if math.isfinite(value)}
