"""Which tables a query may read, so that it does not pay for the others.

Reading only these makes a summary of a large sweep three times as quick.
"""

import json
import re
from typing import Any

import duckdb

from sweep.store.tables.schema import SCHEMAS


def tables_named(
    connection: duckdb.DuckDBPyConnection, sql: str, parameters: list[Any] | None
) -> list[str]:
    """Return the tables that `sql` or its parameters name. The column `jobs` names none."""
    given = " ".join(map(str, parameters or ()))
    named = _occurring(f"{sql} {given}")
    sources = _sources(connection, sql) if "jobs" in named else None
    if sources is not None:
        return _occurring(f"{sources} {given}")
    return named


def _occurring(text: str) -> list[str]:
    words = set(re.findall(r"\w+", text.lower().replace("workload.jobs", "")))
    return [name for name in SCHEMAS if name in words]


def _sources(connection: duckdb.DuckDBPyConnection, sql: str) -> str | None:
    """Return a SELECT's tables, and its strings, which `query_table` can take for tables."""
    found: list[str] = []

    def collect(node: dict[str, Any]) -> dict[str, Any]:
        found.extend(node[key] for key in ("table_name", "value") if isinstance(node.get(key), str))
        if str(node.get("function_name")).startswith("query"):  # These take bare names too.
            found.append(sql)
        return node

    [(tree,)] = connection.execute("SELECT json_serialize_sql(?::VARCHAR)", [sql]).fetchall()
    try:
        return None if json.loads(tree, object_hook=collect)["error"] else " ".join(found)
    except RecursionError:
        return None
