"""Users' tables of access points."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.model.arrays import Floats
from emjs_core.reading.account import Account
from emjs_core.reading.pipeline import TableSteps, account_of, read_cells
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.tables.cells import Cells
from emjs_core.reading.tables.headings import has_word, is_called, quoted
from emjs_core.reading.tables.options import options_of
from emjs_core.reading.tables.schema import ColumnRole, TableSchema
from emjs_core.reading.tables.table import Table
from emjs_core.reading.tables.units import MEGAHERTZ
from emjs_core.reading.traces import positions
from emjs_core.reading.traces.coordinate_systems import Plane
from emjs_core.support.errors import require, suggest
from emjs_core.support.limits import MAX_ACCESS_POINTS, MAX_SERVERS

_GTFS_COLUMNS = ("location_type", "parent_station")
_ENTRANCES_AND_PATHS = pa.array(["2", "3", "4"])
_SITE = "(site|stop|station|basestation|bs|ap|cell|tower|rsu|enb|gnb|node)"
_SITES = TableSchema(
    roles=[
        ColumnRole(
            "id",
            aliases=("site_id", "ap_id", "cell_id", "site", "ap", "name"),
            guesses=(f"{_SITE}id", f"{_SITE}(name|code)?"),
            rivalled=False,
        ),
        ColumnRole(
            "bandwidth_mhz", "number", ("bw",), ("mhz",), MEGAHERTZ, "bandwidth|bw", defaulted=True
        ),
        ColumnRole(
            "servers", "other", ("server", "hardware"), about="servers?|gpus?", defaulted=True
        ),
        ColumnRole("server_ids", "other", rivalled=False),
        *(ColumnRole(name, "other") for name in _GTFS_COLUMNS),
        *positions.ROLES,
    ],
    required=positions.REQUIRED,
    max_rows=MAX_ACCESS_POINTS,
    example="[id,x,y]",
)
_OWN_ROLES = ("id", "bandwidth_mhz", "servers", "server_ids")
_RADIUS = "radius|radii|range|coverage|reach"


class Sites(NamedTuple):
    """Access points in the order of their ids."""

    ids: list[str]
    points: Floats
    degrees: bool
    bandwidth_mhz: Floats
    """A bandwidth is NaN where the scenario's default applies."""
    servers: list[list[str | None]] | None
    """Each site lists its servers' hardware. `None` stands for the profile's next kind."""
    account: Account = Account()
    plane: Plane | None = None
    server_ids: list[str] | None = None
    """If the table names its servers, these are their ids, in the order of `servers`."""


class _SiteSteps(TableSteps):
    """What the pipeline does differently for a table of sites."""

    def __init__(self, settings: ReadingSettings) -> None:
        self.settings = settings

    def select_rows(self, table: Table) -> Table:
        """Leave out the parts of GTFS stations too. Points are split first, to show sums."""
        table = _without_parts_of_stations(table)
        table = positions.with_points_split(table, self.settings.sites_units)
        return super().select_rows(table)

    def assign_roles(self, table: Table) -> Table:
        """Drop an id that is the only guess, unless links need it: ids decide the sites' order."""
        if table.guessed == {"id"} and not self.settings.links:
            return table.drop("id")
        return table


def read_sites(path: Path, settings: ReadingSettings, hardware: list[str]) -> Sites:
    """Read a table of sites, whose servers may name any of `hardware`."""
    options = options_of("scenario.sites", settings)
    cells = read_cells(path, _SITES, options, "site", _SiteSteps(settings))
    table = cells.table
    count = len(table.lines)
    place = positions.read_positions(cells, settings.sites_units, settings.sites_crs)
    points = place.points
    ids = _site_ids(cells, points)
    has_bandwidth = "bandwidth_mhz" in cells
    bandwidth = cells.quantity("bandwidth_mhz", 1e-6) if has_bandwidth else np.full(count, np.nan)
    servers = _servers(cells, hardware) if "servers" in cells else None
    order = sorted(range(count), key=lambda row: (len(ids[row]), ids[row]))
    server_ids = _server_ids(cells, servers, order) if servers and "server_ids" in cells else None
    cells.table = table.drop(*positions.spare_roles(table, place))
    radii = [heading for heading in table.unused() if has_word(heading, _RADIUS)]
    if radii:
        cells.doubts.append(
            f"{quoted(radii, 'and')} is not read, since every site has the same rings. Set their "
            "radii with scenario.ring_radii_m, and remove the column."
        )
    account = account_of(cells)
    others = [(role, source) for role, source in account.roles if role in _OWN_ROLES]
    return Sites(
        [ids[row] for row in order],
        points[order],
        place.degrees,
        bandwidth[order],
        None if servers is None else [servers[row] for row in order],
        account._replace(roles=(*place.read_as, *others)),
        place.plane,
        server_ids,
    )


def _site_ids(cells: Cells, points: Floats) -> list[str]:
    """Return the table's ids, which must differ. With none, number the sites by their place."""
    if "id" not in cells:
        return [f"ap{rank}" for rank in np.argsort(np.lexsort(points.T))]
    ids = [_as_written(cells, name) for name in cells.names("id")]
    first_lines: dict[str, int] = {}
    for row, name in enumerate(ids):
        line = cells.table.lines[row]
        if first_lines.setdefault(name, line) != line:
            cells.table.refuse(row, "id", f"{name!r} is also the id on line {first_lines[name]}.")
    return ids


def _servers(cells: Cells, hardware: list[str]) -> list[list[str | None]]:
    """Read cells that hold a count, or hardware names joined by `+`."""
    known = {name.casefold(): name for name in hardware}
    texts, codes = cells.codes("servers")
    by_code: list[list[str | None]] = []
    longest_first = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
    part = re.compile(rf"\+\s*({longest_first}|[^+]*?)\s*(?=\+|$)")  # A name may hold a `+`.
    for code, text in enumerate(_as_written(cells, text) for text in texts):
        count = re.fullmatch(r"(\d{1,6})([.,]0+)?", text)
        if count and text.casefold() not in known:
            by_code.append([None] * min(int(count[1]), MAX_SERVERS + 1))
            continue
        names = part.findall(f"+{text.casefold()}")
        for name in names:
            if name in known:
                continue
            problem = f"is neither a count nor the profile's hardware. {suggest(name, hardware)}"
            cells.refuse_where(codes == code, "servers", problem)
        by_code.append([known[name] for name in names])
    servers = [by_code[code] if code >= 0 else [] for code in codes]
    within = sum(map(len, servers)) <= MAX_SERVERS
    require(within, f"{cells.table.path} exceeds the limit of {MAX_SERVERS:,} servers.")
    return servers


def _server_ids(cells: Cells, servers: list[list[str | None]], order: list[int]) -> list[str]:
    """Read cells that hold the id of each of their site's servers, joined by `+`."""
    texts, codes = cells.codes("server_ids")
    ids: dict[str, None] = {}
    for row in order:
        own = [name.strip() for name in texts[codes[row]].split("+")] if codes[row] >= 0 else []
        if len(own) != len(servers[row]) or len(set(own) - {"", *ids}) < len(own):
            problem = f"should give each of its {len(servers[row])} servers an id of its own."
            cells.table.refuse(row, "server_ids", f"{problem} Or remove this column.")
        ids |= dict.fromkeys(own)
    return list(ids)


def _as_written(cells: Cells, text: str) -> str:
    """Remove the apostrophe by which a table that we wrote keeps text from being a formula."""
    return re.sub(r"^'(?=[-+=@])", "", text) if "server_ids" in cells else text


def _without_parts_of_stations(table: Table) -> Table:
    """Keep only the stations of GTFS's stops.txt, and the stops that belong to no station."""
    if not is_called(table.headings.get("id", ""), "stopid"):
        return table
    if "location_type" in table.columns:
        parts = _is_among(table.columns["location_type"], _ENTRANCES_AND_PATHS)
        table = table.without(parts, "GTFS entrances and paths left out")
    if "parent_station" in table.columns:
        platforms = _is_among(table.columns["parent_station"], table.columns["id"])
        table = table.without(platforms, "GTFS platforms read as their station")
    return table


def _is_among(cells: pa.ChunkedArray, values: pa.Array | pa.ChunkedArray) -> np.ndarray:
    texts, wanted = (pc.utf8_trim_whitespace(each.cast(pa.string())) for each in (cells, values))
    return pc.is_in(texts, wanted, skip_nulls=True).to_numpy()
