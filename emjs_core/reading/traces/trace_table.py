"""A table of positions, with or without times."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.reading.formats.fcd import PERSON_PREFIX
from emjs_core.reading.formats.table_formats import read_table
from emjs_core.reading.pipeline import account_of
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.tables import sums, time_columns
from emjs_core.reading.tables.cells import Cells, codes_of
from emjs_core.reading.tables.options import options_of
from emjs_core.reading.tables.schema import ColumnRole, TableSchema
from emjs_core.reading.tables.table import OTHER, Table
from emjs_core.reading.traces import devices, positions
from emjs_core.reading.traces.fixes import Fixes
from emjs_core.support.errors import InputError

DEVICE_HEADINGS = (
    *("vehicle_id", "device_id", "taxi_id", "car_id", "user_id", "track_id", "trip_id"),
    *("vehicle", "user", "node_id", "node"),
)
_OF_PERSONS = {"device": "person_id", "x": "person_x", "y": "person_y"}
_OF_PERSONS |= {"longitude": "person_lon", "latitude": "person_lat"}
_TIME_HEADINGS = ("time_s", "t", "timestamp", "datetime", "date_time", "seconds", "timestep", "ts")

_SCHEMA = TableSchema(
    roles=[
        ColumnRole("timestep_time", "time"),
        ColumnRole(
            "time", "time", _TIME_HEADINGS, time_columns.GUESSES, against=time_columns.FRAMES
        ),
        ColumnRole("time_ms", "time", ("timestamp_ms",)),
        time_columns.DATE,
        ColumnRole(
            "device",
            aliases=(*DEVICE_HEADINGS, "id", "name"),
            guesses=devices.GUESSES,
            rivalled=False,
            key="id",
        ),
        *positions.ROLES,
        *(ColumnRole(name, "other") for name in _OF_PERSONS.values()),
        ColumnRole("scene", "other", guesses=devices.SCENES, rivalled=False),
        ColumnRole("run", "other", guesses=devices.RUNS, rivalled=False),
    ],
    required=positions.REQUIRED,
    example="[time,id,x,y]",
)


class NoPositionsError(InputError):
    """The table has a header and no rows."""


def read_trace_table(
    path: Path, settings: ReadingSettings, device_name: str | None = None
) -> Fixes:
    """Return the fixes that a table lists. With no column of ids, they are `device_name`'s."""
    schema = _SCHEMA.with_options(options_of("scenario.trace", settings))
    schema = replace(schema, example="[time,x,y]") if device_name else schema
    table, clock = _read(path, schema, settings, device_name)
    if _is_doubtful(table, clock, device_name):
        table, clock = _read(path, schema, settings, device_name, others=True)
        table = _settled(table, settings, clock, device_name)
    elif clock and clock != "timestep_time" and devices.has_rival_ids(table):
        table, clock = _read(path, schema, settings, device_name, others=True)
        table = devices.with_best_ids(table, _points(Cells(table), settings))
    cells = Cells(table, alone=not device_name)
    rows = _rows_with_a_fix(cells, clock)
    place = positions.read_positions(
        cells, rows, settings.trace_units, "scenario.trace_units", settings.trace_crs
    )
    if "device" in cells:
        cells.refuse_where(rows & ~cells.filled("device"), "device", "is empty.")
        names, device = cells.codes("device")
        source = f"column {table.headings['device']}"
    elif clock or (device_name and len(rows) == 1):
        # A lone file's name is no part of a trial's id, so it must not name the device.
        names = [device_name or "d0"]
        device = np.zeros(len(rows), np.int32)
        source = "the file's name" if device_name else "none, so all rows are one device"
    else:
        # Named by place, so that the order of the rows does not matter.
        count = len(place.points)
        prefix = f"{device_name}:" if device_name else ""
        names = [f"{prefix}d{index:0{len(str(count))}}" for index in range(count)]
        device = np.argsort(np.lexsort(place.points.T)).astype(np.int32)
        source = "one for each row"
    time_s = None
    when = "none, so devices stand still"
    if clock:
        time_s = time_columns.read_times(cells, clock, device)
        when = f"column {table.headings[clock]}, {cells.units[clock]}"
    if "device" in cells:
        devices.refuse_scenes(table, device, time_s, set_by_user=schema.is_set_by_user("device"))
    spare = {*time_columns.CLOCKS, "scene", "run"} - {clock}
    cells.table = table.drop(*spare, *positions.spare_roles(table, place))
    account = account_of(cells)
    return Fixes(
        names,
        device[rows],
        None if time_s is None else time_s[rows],
        place.points,
        place.degrees,
        time_s if clock == "timestep_time" else None,
        read_as=(("time", when), ("id", source), *place.read_as),
        plane=place.plane,
        repairs=account.repairs,
        ignored=account.ignored,
        doubts=account.doubts,
        left_out=table.left_out,
    )


def _points(cells: Cells, settings: ReadingSettings) -> np.ndarray:
    every = np.ones(len(cells.table.lines), bool)
    return positions.read_positions(
        cells, every, settings.trace_units, "scenario.trace_units", settings.trace_crs
    ).points


def _rows_with_a_fix(cells: Cells, clock: str | None) -> np.ndarray:
    # SUMO writes an empty time step as a row with nothing but the time.
    if clock == "timestep_time" and "device" in cells:
        return cells.filled("device")
    return np.ones(len(cells.table.lines), bool)


def _read(
    path: Path,
    schema: TableSchema,
    settings: ReadingSettings,
    device_name: str | None,
    others: bool = False,
) -> tuple[Table, str | None]:
    """Return the table with one row for each fix, and the column of its times."""
    table = read_table(path, schema, others)
    if schema.named.get("time") == "":
        table = table.drop(*time_columns.CLOCKS)
    clock = time_columns.find_clock(table, schema.is_set_by_user("time"))
    table = table.drop(*(table.guessed & {"time"} - {clock}))
    table = sums.without_sums(_with_persons(table), not device_name and clock != "timestep_time")
    if not len(table.lines):
        raise NoPositionsError(f"{path} holds no positions.")
    unsure = clock in table.guessed and not device_name
    if unsure and codes_of(table.columns["time"]).max() < 1:
        table = table.drop("time")
        clock = None
    if clock and clock != "timestep_time":
        if not others and time_columns.may_have_dates(table, clock):
            return _read(path, schema, settings, device_name, others=True)
        table = time_columns.with_dates(table, clock, always=bool(device_name))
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


def _is_doubtful(table: Table, clock: str | None, device_name: str | None) -> bool:
    """Return whether only the other columns can tell what the devices are."""
    schema = table.schema
    ids = table.columns.get("device")
    if not clock:
        return not schema.is_set_by_user("time")
    if ids is None:
        return not device_name and schema.named.get("device") != ""
    if schema.is_set_by_user("device") or clock == "timestep_time" or not devices.are_distinct(ids):
        return False
    return bool(codes_of(table.columns[clock]).max() > 0)


def _settled(
    table: Table,
    settings: ReadingSettings,
    clock: str | None,
    device_name: str | None,
) -> Table:
    """Return the table with the ids that its values bear out, or refuse it."""
    schema = table.schema
    cells = Cells(table)
    has_ids = "device" in table.columns
    points = _points(cells, settings)
    repeats = has_ids and not devices.are_distinct(table.columns["device"])
    ids = [] if repeats or schema.is_set_by_user("device") else devices.id_like(table, points)
    if clock:
        if ids and devices.names_a_device(ids[0]) and not schema.listed:
            column = f"{OTHER}{[heading.strip() for heading in table.header].index(ids[0])}"
            return table.with_column("device", table.columns[column], ids[0])
        if device_name:
            return table.drop("device")
        if has_ids and not ids and not _ids_are_row_numbers(table):
            return table
        if not (has_ids or ids) and _is_one_device(table, clock, points):
            return table
        problem = "has times, but no column of ids that repeat"
        raise devices.refusal(table, problem, device=ids[0] if ids else "")
    times = devices.time_like(table)
    moves = repeats and len(np.unique(points, axis=0)) > len(cells.codes("device")[0])
    if moves and not times:
        devices.refuse_scenes(table, cells.codes("device")[1], None, set_by_user=False)
    if times or ids or moves:
        names = {"time": times[0] if times else ""}
        if ids or not (has_ids or device_name):
            names["device"] = ids[0] if ids else ""
        problem = "has no column known to be the time, yet its devices seem to move"
        raise devices.refusal(table, problem, **names)
    # Devices that stand still are named by place, unless a heading plainly says `id`.
    return table.drop(*(table.guessed & {"device"}))


def _is_one_device(table: Table, clock: str, points: np.ndarray) -> bool:
    """Return whether rows with no id have a time each, and are listed so or follow a path."""
    one_path = table.schema.listed or devices.are_tracks(np.zeros(len(points), np.int32), points)
    return bool(one_path) and devices.are_distinct(table.columns[clock])


def _ids_are_row_numbers(table: Table) -> bool:
    ids = table.columns["device"].cast(pa.string()).to_pylist()
    if len(ids) < sums.ROWS_THAT_PROVE_A_SUM or not all(i and i.isdecimal() for i in ids):
        return False
    numbers = [int(name[-18:]) for name in ids]
    return max(numbers) - min(numbers) == len(ids) - 1
