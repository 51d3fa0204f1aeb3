"""Tables of faults: each row takes a server down, or slows it, from one time to another."""

import math
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from emjs_core.model.fault import DOWN, Fault
from emjs_core.reading.account import Account
from emjs_core.reading.pipeline import account_of, read_cells
from emjs_core.reading.tables.cells import Cells, rough_numbers
from emjs_core.reading.tables.options import TableOptions
from emjs_core.reading.tables.schema import ColumnRole, TableSchema
from emjs_core.reading.tables.units import MILLISECONDS
from emjs_core.support.files import PathLike, existing_file

_SCHEMA = TableSchema(
    roles=[
        ColumnRole("server", aliases=("server_id", "host", "machine", "node")),
        ColumnRole("from_ms", "number", ("start", "begin"), units=MILLISECONDS),
        ColumnRole("to_ms", "number", ("end", "until"), units=MILLISECONDS),
        ColumnRole("slowdown", "number", ("factor",)),
    ],
    required=[("server", "from_ms", "to_ms", "slowdown")],
    max_rows=1_000_000,
)
_NO_OPTIONS = TableOptions("execution.faults_")


class FaultTable(NamedTuple):
    """A table's faults, in order of server and time."""

    values: tuple[Fault, ...]
    account: Account


def read_faults(path: PathLike, options: TableOptions = _NO_OPTIONS) -> FaultTable:
    """Read the columns `server`, `from_ms`, `to_ms` and `slowdown`. An empty `to_ms` is never."""
    cells = read_cells(existing_file(path), _SCHEMA, options, "fault")
    for column in ("from_ms", "slowdown"):
        cells.refuse_where(~cells.filled(column), column, "is empty.")
    cells, down = _without_word(cells, "slowdown", "down")
    cells, _ = _without_word(cells, "to_ms", "never|[+]?inf(inity)?|\N{INFINITY}")
    factors = rough_numbers(cells.table.columns["slowdown"])
    cells.refuse_where(~down & ~(factors > 0), "slowdown", "should be a factor above 0, or down.")
    slowdowns = np.where(down, DOWN, cells.numbers("slowdown"))
    starts = cells.quantity("from_ms")
    ends = np.nan_to_num(cells.quantity("to_ms"), nan=math.inf)
    cells.refuse_where(ends <= starts, "to_ms", "should be after the fault's beginning.")
    rows = cells.names("server"), starts.tolist(), ends.tolist(), slowdowns.tolist()
    return FaultTable(tuple(sorted(map(Fault, *rows))), account_of(cells))


def _without_word(cells: Cells, column: str, word: str) -> tuple[Cells, NDArray[np.bool_]]:
    """Empty the cells of a column of numbers that match `word`, and return which those were."""
    values = cells.table.columns[column]
    try:
        texts = pc.utf8_normalize(values.cast(pa.string()), "NFKC")
    except pa.ArrowException:
        cells.table.refuse(0, column, f"holds {values.type}, not numbers.")
    matches = pc.match_substring_regex(texts, rf"^\s*({word})\s*$", ignore_case=True)
    found = matches.fill_null(False).to_numpy()
    if found.any():
        cells.table.columns[column] = pc.if_else(found, None, values)
        cells = Cells(cells.table)
    return cells, found
