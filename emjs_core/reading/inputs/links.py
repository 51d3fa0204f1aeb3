"""Users' tables of backhaul links, between sites and switches. A switch has no radio."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from emjs_core.reading.account import Account
from emjs_core.reading.pipeline import account_of, read_cells
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.tables.cells import Cells
from emjs_core.reading.tables.headings import plain_heading, quoted
from emjs_core.reading.tables.options import options_of
from emjs_core.reading.tables.schema import ColumnRole, TableSchema
from emjs_core.reading.tables.units import MEGABYTES_A_SECOND, MILLISECONDS
from emjs_core.support.errors import require, suggest
from emjs_core.support.limits import MAX_ACCESS_POINTS

_SCHEMA = TableSchema(
    roles=[
        ColumnRole("a", aliases=("from", "source")),
        ColumnRole("b", aliases=("to", "target")),
        ColumnRole(
            "rate_mb_s",
            "number",
            units=MEGABYTES_A_SECOND,
            about="rate|capacity|bandwidth|speed|throughput|[mg]bps",
            against="length|distance|km|m|cost|delay",
            within=(1, 1e6),
            defaulted=True,
        ),
        ColumnRole(
            "latency_ms",
            "number",
            units=MILLISECONDS,
            about="latency|delay|rtt|ping",
            unlike="rtt|ping|round_?trip",
            defaulted=True,
        ),
    ],
    required=[("a", "b")],
    max_rows=100 * MAX_ACCESS_POINTS,
)

LinkRow = tuple[str, str, float, float]
"""A link has two ends, a rate in MB/s and a latency in ms."""


def read_links(
    path: Path, settings: ReadingSettings, ids: list[str]
) -> tuple[list[LinkRow], Account]:
    """Read links between the sites `ids`. A rate or latency is NaN where the default applies."""
    cells = read_cells(path, _SCHEMA, options_of("scenario.links", settings), "link")
    ends = {column: cells.names(column) for column in "ab"}
    _check_switches(cells, ends, ids)
    _keep_named_megabytes(cells)
    defaults = np.full(len(cells.table.lines), np.nan)
    rates = cells.quantity("rate_mb_s", 1e-6) if "rate_mb_s" in cells else defaults
    latencies = cells.quantity("latency_ms") if "latency_ms" in cells else defaults
    rows = list(zip(ends["a"], ends["b"], map(float, rates), map(float, latencies), strict=True))
    _doubt_repeated_pairs(cells, rows)
    return sorted(rows), account_of(cells)


def _check_switches(cells: Cells, ends: dict[str, list[str]], ids: list[str]) -> None:
    """Name the ends that are read as switches, and refuse one that looks like a misspelt site."""
    neighbours = defaultdict(set)
    for a, b in zip(*ends.values(), strict=True):
        neighbours[a].add(b)
        neighbours[b].add(a)
    switches = neighbours.keys() - set(ids)
    has_sites = len(switches) < len(neighbours)
    spellings = set(map(plain_heading, ids))
    for column, names in ends.items():
        for row, name in enumerate(names):
            if name not in switches:
                continue
            if len(neighbours[name]) < 2 or plain_heading(name) in spellings or not has_sites:
                fix = f"{suggest(name, ids)} A switch needs a name of its own, and two links."
                cells.table.refuse(row, column, f"unknown site {name!r}. {fix}")
    within = len(ids) + len(switches) < MAX_ACCESS_POINTS or not switches
    require(within, f"{cells.table.path}: sites and switches must be under {MAX_ACCESS_POINTS:,}.")
    if switches:
        cells.doubts.append(
            f"no site is called {quoted(sorted(switches), 'or')}, so each such end is read as a "
            "switch, with no radio and no server."
        )


def _keep_named_megabytes(cells: Cells) -> None:
    """Read `Mb/s` as megabytes if the user named it `rate_mb_s`, since some write it for them."""
    schema = cells.table.schema
    if re.search(r"Mb[/_ ]s", schema.named.get("rate_mb_s", "")):
        units = {"rate_mb_s": "mb_s", **schema.units}
        cells.table = replace(cells.table, schema=replace(schema, units=units))


def _doubt_repeated_pairs(cells: Cells, rows: list[LinkRow]) -> None:
    """Doubt rows that give one pair of ends different values, as for its two directions."""
    first: dict[frozenset[str], tuple[float, ...]] = {}
    for a, b, *values in rows:
        own = tuple(-1.0 if np.isnan(value) else value for value in values)
        if first.setdefault(frozenset((a, b)), own) != own:
            cells.doubts.append(
                f"{a!r} and {b!r} are joined twice, with different values. Links have no "
                "direction, so the quicker one serves both ways. Keep one row for each pair."
            )
            return
