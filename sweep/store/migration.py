"""From format 1 to format 2, which only adds: tables, columns, checksums and kept files.

Readers apply this to what they read, and leave the folder alone. A driver stores the result.
"""

from typing import Any

import pyarrow as pa

from sweep.store.schema import FORMAT_VERSION, SCHEMAS

FIRST_TABLES = ("assignments", "samples", "steps", "trials", "results")


def with_new_columns(table: str, rows: pa.Table) -> pa.Table:
    """Return rows of any format with today's columns."""
    schema = SCHEMAS[table]
    if not set(rows.column_names) <= set(schema.names):
        raise ValueError("a column has an unknown name")
    columns = [
        rows[field.name] if field.name in rows.column_names else pa.nulls(len(rows), field.type)
        for field in schema
    ]
    return pa.table(columns, schema=schema)


def with_new_entries(manifest: dict[str, Any]) -> dict[str, Any]:
    """Return a manifest of any format as today's."""
    if manifest["version"] == FORMAT_VERSION:
        return manifest
    return manifest | {"version": FORMAT_VERSION, "algorithm_files": {}, "too_large_to_keep": []}
