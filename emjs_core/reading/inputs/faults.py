"""Tables of faults: each row takes a server down, or slows it, from one time to another."""

import math
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from emjs_core.model.arrays import Floats
from emjs_core.model.fault import DOWN, Fault
from emjs_core.reading.account import Account
from emjs_core.reading.pipeline import account_of, read_cells
from emjs_core.reading.tables.cells import Cells, is_text, rough_numbers, split_units
from emjs_core.reading.tables.headings import NEAR_HEADING, has_word, override, quoted
from emjs_core.reading.tables.options import TableOptions
from emjs_core.reading.tables.schema import ColumnRole, TableSchema
from emjs_core.reading.tables.units import LONG_MILLISECONDS, stated_unit
from emjs_core.support.errors import InputError
from emjs_core.support.files import PathLike, existing_file

_DURATIONS = ("duration", "downtime", "length", "outage", "lasts", "mttr")
_SCHEMA = TableSchema(
    roles=[
        ColumnRole("server", aliases=("server_id", "host", "machine", "node")),
        ColumnRole("from_ms", "number", ("start", "begin", "start_time"), units=LONG_MILLISECONDS),
        ColumnRole(
            "to_ms",
            "number",
            ("end", "until", "end_time"),
            units=LONG_MILLISECONDS,
            unlike="|".join(_DURATIONS),
        ),
        ColumnRole("duration_ms", "number", _DURATIONS[1:], units=LONG_MILLISECONDS),
        ColumnRole("slowdown", "number", ("factor",), signs=("ratio",)),
    ],
    required=[("server", "from_ms", end) for end in ("to_ms", "duration_ms")],
    max_rows=1_000_000,
    example="[server,from_ms,to_ms,slowdown]",
)
_SLOWING = "slow[a-z]*|factors?|speed(up)?|degrad[a-z]*|throttl[a-z]*|capacity|multiplier"
_NO_OPTIONS = TableOptions("execution.faults_")


class FaultTable(NamedTuple):
    """A table's faults, in order of server and time."""

    values: tuple[Fault, ...]
    account: Account


def read_faults(path: PathLike, options: TableOptions = _NO_OPTIONS) -> FaultTable:
    """Read `server`, `from_ms`, `to_ms` or `duration_ms`, and perhaps `slowdown`.

    A fault with an empty end lasts for ever. With no column of slowdowns, each is an outage.
    """
    cells = read_cells(existing_file(path), _SCHEMA, options, "fault")
    by_duration = "to_ms" not in cells or cells.table.schema.named.get("duration_ms")
    end, spare = ("duration_ms", "to_ms") if by_duration else ("to_ms", "duration_ms")
    cells.table = cells.table.drop(spare)
    cells.refuse_where(~cells.filled("from_ms"), "from_ms", "is empty.")
    cells, _ = _without_word(cells, end, "never|[+]?inf(inity)?|\N{INFINITY}")
    cells, slowdowns = _slowdowns(cells)
    starts = cells.quantity("from_ms")
    ends = np.nan_to_num(cells.quantity(end), nan=math.inf)
    if by_duration:
        ends += starts
    cells.refuse_where(ends <= starts, end, "should end after the fault's beginning.")
    rows = cells.names("server"), starts.tolist(), ends.tolist(), slowdowns.tolist()
    return FaultTable(tuple(sorted(map(Fault, *rows))), account_of(cells))


def outside_run(faults: Sequence[Fault], slot_ms: float, run_ms: float) -> str:
    """Return a sentence on the faults that cover no slot of a run, or else nothing."""
    spans = [fault.slots(slot_ms) for fault in faults]
    idle = [
        fault
        for fault, (first, end) in zip(faults, spans, strict=True)
        if first == end or (first - 1) * slot_ms >= run_ms
    ]
    if not idle:
        return ""
    return (
        f"{len(idle):,} of {len(faults):,} faults have no effect, since they cover no slot of the "
        f"run, which lasts from 0 to {run_ms:,.10g} ms in slots of {slot_ms:g} ms. One is on "
        f"{idle[0].server!r} from {idle[0].from_ms:,.15g} to {idle[0].to_ms:,.15g} ms. Count "
        "times from the run's start."
    )


def _slowdowns(cells: Cells) -> tuple[Cells, Floats]:
    """Return each row's slowdown, and the cells without the word `down`."""
    table = cells.table
    if "slowdown" not in cells:
        _check_outage_log(cells)
        return cells, np.full(len(table.lines), DOWN)
    cells.refuse_where(~cells.filled("slowdown"), "slowdown", "is empty.")
    if stated_unit(cells.heading("slowdown"), ("percent",)):
        problem = "is in percent, and 10 % could mean 0.1 or 1.1. Give factors, such as 1.1."
        table.refuse(0, "slowdown", problem)
    cells, down = _without_word(cells, "slowdown", "down")
    values = cells.table.columns["slowdown"]
    factors = rough_numbers(split_units(values)[0] if is_text(values) else values)
    cells.refuse_where(~down & ~(factors > 0), "slowdown", "should be a factor above 0, or down.")
    return cells, np.where(down, DOWN, cells.quantity("slowdown"))


def _check_outage_log(cells: Cells) -> None:
    """Refuse to read every row as down beside what may be slowdowns, and doubt other columns."""
    table = cells.table
    others = list(table.unused())
    if not others or table.schema.is_set_by_user("slowdown"):
        return
    for heading in others:
        is_misspelt = get_close_matches(heading.casefold(), ["slowdown"], cutoff=NEAR_HEADING)
        if is_misspelt or has_word(heading, _SLOWING) or stated_unit(heading, ("percent", "ratio")):
            raise InputError(
                f"{table.path} has no column 'slowdown', but {heading!r} may say how slow a server "
                "is. Give that column, with `down` or a factor on the times, such as 1.5."
            )
    cells.doubts.append(
        f"every row is read as down, whatever {quoted(others, 'or')} says. To slow a server, add a "
        "column 'slowdown' of factors such as 1.5. To keep this reading, give "
        f"{override(table.schema, {'slowdown': None})}"
    )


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
