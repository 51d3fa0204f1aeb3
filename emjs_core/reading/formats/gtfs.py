"""GTFS's stops.txt, which lists the parts of a station beside the station."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.reading.tables.headings import is_called
from emjs_core.reading.tables.table import Table

COLUMNS = ("location_type", "parent_station")
_ENTRANCES_AND_PATHS = pa.array(["2", "3", "4"])


def without_parts_of_stations(table: Table) -> Table:
    """Return the stations, and the stops that belong to none. Other tables are left as they are."""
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
