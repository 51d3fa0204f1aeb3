"""Where a query runs: in an empty DuckDB database that fetches no extension.

A query is given only the tables that it names, which makes a summary of a large sweep three times
as quick.
"""

import json
import os
import re
from contextlib import suppress
from functools import cache
from typing import Any

import duckdb

from sweep.store.tables.schema import SCHEMAS

_SETTINGS: Any = {
    "autoinstall_known_extensions": False,
    "python_enable_replacements": False,
    "enable_external_file_cache": False,
}


def connection_for(sql: str) -> duckdb.DuckDBPyConnection:
    """Return a new connection, on which `sql` can leave nothing behind for a later query.

    Opening a database adds about 30 ms, and each round of a search asks several queries. So those
    that only select share one.
    """
    with suppress(duckdb.Error), _shared(os.getpid()).cursor() as parser:
        if all(each.type == duckdb.StatementType.SELECT for each in parser.extract_statements(sql)):
            return _shared(os.getpid()).cursor()
    return duckdb.connect(config=_SETTINGS)


@cache
def _shared(_process: int) -> duckdb.DuckDBPyConnection:
    """Return a process's database. A forked process lacks the threads of its parent's."""
    return duckdb.connect(config=_SETTINGS)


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
