"""Tables of faults: each row takes a server down, or slows it, from one time to another."""

import math
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.model.fault import DOWN, Fault
from emjs_core.reading.account import Account
from emjs_core.reading.cells import Cells
from emjs_core.reading.layout import Layout, Role
from emjs_core.reading.options import TableOptions
from emjs_core.reading.tabular import account_of, read_cells
from emjs_core.reading.units import MILLISECONDS
from emjs_core.support.files import PathLike, existing_file

_LAYOUT = Layout(
    roles=[
        Role("server", aliases=("server_id", "host", "machine", "node")),
        Role("from_ms", "number", ("start", "begin"), units=MILLISECONDS),
        Role("to_ms", "number", ("end", "until"), units=MILLISECONDS),
        Role("slowdown", "number", ("factor",)),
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
    cells = read_cells(existing_file(path), _LAYOUT, options, "fault")
    for column in ("from_ms", "slowdown"):
        cells.refuse_where(~cells.filled(column), column, "is empty.")
    words = pc.utf8_lower(
        pc.utf8_trim_whitespace(cells.table.columns["slowdown"].cast(pa.string()))
    )
    if (down := np.asarray(pc.equal(words, "down"))).any():
        column = cells.table.columns["slowdown"]
        cells.table.columns["slowdown"] = pc.if_else(down, "1", column.cast(pa.string()))
        cells = Cells(cells.table)
    slowdowns = np.where(down, DOWN, cells.numbers("slowdown", 0))
    cells.refuse_where(slowdowns == 0, "slowdown", "should be a factor above 0, or down.")
    starts = cells.quantity("from_ms")
    ends = np.nan_to_num(cells.quantity("to_ms"), nan=math.inf)
    cells.refuse_where(ends <= starts, "to_ms", "should be after the fault's beginning.")
    rows = cells.names("server"), starts.tolist(), ends.tolist(), slowdowns.tolist()
    return FaultTable(tuple(sorted(map(Fault, *rows))), account_of(cells))
