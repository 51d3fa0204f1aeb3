"""Turns trials and results into rows, and rows back into settings and schedules."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from emjs_core.algorithms.result import Result
from emjs_core.execution.outcome import Execution, counted
from emjs_core.execution.service import as_planned
from emjs_core.execution.traffic import Traffic
from emjs_core.lp.relaxation import ENGINE_VERSION
from emjs_core.model.checker import Operation
from emjs_core.model.job_table import named
from emjs_core.model.jobset import Jobset, table_of
from emjs_core.model.objective import Objective
from emjs_core.model.schedule import Assignment, Processing, Schedule, Transfer
from emjs_core.scenario.network.coverage import Paths, release_places
from emjs_core.scenario.network.fleet import FLEET_SETTINGS, present
from emjs_core.scenario.network.prices_and_watts import unpriced
from emjs_core.scenario.settings import Scenario, Workload
from sweep.console.redaction import redact
from sweep.plan.identity import canonical
from sweep.plan.work import Down, ExecutionRequest, Point, Trial, Variant, VariantKey
from sweep.store.tables.outcomes import outcome_rows
from sweep.store.tables.packing import Block, block
from sweep.store.tables.schema import JOB_LABELS, SETTING_GROUPS, SETTINGS, stored_setting

MAX_ERROR_LENGTH = 4000
MAX_INTEGER_BITS = 10_000
_FURTHEST_M = 2**31 - 1
_SCORES = ("realized_energy_mj", "on_time", "local", "missed")


def trial_rows(trial: Trial, error: str | None = None, **measured: Any) -> list[Block]:
    """Return a trial's row. Columns that `measured` leaves out are null."""
    row = block(
        "trials",
        _setting_values(trial.point) | measured,
        trial_id=trial.id,
        seed=trial.seed,
        point_id=trial.point.id,
        input=trial.path,
        trial_error=_storable(error),
        lp_engine=ENGINE_VERSION,
        generator_version=trial.point.generator and trial.point.generator.version,
    )
    return [row]


def job_rows(trial: Trial, jobset: Jobset, paths: Paths | None = None) -> list[Block]:
    """Return a row for each job. They must be saved with the trial's row."""
    table = table_of(jobset)
    jobs = table.columns.jobs
    labels = {name: table.labels[name] for name in JOB_LABELS}
    labels["tags"] = [canonical(tags) if tags else None for tags in labels["tags"]]
    rows = block(
        "jobs",
        {"trial_id": trial.id} | (_place_columns(jobset, paths) if paths else {}),
        job=table.ids,
        **labels,
        release=table.slots("release"),
        deadline=table.slots("deadline"),
        input_mb=jobs["input_mb"].copy(),
        local_energy_mj=jobs["local_ms"] * jobs["local_w"],
        covered=jobs["windows"] > 0,
    )
    return [rows]


def result_rows(trial: Trial, variant: Variant, result: Result, bound: float | None) -> list[Block]:
    """Return the rows of a run that succeeded. `bound` is that of its objective."""
    weight = result.served_weight
    value = result.saved_energy_mj if weight is None else weight
    run = _run_key(trial, variant.key)
    outcome = block(
        "results",
        run,
        status="ok",
        saved_energy_mj=result.saved_energy_mj,
        ratio=value / bound if bound else None,
        served_weight=weight,
        bound_weight=None if weight is None else bound,
        runtime_s=result.runtime_s,
        offloaded_jobs=len(result.schedule),
        details=json.dumps(_keyed_by_text(result.details), default=_plain)
        if result.details
        else None,
        version=variant.version,
        decision_p99_ms=_p99_ms(result.decision_s),
    )
    names = result.samples[0]._fields if result.samples else ()
    drawn = {name: [getattr(sample, name) for sample in result.samples] for name in names}
    samples = block("samples", run | drawn, sample=list(range(len(result.samples))))
    steps = block(
        "steps",
        run,
        step=[_storable(str(step.name)) for step in result.steps],
        runtime_s=[_real(step.runtime_s) for step in result.steps],
        value_mj=[_real(step.value_mj) for step in result.steps],
        value_weight=[_real(step.value_weight) for step in result.steps],
    )
    assignments = block(
        "assignments",
        run | _schedule_columns(result.schedule),
        saving_mj=list(result.savings_mj),
        process_end=list(result.process_ends),
    )
    return [outcome, assignments, samples, steps]


def failure_rows(trial: Trial, variants: Iterable[Variant], status: str, error: str) -> list[Block]:
    """Return the rows of runs that failed."""
    failure = {"status": status, "error": _storable(error)}
    return [
        block("results", _run_key(trial, variant.key) | failure, version=variant.version)
        for variant in variants
    ]


def plan_rows(
    trial: Trial,
    variant: VariantKey,
    traffic: Traffic,
    schedule: Schedule,
    operations: Iterable[Operation],
) -> list[Block]:
    """Return the row of `outcomes` for a run's plan."""
    service = as_planned(traffic, schedule, operations)
    return [outcome_rows(_run_key(trial, variant), range(1), traffic, service)]


def execution_rows(
    trial: Trial,
    request: ExecutionRequest,
    execution: Execution,
    objective: Objective,
    bound: float | None,
    down: Down = (),
) -> list[Block]:
    """Return a row for each draw, in each of the tables that the request names."""
    key = _request_key(trial, request, down)
    weight = None if objective == "energy" else execution.realized_weight
    value = execution.realized_energy_mj if weight is None else weight
    scores = block(
        "executions",
        key | score_columns(execution),
        draw=list(request.draws),
        realized_ratio=value / bound if bound else None,
        realized_weight=weight,
        status="ok",
    )
    outcomes = outcome_rows(key, request.draws, *counted(execution))
    return [rows for rows in (scores, outcomes) if rows.table in request.tables]


def failed_draw_rows(
    trial: Trial, request: ExecutionRequest, status: str, error: str
) -> list[Block]:
    """Return the rows of draws in which an algorithm that reacts failed. They hold no numbers."""
    key = _request_key(trial, request) | {"draw": [*request.draws]}
    rows = block("executions", key, status=status, error=_storable(error)), block("outcomes", key)
    return [each for each in rows if each.table in request.tables]


def value_rows(
    trial: Trial,
    measure: Variant,
    request: ExecutionRequest,
    values: Sequence[float | None],
    errors: Sequence[str | None],
    down: Down = (),
    failure: str = "error",
) -> list[Block]:
    """Return a user's measure's row for each draw. One with an error has the status `failure`."""
    rows = block(
        "measures",
        _request_key(trial, request, down),
        draw=list(request.draws),
        measure=measure.source.name,
        version=measure.version,
        value=list(values),
        status=["ok" if error is None else failure for error in errors],
        error=list(map(_storable, errors)),
    )
    return [rows]


def failed_value_rows(
    trial: Trial, measure: Variant, request: ExecutionRequest, status: str, error: str
) -> list[Block]:
    """Return the rows of a user's measure that failed in all of the request's draws."""
    count = len(request.draws)
    return value_rows(trial, measure, request, [None] * count, [error] * count, failure=status)


def score_columns(execution: Execution) -> dict[str, np.ndarray]:
    """Return the columns of `executions` that need no bound."""
    return {name: getattr(execution, name) for name in _SCORES}


def values_of(rows: pa.Table, *columns: str) -> Iterator[tuple[Any, ...]]:
    """Yield each row's values in the named columns. This is quicker than a dictionary for each."""
    return zip(*(rows[name].to_pylist() for name in columns), strict=True)


def settings_of(row: Mapping[str, Any]) -> tuple[Scenario, Workload]:
    """Return the settings that a generated trial's row records."""
    groups: dict[str, dict[str, Any]] = {"scenario": {}, "workload": {}}
    for column in SETTINGS.keys() - {"sweep_seed"}:
        group, _, key = column.partition(".")
        value = row[column]
        kind = SETTING_GROUPS[group].model_fields[key or "name"]
        is_list = value is not None and "tuple" in str(kind.annotation)
        groups[group][key or "name"] = json.loads(value) if is_list else value
    return Scenario(**groups["scenario"]), Workload(**groups["workload"])


def schedule_of(assignments: pa.Table) -> Schedule:
    """Return the schedule that one run's rows of `assignments` record."""
    uploads = values_of(assignments, "upload_ap", "upload_ring", "upload_start")
    processing = values_of(assignments, "server", "units", "process_start")
    downloads = values_of(assignments, "download_ap", "download_ring", "download_start")
    jobs = values_of(assignments, "job", "mode")
    rows = zip(jobs, uploads, processing, downloads, strict=True)
    return tuple(
        Assignment(job, Transfer(*upload), Processing(*process), Transfer(*download), mode)
        for (job, mode), upload, process, download in rows
    )


def _place_columns(jobset: Jobset, paths: Paths) -> dict[str, Any]:
    points, nearest = release_places(paths)
    sites = [*(each.id for each in jobset.access_points), None]
    known = np.abs(points) < _FURTHEST_M
    metres = np.where(known, points, 0).round().astype(np.int64).astype(object)
    metres[~known] = None
    x, y = metres.T.tolist()
    return {"x": x, "y": y, "site": named(sites, nearest)}


def _schedule_columns(schedule: Schedule) -> dict[str, list[Any]]:
    return {
        "job": [each.job for each in schedule],
        "mode": [each.mode for each in schedule],
        "upload_ap": [each.upload.ap for each in schedule],
        "upload_ring": [each.upload.ring for each in schedule],
        "upload_start": [each.upload.start for each in schedule],
        "server": [each.process.server for each in schedule],
        "units": [each.process.units for each in schedule],
        "process_start": [each.process.start for each in schedule],
        "download_ap": [each.download.ap for each in schedule],
        "download_ring": [each.download.ring for each in schedule],
        "download_start": [each.download.start for each in schedule],
    }


def _run_key(trial: Trial, variant: VariantKey) -> dict[str, Any]:
    algorithm, params = variant
    return {"trial_id": trial.id, "algorithm": algorithm, "params": params}


def _request_key(trial: Trial, request: ExecutionRequest, down: Down = ()) -> dict[str, Any]:
    key = _run_key(trial, request.variant)
    if request.setting:
        key |= request.setting._asdict()
    if any(down):
        key["down_ids"] = [canonical(sorted(servers)) for servers in down]
    return key


@lru_cache(maxsize=256)
def _setting_values(point: Point) -> dict[str, Any]:
    values: dict[str, Any] = {"sweep_seed": point.sweep_seed}
    scenario = point.scenario and unpriced(point.scenario)
    for group, settings in (("scenario", scenario), ("workload", point.workload)):
        for key, value in settings or ():
            column = group if key == "name" else f"{group}.{key}"
            if column in SETTINGS:
                values[column] = stored_setting(value)
            if key in FLEET_SETTINGS and value is not None:
                counts = present(value)  # An empty cloud is none, but an empty fleet is a fleet.
                values[column] = canonical(counts) if counts or key == "fleet" else None
            if isinstance(value, float) and SETTINGS[column] == pa.string():  # It may be a word.
                values[column] = repr(value).removesuffix(".0")
    return values


def _storable(text: str | None) -> str | None:
    return text and redact(text[:MAX_ERROR_LENGTH]).encode(errors="replace").decode()


def _p99_ms(seconds: tuple[float, ...]) -> float | None:
    return 1000 * sorted(seconds)[-(len(seconds) // 100) - 1] if seconds else None


def _real(value: Any) -> float | None:
    return None if value is None else float(value)


def _keyed_by_text(value: Any) -> Any:
    """Return a value in which any key that JSON refuses, such as a tuple, is text.

    An integer that is too long for Python to print is infinite, as it would be read anyway.
    """
    if isinstance(value, int) and value.bit_length() > MAX_INTEGER_BITS:
        return math.inf if value > 0 else -math.inf
    if isinstance(value, dict):
        return {
            key if isinstance(key, str | int | float | None) else str(key): _keyed_by_text(each)
            for key, each in value.items()
        }
    return [*map(_keyed_by_text, value)] if isinstance(value, list | tuple) else value


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
