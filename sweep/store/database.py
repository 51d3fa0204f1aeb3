"""The DuckDB database in which a query runs. It is empty, and fetches no extension."""

import os
from contextlib import suppress
from functools import cache
from typing import Any

import duckdb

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
