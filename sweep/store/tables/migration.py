"""The folder's formats, as a chain of steps that each lead from one version to the next.

Readers apply the chain to what they read, and leave the folder alone. A driver stores the result.
To make a new version, change `schema.py` and append a `Step` to `STEPS`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from sweep.plan.setting import IDLE
from sweep.store.tables.schema import DRAW_TABLES, SCHEMAS, SETTING_GROUPS, stored_setting


@dataclass(frozen=True)
class Step:
    """What one version of the format adds to the version before it.

    Attributes
    ----------
    tables
        These tables are new, and older segments have no rows of them.
    columns
        By table and new column, this is what older rows hold: a value, or a function of those rows
        that returns the column. A new column that is not listed is null, except that a setting
        of the scenario, the workload or the execution takes its default.
    manifest
        This function turns the previous version's manifest into this version's.
    """

    version: int
    tables: tuple[str, ...] = ()
    columns: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    manifest: Callable[[dict[str, Any]], dict[str, Any]] = dict


def _manifest_2(manifest: dict[str, Any]) -> dict[str, Any]:
    """Add the entries for kept files. The LP engine moves from the manifest to each trial."""
    fixed = {k: v for k, v in manifest["fixed"].items() if k != "the LP engine's version"}
    return manifest | {"fixed": fixed, "algorithm_files": {}, "too_large_to_keep": []}


STEPS = [
    Step(
        version=2,
        tables=("executions", "jobs"),
        columns={"trials": {"lp_engine": 1, "unserved_arrivals": 0}},
        manifest=_manifest_2,
    ),
    Step(
        version=3,
        tables=("outcomes",),
        columns={"executions": {"status": "ok"}},
        manifest=lambda manifest: manifest | {"accounts": []},
    ),
    Step(
        version=4,
        manifest=lambda manifest: manifest | {"generator_files": {}, "measure_files": {}},
    ),
]
FIRST_VERSION = 1
"""A part that names no version has this one."""
CHECKSUMS_SINCE = 2
"""From this version on, each part holds a checksum of the whole file."""
FORMAT_VERSION = STEPS[-1].version


def tables_added_after(version: int) -> list[str]:
    """Return the tables that a segment of this version lacks."""
    return [table for step in _steps_after(version) for table in step.tables]


def migrated_manifest(manifest: dict[str, Any]) -> dict[str, Any]:
    """Return a manifest of any version as today's."""
    for step in _steps_after(manifest["version"]):
        manifest = step.manifest(manifest) | {"version": step.version}
    return manifest


def migrated_rows(table: str, rows: pa.Table, version: int) -> pa.Table:
    """Return rows that were stored in `version`, with today's columns."""
    schema = SCHEMAS[table]
    if not set(rows.column_names) <= set(schema.names):
        raise ValueError("a column has an unknown name")
    implied = {
        name: value
        for step in _steps_after(version)
        for name, value in step.columns.get(table, {}).items()
    }
    # Listed columns come last and in the chain's order, so a function sees all earlier ones.
    for name in [*(name for name in schema.names if name not in implied), *implied]:
        if name not in rows.column_names:
            column = schema.field(name)
            rows = rows.append_column(column, _new_column(table, column, rows, implied))
    return pa.table([rows[name] for name in schema.names], schema=schema)


def _steps_after(version: int) -> list[Step]:
    return [step for step in STEPS if step.version > version]


def _new_column(
    table: str, column: pa.Field, rows: pa.Table, implied: Mapping[str, Any]
) -> pa.Array:
    group, _, key = column.name.partition(".")
    if key and group in SETTING_GROUPS and column.name not in implied:
        default = SETTING_GROUPS[group].model_fields[key].get_default(call_default_factory=True)
        generated = pc.is_valid(rows[group])  # A jobset from a file has no settings.
        return pc.if_else(generated, pa.scalar(stored_setting(default), column.type), None)
    if table in DRAW_TABLES and column.name in IDLE:
        executed = pc.is_valid(rows["start"])  # A plan has no setting.
        return pc.if_else(executed, pa.scalar(IDLE[column.name], column.type), None)
    value = implied.get(column.name)
    if callable(value):
        return value(rows).cast(column.type)
    return pa.repeat(pa.scalar(value, column.type), len(rows))
