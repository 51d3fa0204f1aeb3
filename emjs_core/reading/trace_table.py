"""A table of positions, with or without times."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.reading import clocks, devices, positions, sums
from emjs_core.reading.cells import Cells
from emjs_core.reading.fcd import PERSON_PREFIX
from emjs_core.reading.headings import Layout
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.table import OTHER, Table, read_table
from emjs_core.reading.trace import Fixes
from emjs_core.support.errors import InputError

DEVICE_HEADINGS = (
    *("vehicle_id", "device_id", "taxi_id", "car_id", "user_id", "track_id", "trip_id"),
    *("vehicle", "user", "node_id", "node"),
)
_OF_PERSONS = {"device": "person_id", "x": "person_x", "y": "person_y"}
_OF_PERSONS |= {"longitude": "person_lon", "latitude": "person_lat"}
_NUMERIC = (*clocks.CLOCKS, *positions.ALIASES)

_LAYOUT = Layout(
    aliases={
        "timestep_time": (),
        "time": ("time_s", "t", "timestamp", "datetime", "date_time", "seconds", "timestep", "ts"),
        "time_ms": ("timestamp_ms",),
        "date": (),
        "device": (*DEVICE_HEADINGS, "id", "name"),
        **positions.ALIASES,
        **dict.fromkeys(_OF_PERSONS.values(), ()),
    },
    required=positions.REQUIRED,
    guesses={"time": clocks.GUESSES, "device": devices.GUESSES, **positions.GUESSES}
    | {"scene": devices.SCENES, "run": devices.RUNS},
    setting="scenario.trace_columns",
    example="[time,id,x,y]",
)


class NoPositionsError(InputError):
    """The table has a header and no rows."""


def read_trace_table(
    path: Path, settings: ReadingSettings, device_name: str | None = None
) -> Fixes:
    """Return the fixes that a table lists. With no column of ids, they are `device_name`'s."""
    layout = positions.as_told(_LAYOUT, settings.trace_columns, id_column="device")
    layout = layout._replace(example="[time,x,y]") if device_name else layout
    table, clock = _read(path, layout, settings, device_name)
    if _is_doubtful(table, layout, clock, device_name):
        table, clock = _read(path, layout, settings, device_name, others=True)
        table = _settled(table, layout, settings, clock, device_name)
    cells = Cells(table, settings, _NUMERIC, alone=not device_name)
    rows = _rows_with_a_fix(cells, clock)
    place = positions.read_positions(
        cells, rows, settings.trace_units, "scenario.trace_units", settings.trace_crs
    )
    if "device" in cells:
        cells.refuse_where(rows & ~cells.filled("device"), "device", "is empty.")
        (names, device), source = cells.codes("device"), f"column {table.headings['device']}"
    elif device_name and (clock or len(rows) == 1):
        names, device, source = [device_name], np.zeros(len(rows), np.int32), "the file's name"
    else:
        # Named by place, so that the order of the rows does not matter.
        count, prefix = len(place.points), f"{device_name}:" if device_name else ""
        names = [f"{prefix}d{index:0{len(str(count))}}" for index in range(count)]
        device, source = np.argsort(np.lexsort(place.points.T)).astype(np.int32), "one for each row"
    time_s, when = None, "none, so devices stand still"
    if clock:
        time_s, unit = clocks.read_times(cells, clock, settings, device)
        when = f"column {table.headings[clock]}, {unit}"
    if "device" in cells:
        devices.refuse_scenes(table, device, time_s, told=_is_told(layout, "device"))
    return Fixes(
        names,
        device[rows],
        None if time_s is None else time_s[rows],
        place.points,
        place.degrees,
        time_s if clock == "timestep_time" else None,
        read_as=(("time", when), ("id", source), *place.read_as),
        repairs=tuple(table.repairs.items()),
        plane=place.plane,
    )


def _is_told(layout: Layout, column: str) -> bool:
    return column in layout.named or bool(layout.listed)


def _rows_with_a_fix(cells: Cells, clock: str | None) -> np.ndarray:
    # SUMO writes an empty time step as a row with nothing but the time.
    if clock == "timestep_time" and "device" in cells:
        return cells.filled("device")
    return np.ones(len(cells.table.lines), bool)


def _read(
    path: Path,
    layout: Layout,
    settings: ReadingSettings,
    device_name: str | None,
    others: bool = False,
) -> tuple[Table, str | None]:
    """Return the table with one row for each fix, and the column of its times."""
    table = read_table(path, layout, settings.encoding, others)
    if layout.named.get("time") == "":
        table = table.drop(*clocks.CLOCKS)
    clock = clocks.find_clock(table, _is_told(layout, "time"))
    table = table.drop(*(table.guessed & {"time"} - {clock}))
    table = _without_sums(_with_persons(table), settings, clock, device_name)
    if not len(table.lines):
        raise NoPositionsError(f"{path} holds no positions.")
    unsure = clock in table.guessed and not device_name
    if unsure and devices.codes_of(table.columns["time"]).max() < 1:
        table, clock = table.drop("time"), None
    table = clocks.with_dates(table, clock, always=bool(device_name) or _is_told(layout, "date"))
    return positions.with_points_split(table, settings.trace_units), clock


def _with_persons(table: Table) -> Table:
    """Append the persons that SUMO's xml2csv.py puts in columns of their own."""
    own = {c: p for c, p in _OF_PERSONS.items() if c in table.columns and p in table.columns}
    own = {c: p for c, p in own.items() if table.headings[c] != table.headings[p]}
    if "timestep_time" not in table.columns or "device" not in own or len(own) < 3:
        return table
    rows = pc.is_valid(table.columns["person_id"]).to_numpy()
    columns = {}
    for column, values in table.columns.items():
        added = table.columns[own.get(column, column)].filter(rows)
        if column == "device" or added.type != values.type:
            values, added = values.cast(pa.string()), added.cast(pa.string())
        if column == "device":
            added = pc.binary_join_element_wise(PERSON_PREFIX, added, "")
        columns[column] = pa.chunked_array([*values.chunks, *added.chunks], values.type)
    both = {c: f"{table.headings[c]} and {table.headings[p]}" for c, p in own.items()}
    lines = np.append(table.lines, table.lines[rows])
    return replace(table, columns=columns, headings=table.headings | both, lines=lines)


def _without_sums(
    table: Table, settings: ReadingSettings, clock: str | None, device_name: str | None
) -> Table:
    rows = sums.labelled(table, "device")
    if clock and rows.sum() > 1:  # With times of its own, it is a device of that name.
        rows = rows & pc.is_null(table.columns[clock]).to_numpy()
    table = table.without(rows | sums.labelled(table, clock or "x"), sums.REPAIR)
    if device_name or len(table.lines) < sums.ROWS_THAT_PROVE_A_SUM or clock == "timestep_time":
        return table
    if "device" in table.columns and table.columns["device"][-1].is_valid:
        return table
    return table.without(sums.sum_of_the_rest(Cells(table, settings, _NUMERIC)), sums.REPAIR)


def _is_doubtful(table: Table, layout: Layout, clock: str | None, device_name: str | None) -> bool:
    """Return whether only the other columns can tell what the devices are."""
    ids = table.columns.get("device")
    if not clock:
        return not _is_told(layout, "time")
    if ids is None:
        return not device_name
    if _is_told(layout, "device") or clock == "timestep_time" or not devices.are_distinct(ids):
        return False
    return bool(devices.codes_of(table.columns[clock]).max() > 0)


def _settled(
    table: Table,
    layout: Layout,
    settings: ReadingSettings,
    clock: str | None,
    device_name: str | None,
) -> Table:
    """Return the table with the ids that its values bear out, or refuse it."""
    cells, has_ids = Cells(table, settings, _NUMERIC), "device" in table.columns
    every = np.ones(len(table.lines), bool)
    place = positions.read_positions(
        cells, every, settings.trace_units, "scenario.trace_units", settings.trace_crs
    )
    repeats = has_ids and not devices.are_distinct(table.columns["device"])
    ids = [] if repeats or _is_told(layout, "device") else devices.id_like(table, place.points)
    if clock:
        if ids and devices.names_a_device(ids[0]) and not layout.listed:
            column = f"{OTHER}{[heading.strip() for heading in table.header].index(ids[0])}"
            return table.with_column("device", table.columns[column], ids[0])
        if device_name:
            return table.drop("device")
        if has_ids and not ids and not _numbers_rows(table):
            return table
        problem = "has times, but no column of ids that repeat"
        raise devices.doubt(table, layout, problem, device=ids[0] if ids else "")
    times = devices.time_like(table)
    moves = repeats and len(np.unique(place.points, axis=0)) > len(cells.codes("device")[0])
    if moves and not times:
        devices.refuse_scenes(table, cells.codes("device")[1], None, told=False)
    if times or ids or moves:
        names = {"time": times[0] if times else ""}
        if ids or not (has_ids or device_name):
            names["device"] = ids[0] if ids else ""
        problem = "has no column known to be the time, yet its devices seem to move"
        raise devices.doubt(table, layout, problem, **names)
    # Devices that stand still are named by place, unless a heading plainly says `id`.
    return table.drop(*(table.guessed & {"device"}))


def _numbers_rows(table: Table) -> bool:
    ids = table.columns["device"].cast(pa.string()).to_pylist()
    if len(ids) < sums.ROWS_THAT_PROVE_A_SUM or not all(i and i.isdecimal() for i in ids):
        return False
    numbers = [int(name[-18:]) for name in ids]
    return max(numbers) - min(numbers) == len(ids) - 1
