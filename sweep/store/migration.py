"""From format 1 to format 2, which adds tables, columns, checksums and kept files.

The LP engine moves from the manifest to each trial.
Readers apply this to what they read, and leave the folder alone. A driver stores the result.
"""

from typing import Any

import pyarrow as pa

from emjs_core.scenario.settings import Workload
from sweep.store.schema import FORMAT_VERSION, SCHEMAS

FIRST_TABLES = ("assignments", "samples", "steps", "trials", "results")
_ENGINE_SETTING = "the LP engine's version"
_IMPLIED = {"lp_engine": 1, "unserved_arrivals": 0}
"""What a column holds in rows that were stored without it. The others are null."""


def with_new_columns(table: str, rows: pa.Table) -> pa.Table:
    """Return rows of any format with today's columns."""
    schema = SCHEMAS[table]
    if not set(rows.column_names) <= set(schema.names):
        raise ValueError("a column has an unknown name")
    columns = [
        rows[field.name] if field.name in rows.column_names else _implied(field, rows)
        for field in schema
    ]
    return pa.table(columns, schema=schema)


def _implied(field: pa.Field, rows: pa.Table) -> pa.Array:
    """Return a column that the rows lack. A generated trial had a new setting's default."""
    group, _, key = field.name.partition(".")
    if group == "workload":
        default = Workload.model_fields[key].default
        return pa.array([name and default for name in rows[group].to_pylist()], field.type)
    return pa.repeat(pa.scalar(_IMPLIED.get(field.name), field.type), len(rows))


def with_new_entries(manifest: dict[str, Any]) -> dict[str, Any]:
    """Return a manifest of any format as today's."""
    if manifest["version"] == FORMAT_VERSION:
        return manifest
    fixed = {key: value for key, value in manifest["fixed"].items() if key != _ENGINE_SETTING}
    added: dict[str, Any] = {"algorithm_files": {}, "too_large_to_keep": []}
    return manifest | added | {"version": FORMAT_VERSION, "fixed": fixed}
