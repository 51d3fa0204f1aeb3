"""Users' tables of access points and of the backhaul links between them."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emjs_core.model.arrays import Floats
from emjs_core.reading import gtfs, positions, sums
from emjs_core.reading.cells import Cells
from emjs_core.reading.coordinate_systems import Plane
from emjs_core.reading.headings import Layout
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.table import Table, read_table
from emjs_core.support.errors import require, suggest
from emjs_core.support.limits import MAX_ACCESS_POINTS, MAX_SERVERS

_NUMERIC = ("bandwidth_mhz", *positions.ALIASES)
_SITE = "(site|stop|station|basestation|bs|ap|cell|tower|rsu|enb|gnb|node)"
_SITES = Layout(
    aliases={
        "id": ("site_id", "ap_id", "cell_id", "site", "ap", "name"),
        "bandwidth_mhz": ("bandwidth", "mhz"),
        "servers": ("server", "hardware"),
        **dict.fromkeys(gtfs.COLUMNS, ()),
        **positions.ALIASES,
    },
    required=positions.REQUIRED,
    max_rows=MAX_ACCESS_POINTS,
    defaulted=("bandwidth_mhz", "servers"),
    guesses={"id": (f"{_SITE}id", f"{_SITE}(name|code)?"), **positions.GUESSES},
    setting="scenario.sites_columns",
    example="[id,x,y]",
)
_LINKS = Layout(
    aliases={"a": ("from", "source"), "b": ("to", "target"), "rate_mb_s": ("rate",)},
    required=[("a", "b")],
    max_rows=100 * MAX_ACCESS_POINTS,
    defaulted=("rate_mb_s",),
)


class Sites(NamedTuple):
    """Access points in the order of their ids."""

    ids: list[str]
    points: Floats
    degrees: bool
    bandwidth_mhz: Floats
    """A bandwidth is NaN where the scenario's default applies."""
    servers: list[list[str | None]] | None
    """Each site lists its servers' hardware. `None` stands for the profile's next kind."""
    read_as: tuple[tuple[str, str], ...] = ()
    """Each pair says where a role, such as `x`, was read from, and in which unit."""
    repairs: tuple[tuple[str, int], ...] = ()
    """Each pair says what the reader left out, and how often."""
    plane: Plane | None = None


def read_sites(path: Path, settings: ReadingSettings, hardware: list[str]) -> Sites:
    """Read a table of sites, whose servers may name any of `hardware`."""
    table = _site_rows(path, settings)
    cells, count = Cells(table, settings, _NUMERIC), len(table.lines)
    require(count, f"{path} lists no site.")
    points, degrees, read_as, plane = positions.read_positions(
        cells,
        np.ones(count, bool),
        settings.sites_units,
        "scenario.sites_units",
        settings.sites_crs,
    )
    roles = (role for role in ("id", "bandwidth_mhz", "servers") if role in cells)
    read_as += tuple((role, f"column {table.headings[role]}") for role in roles)
    if "id" in cells:
        ids = cells.names("id")
        lines: dict[str, int] = {}
        for row, name in enumerate(ids):
            if lines.setdefault(name, table.lines[row]) != table.lines[row]:
                table.refuse(row, "id", f"{name!r} is also the id on line {lines[name]}.")
    else:
        ids = [f"ap{rank}" for rank in np.argsort(np.lexsort(points.T))]
    has_bandwidth = "bandwidth_mhz" in cells
    bandwidth = cells.numbers("bandwidth_mhz", 1e-6) if has_bandwidth else np.full(count, np.nan)
    servers = _servers(cells, hardware) if "servers" in cells else None
    order = sorted(range(count), key=lambda row: (len(ids[row]), ids[row]))
    return Sites(
        [ids[row] for row in order],
        points[order],
        degrees,
        bandwidth[order],
        None if servers is None else [servers[row] for row in order],
        read_as,
        tuple(table.repairs.items()),
        plane,
    )


def _site_rows(path: Path, settings: ReadingSettings) -> Table:
    """Return the table without the rows that are no sites."""
    table = read_table(path, positions.as_told(_SITES, settings.sites_columns), settings.encoding)
    table = gtfs.without_parts_of_stations(table)
    table = positions.with_points_split(table, settings.sites_units)
    require(len(table.lines), f"{path} lists no site.")
    table = table.without(sums.labelled(table, "x"), sums.REPAIR)
    cells, labelled = Cells(table, settings, _NUMERIC), sums.labelled(table, "id")
    unnamed = ~cells.filled("id") if "id" in cells else np.ones(len(labelled), bool)
    unnamed &= len(labelled) >= sums.ROWS_THAT_PROVE_A_SUM
    placed = np.any([cells.filled(column) for column in positions.ALIASES if column in cells], 0)
    proven = (labelled & ~placed) | ((labelled | unnamed) & sums.sum_of_the_rest(cells))
    cells.refuse_where(labelled & ~proven, "id", "looks like a row of sums. Remove or rename it.")
    table = table.without(proven, sums.REPAIR)
    # Ids decide the order of the sites, so where aliases suffice only links call for a guess.
    return table.drop("id") if table.guessed == {"id"} and not settings.links else table


def _servers(cells: Cells, hardware: list[str]) -> list[list[str | None]]:
    """Read cells that hold a count, or hardware names joined by `+`."""
    known = {name.casefold(): name for name in hardware}
    texts, codes = cells.codes("servers")
    by_code: list[list[str | None]] = []
    for code, text in enumerate(texts):
        if text.casefold() not in known and (count := re.fullmatch(r"(\d{1,6})([.,]0+)?", text)):
            by_code.append([None] * min(int(count[1]), MAX_SERVERS + 1))
            continue
        names = [name.strip().casefold() for name in text.split("+")]
        for name in (name for name in names if name not in known):
            problem = f"is neither a count nor the profile's hardware. {suggest(name, hardware)}"
            cells.refuse_where(codes == code, "servers", problem)
        by_code.append([known[name] for name in names])
    servers = [by_code[code] if code >= 0 else [] for code in codes]
    within = sum(map(len, servers)) <= MAX_SERVERS
    require(within, f"{cells.table.path} exceeds the limit of {MAX_SERVERS:,} servers.")
    return servers


def read_links(
    path: Path, settings: ReadingSettings, ids: list[str]
) -> list[tuple[str, str, float]]:
    """Read links between the sites `ids`. A rate is NaN where the scenario's default applies."""
    cells = Cells(read_table(path, _LINKS, settings.encoding), settings, ["rate_mb_s"])
    require(len(cells.table.lines), f"{path} lists no link.")
    ends, known = {column: cells.names(column) for column in "ab"}, set(ids)
    for column, names in ends.items():
        for row, name in enumerate(names):
            if name not in known:
                cells.table.refuse(row, column, f"unknown site {name!r}. {suggest(name, ids)}")
    rates = cells.numbers("rate_mb_s", 1e-6) if "rate_mb_s" in cells else [np.nan] * len(ends["a"])
    return sorted(zip(ends["a"], ends["b"], map(float, rates), strict=True))
