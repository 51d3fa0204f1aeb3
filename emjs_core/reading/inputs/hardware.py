"""What each kind of server costs and draws, from a table of its own or from a profile's columns."""

from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from emjs_core.reading.account import Account
from emjs_core.reading.pipeline import account_of, read_cells
from emjs_core.reading.tables.cells import Cells
from emjs_core.reading.tables.options import TableOptions
from emjs_core.reading.tables.schema import ColumnRole, TableSchema
from emjs_core.reading.tables.units import MONEY, RATE, WATTS
from emjs_core.support.errors import InputError, require
from emjs_core.support.files import PathLike, existing_file

PRICE = ("price",)
POWER = ("idle_w", "peak_w")
MAX_AMOUNT = 1e15
ROLES = (
    ColumnRole("price", "number", signs=(MONEY, RATE), about="price|cost|capex|usd|eur|gbp"),
    ColumnRole("idle_w", "number", ("idle_power", "power_idle"), units=WATTS, about="idle"),
    ColumnRole("peak_w", "number", ("peak_power", "power_peak"), units=WATTS, about="peak|max|tdp"),
)
_SCHEMA = TableSchema(
    roles=[
        ColumnRole("hardware", aliases=("kind", "server", "device", "model", "name")),
        replace(ROLES[0], aliases=("cost",), guesses=("(price|cost)_[a-z]{3}",), defaulted=True),
        *(replace(role, defaulted=True) for role in ROLES[1:]),
    ],
    required=[("hardware",)],
    max_rows=100_000,
    example="[hardware,price,idle_w,peak_w]",
)

Kinds = dict[str, dict[str, float]]
"""By kind of server, this has those of `price`, `idle_w` and `peak_w` that the user gave."""


class Hardware(NamedTuple):
    """A file's kinds of server, and the account of reading them."""

    kinds: Kinds
    account: Account


def read_hardware(path: PathLike, options: TableOptions) -> Hardware:
    """Read a table with one row for each kind of server."""
    cells = read_cells(existing_file(path), _SCHEMA, options, "hardware")
    seen = set()
    for row, name in enumerate(cells.names("hardware")):
        if name in seen:
            cells.table.refuse(row, "hardware", f"{name!r} is listed twice. Keep one row.")
        seen.add(name)
    kinds = kinds_in(cells)
    require(
        any(kinds.values()),
        f"{path} gives no price, idle_w or peak_w. If its columns have other headings, name "
        f"them, as in '{options.key('columns')}={{price:COLUMN}}'.",
    )
    return Hardware(kinds, account_of(cells)._replace(file=str(path)))


def kinds_in(cells: Cells) -> Kinds:
    """Return each kind's values, which may stand on any of its rows."""
    names = cells.names("hardware")
    kinds: Kinds = {name: {} for name in names}
    for column in (*PRICE, *POWER):
        if column not in cells:
            continue
        values = cells.quantity(column)
        cells.refuse_where(values > MAX_AMOUNT, column, f"should be at most {MAX_AMOUNT:g}.")
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            own = kinds[names[row]]
            if own.setdefault(column, float(values[row])) != values[row]:
                cells.table.refuse(row, column, f"the same hardware also has {own[column]:g}.")
            if column == "peak_w" and own[column] < own.get("idle_w", 0):
                problem = f"{own[column]:g} W is below the idle_w of {names[row]!r}"
                cells.table.refuse(row, column, f"{problem}, {own['idle_w']:g} W.")
    return kinds


def require_listed(hardware: Hardware, used: Iterable[str | None]) -> None:
    """Refuse a table that leaves out one of a network's kinds of server."""
    file = hardware.account.file
    used = set(used)
    require(None not in used, f"{file} cannot price a server with no `hardware`. Give each one.")
    spare = {name.casefold(): name for name in hardware.kinds if name not in used}
    for kind in sorted(map(str, used - hardware.kinds.keys())):
        near = get_close_matches(kind.casefold(), spare, n=1)
        hint = f" If {spare[near[0]]!r} means it, spell it so." if near else ""
        raise InputError(
            f"{file} does not list {kind!r}, which the network has.{hint} Add a row for each kind; "
            "a cell may be empty."
        )


def lack(kinds: Kinds, used: Iterable[str | None], columns: Iterable[str]) -> str:
    """Return a sentence on the kinds in use that lack one of `columns`, or else nothing."""
    used = sorted(set(used), key=str)
    for column in columns:
        names = [kind for kind in used if kind is None or column not in kinds.get(kind, ())]
        if names:
            listed = (repr(kind) if kind else "servers with no `hardware`" for kind in names)
            return f"There is no {column} for {', '.join(listed)}."
    return ""
