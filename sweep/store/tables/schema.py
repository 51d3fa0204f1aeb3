"""The tables' columns. Every part of a table is written with exactly these."""

import json
from typing import Any, get_args, get_origin

import pyarrow as pa
from pydantic import BaseModel

from emjs_core.execution.service import FATES
from emjs_core.model.job import IDENTIFYING_LABELS, Job
from emjs_core.scenario.settings import HARDWARE_SETTINGS, Scenario, Workload
from sweep.plan.setting import FIELDS

REPORT = "report.html"
PRICES = "prices"

_TEXT, _REAL, _WHOLE, _SLOT = pa.string(), pa.float64(), pa.int64(), pa.int32()


def _column_type(annotation: Any) -> pa.DataType:
    """Return the type of a field's column. Tuples are stored as JSON."""
    while get_args(annotation) and get_origin(annotation) is not tuple:
        annotation = get_args(annotation)[0]
    return {int: _WHOLE, float: _REAL, bool: pa.bool_()}.get(annotation, _TEXT)


def stored_setting(value: Any) -> Any:
    """Return a setting's value as its column holds it."""
    return json.dumps(value) if isinstance(value, tuple) else value


SETTING_GROUPS: dict[str, type[BaseModel]] = {"scenario": Scenario, "workload": Workload}
SETTINGS = {"sweep_seed": _WHOLE} | {
    group if key == "name" else f"{group}.{key}": _column_type(field.annotation)
    for group, model in SETTING_GROUPS.items()
    for key, field in model.model_fields.items()
    if key not in HARDWARE_SETTINGS
}
"""These columns of `trials` say which point a trial belongs to."""

RUN_KEY = {"trial_id": _TEXT, "algorithm": _TEXT, "params": _TEXT}
EXECUTION_SETTING = {key: _column_type(field.annotation) for key, field in FIELDS.items()}
JOB_LABELS = {
    name: _column_type(Job.model_fields[name].annotation)
    for name in IDENTIFYING_LABELS
    if name != "modes"
}
CAUSES = ("no_device", *FATES[1:])
"""Each request that is not served has one of these causes."""

_COLUMNS = {
    "assignments": RUN_KEY
    | {"job": _TEXT, "upload_ap": _TEXT, "upload_ring": _SLOT, "upload_start": _SLOT}
    | {"server": _TEXT, "units": _SLOT, "process_start": _SLOT}
    | {"download_ap": _TEXT, "download_ring": _SLOT, "download_start": _SLOT}
    | {"saving_mj": _REAL, "process_end": _SLOT, "mode": _TEXT},
    "samples": RUN_KEY
    | {"sample": _WHOLE, "saved_energy_mj": _REAL, "guarantee_mj": _REAL}
    | {"served_weight": _REAL, "guarantee_weight": _REAL},
    "steps": RUN_KEY
    | {"step": _TEXT, "runtime_s": _REAL, "value_mj": _REAL, "value_weight": _REAL},
    "executions": RUN_KEY
    | EXECUTION_SETTING
    | {"draw": _WHOLE, "realized_energy_mj": _REAL, "realized_ratio": _REAL}
    | {"on_time": _WHOLE, "local": _WHOLE, "missed": _WHOLE, "realized_weight": _REAL}
    | {"status": _TEXT, "error": _TEXT, "down_ids": _TEXT},
    "outcomes": RUN_KEY
    | EXECUTION_SETTING
    | {"draw": _WHOLE, "slot_ms": _REAL, "traffic_ms": _REAL, "app": pa.list_(_TEXT)}
    | dict.fromkeys(("served", "on_time", *CAUSES), pa.list_(_SLOT))
    | dict.fromkeys(("latency_slots", "latency_jobs"), pa.list_(pa.list_(_SLOT)))
    | {"server": pa.list_(_TEXT), "hardware": pa.list_(_TEXT), "units": pa.list_(_SLOT)}
    | {"unit_slots": pa.list_(_REAL), "down_ids": _TEXT}
    | dict.fromkeys(("jobs_by_tenth", "served_by_tenth"), pa.list_(_SLOT))
    | {"served_weight": _REAL, "mode": pa.list_(_TEXT), "served_by_mode": pa.list_(_SLOT)},
    "measures": RUN_KEY
    | EXECUTION_SETTING
    | {"draw": _WHOLE, "measure": _TEXT, "value": _REAL, "version": _TEXT}
    | {"status": _TEXT, "error": _TEXT, "down_ids": _TEXT},
    "jobs": {"trial_id": _TEXT, "job": _TEXT}
    | JOB_LABELS
    | {"release": _SLOT, "deadline": _SLOT, "input_mb": _REAL, "local_energy_mj": _REAL}
    | {"x": pa.int32(), "y": pa.int32(), "site": _TEXT, "covered": pa.bool_()},
    "trials": {"trial_id": _TEXT, "seed": _WHOLE, "jobs": _WHOLE, "unserved_arrivals": _WHOLE}
    | {"uplink_utilization": _REAL, "compute_utilization": _REAL}
    | {"bound_mj": _REAL, "bound_gap": _REAL, "bound_runtime_s": _REAL}
    | {"trial_error": _TEXT, "jobset_hash": _TEXT, "input": _TEXT, "point_id": _TEXT}
    | SETTINGS
    | {"lp_engine": _WHOLE, "server_units": _WHOLE, "uncovered_share": _REAL}
    | {"limit_shares": _TEXT, "generator_version": _TEXT},
    "results": RUN_KEY
    | {"status": _TEXT, "saved_energy_mj": _REAL, "ratio": _REAL, "runtime_s": _REAL}
    | {"error": _TEXT, "offloaded_jobs": _WHOLE, "details": _TEXT, "version": _TEXT}
    | {"decision_p99_ms": _REAL, "served_weight": _REAL, "bound_weight": _REAL},
}

SCHEMAS = {name: pa.schema(columns) for name, columns in _COLUMNS.items()}
"""Tables are written in this order, so that `trials` and `results` follow what they vouch for."""
RUN_DETAILS = ("assignments", "samples", "steps")
"""These tables' rows lie in the segment of their run, whose row in `results` vouches for them."""
TRIAL_DETAILS = ("jobs",)
"""These tables' rows lie in the segment of their trial."""
DRAW_TABLES = ("executions", "outcomes", "measures")
"""These tables have a row for each run, setting and draw, which may lie in any segment.

The last two also have a row for each plan: its setting is null, and its draw is 0. `measures` has
those rows for each of the users' measures.
"""
OPTIONAL_TABLES = ("measures",)
"""A segment with no rows of one of these tables has no part of it."""

Rows = dict[str, pa.Table]
"""This holds some rows of each table, by the table's name."""
