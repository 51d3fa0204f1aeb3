"""Turns trials and results into rows, and rows back into settings and schedules."""

import json
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import pyarrow as pa

from emjs_core.algorithms.result import Result
from emjs_core.execution.outcome import Execution
from emjs_core.lp.relaxation import ENGINE_VERSION
from emjs_core.model.jobset import Jobset
from emjs_core.model.schedule import Assignment, Processing, Schedule, Transfer
from emjs_core.scenario.settings import Scenario, Workload
from sweep.console.redaction import redact
from sweep.plan.work import Point, Replay, Trial, Variant
from sweep.store.schema import RUN_KEY, SCHEMAS, SETTINGS, Rows

MAX_ERROR_LENGTH = 4000

Tuples = dict[str, list[tuple[Any, ...]]]
"""Rows by table, as tuples in the order of the columns."""
Packed = dict[str, bytes]
"""Rows by table, as Arrow messages with no schema. Unpickling tables would cost the driver more."""


def trial_rows(trial: Trial, error: str | None = None, **measured: Any) -> Tuples:
    """Return a trial's row. Columns that `measured` leaves out are null."""
    values = {"trial_id": trial.id, "seed": trial.seed, "point_id": trial.point.id}
    values |= {"input": trial.path, "trial_error": _storable(error), "lp_engine": ENGINE_VERSION}
    values |= _setting_values(trial.point) | measured
    return {"trials": [tuple(map(values.get, _TRIAL_COLUMNS))]}


def job_rows(trial: Trial, jobset: Jobset) -> Tuples:
    """Return a row for each job. They must be saved with the trial's row."""
    rows = [
        (trial.id, j.id, j.app, j.device, j.release, j.deadline, j.input_mb, j.local_ms * j.local_w)
        for j in jobset.jobs
    ]
    return {"jobs": rows}


def result_rows(trial: Trial, variant: Variant, result: Result, bound_mj: float | None) -> Tuples:
    """Return the rows of a run that succeeded."""
    key, energy = (trial.id, *variant.key), result.saved_energy_mj
    ratio = energy / bound_mj if bound_mj else None
    details = json.dumps(result.details, default=_plain) if result.details else None
    outcome = ("ok", energy, ratio, result.runtime_s, None, len(result.schedule), details)
    offloaded = zip(result.schedule, result.savings_mj, result.process_ends, strict=True)
    return {
        "results": [(*key, *outcome, variant.version)],
        "assignments": [
            (*key, job, *up, *run, *down, saving, end)
            for (job, up, run, down), saving, end in offloaded
        ],
        "samples": [(*key, index, *sample) for index, sample in enumerate(result.samples)],
        "steps": [
            (*key, _storable(str(step.name)), _real(step.runtime_s), _real(step.value_mj))
            for step in result.steps
        ],
    }


def failure_rows(trial: Trial, variants: Iterable[Variant], status: str, error: str) -> Tuples:
    """Return the rows of runs that failed."""
    outcome = (status, None, None, None, _storable(error), None, None)
    return {"results": [(trial.id, *v.key, *outcome, v.version) for v in variants]}


def execution_rows(
    trial: Trial, replay: Replay, execution: Execution, bound_mj: float | None
) -> list[tuple[Any, ...]]:
    """Return a row of `executions` for each draw."""
    key = (trial.id, *replay.variant, *replay.setting)
    arrays = execution.realized_energy_mj, execution.on_time, execution.local, execution.missed
    return [
        (*key, draw, energy, energy / bound_mj if bound_mj else None, *counts)
        for draw, energy, *counts in zip(replay.draws, *(a.tolist() for a in arrays), strict=True)
    ]


def pack(batches: list[Tuples]) -> Packed:
    """Join rows into one message for each table that has any."""
    packed = {}
    for name, schema in SCHEMAS.items():
        if rows := [row for batch in batches for row in batch.get(name, ())]:
            columns = zip(zip(*rows, strict=True), schema.types, strict=True)
            arrays = [pa.array(column, kind) for column, kind in columns]
            packed[name] = pa.record_batch(arrays, schema=schema).serialize().to_pybytes()
    return packed


def unpack(batches: list[Packed], tables: Iterable[str] = SCHEMAS) -> Rows:
    """Join messages into one Arrow table each."""
    streams = {name: [_HEADERS[name], *(b.get(name, b"") for b in batches)] for name in tables}
    return {name: pa.ipc.open_stream(b"".join(each)).read_all() for name, each in streams.items()}


def settings_of(row: Mapping[str, Any]) -> tuple[Scenario, Workload]:
    """Return the settings that a generated trial's row records."""
    groups: dict[str, dict[str, Any]] = {"scenario": {}, "workload": {}}
    for column in SETTINGS.keys() - {"sweep_seed"}:
        (group, _, key), value = column.partition("."), row[column]
        kind = (Scenario if group == "scenario" else Workload).model_fields[key or "name"]
        is_list = value is not None and "tuple" in str(kind.annotation)
        groups[group][key or "name"] = json.loads(value) if is_list else value
    return Scenario(**groups["scenario"]), Workload(**groups["workload"])


def schedule_of(assignments: pa.Table) -> Schedule:
    """Return the schedule that one run's rows of `assignments` record."""
    columns = assignments.drop_columns([*RUN_KEY, "saving_mj", "process_end"]).to_pydict()
    rows = zip(*columns.values(), strict=True)
    return tuple(
        Assignment(row[0], Transfer(*row[1:4]), Processing(*row[4:7]), Transfer(*row[7:10]))
        for row in rows
    )


_TRIAL_COLUMNS = SCHEMAS["trials"].names
_HEADERS = {name: schema.serialize().to_pybytes() for name, schema in SCHEMAS.items()}


@lru_cache(maxsize=256)
def _setting_values(point: Point) -> dict[str, Any]:
    values: dict[str, Any] = {"sweep_seed": point.sweep_seed}
    for group, settings in (("scenario", point.scenario), ("workload", point.workload)):
        for key, value in settings or ():
            column = group if key == "name" else f"{group}.{key}"
            values[column] = json.dumps(value) if isinstance(value, tuple) else value
    return values


def _storable(text: str | None) -> str | None:
    return text and redact(text[:MAX_ERROR_LENGTH]).encode(errors="replace").decode()


def _real(value: Any) -> float | None:
    return None if value is None else float(value)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
