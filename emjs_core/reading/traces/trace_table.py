"""A table of positions, such as a CSV file, is read as a trace's fixes here.

Most of the work is to decide which column holds the times and which the devices' ids. Either may
be missing: without times the devices stand still, and with times but no ids all rows are one
device. Where the headings leave this open, the values decide it, or the table is refused.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.model.arrays import Floats, Ints
from emjs_core.reading.formats.fcd import PERSON_PREFIX
from emjs_core.reading.formats.table_formats import read_table
from emjs_core.reading.pipeline import TableSteps, account_of, read_cells
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.tables import sums, time_columns
from emjs_core.reading.tables.cells import Cells, codes_of
from emjs_core.reading.tables.options import options_of
from emjs_core.reading.tables.schema import ColumnRole, TableSchema
from emjs_core.reading.tables.table import OTHER, Table
from emjs_core.reading.tables.time_columns import SUMO_TIME, TIME_ROLES
from emjs_core.reading.traces import devices, positions
from emjs_core.reading.traces.fixes import Fixes
from emjs_core.support.errors import InputError

_PERSON_ROLES = {
    "device": "person_id",
    "x": "person_x",
    "y": "person_y",
    "longitude": "person_lon",
    "latitude": "person_lat",
}
_TIME_HEADINGS = ("time_s", "t", "timestamp", "datetime", "date_time", "seconds", "timestep", "ts")

_SCHEMA = TableSchema(
    roles=[
        ColumnRole(SUMO_TIME, "time"),
        ColumnRole(
            "time", "time", _TIME_HEADINGS, time_columns.GUESSES, against=time_columns.FRAMES
        ),
        ColumnRole("time_ms", "time", ("timestamp_ms",)),
        time_columns.DATE,
        ColumnRole(
            "device",
            aliases=(*devices.HEADINGS, "id", "name"),
            guesses=devices.GUESSES,
            rivalled=False,
            key="id",
        ),
        *positions.ROLES,
        *(ColumnRole(name, "other") for name in _PERSON_ROLES.values()),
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
    """Return the fixes that a table lists.

    In a folder, `device_name` is the device that the file stands for if it has no column of ids.
    """
    schema = replace(_SCHEMA, example="[time,x,y]") if device_name else _SCHEMA
    steps = _TraceSteps(settings, device_name)
    cells = read_cells(path, schema, options_of("scenario.trace", settings), "position", steps)
    table = cells.table
    time_role = steps.time_role

    rows = _rows_with_a_fix(cells, time_role)
    place = positions.read_positions(cells, settings.trace_units, settings.trace_crs, rows)
    names, device, id_source = _read_devices(cells, rows, place.points, time_role, device_name)
    time_s = None
    clock_kind = None
    time_source = "none, so devices stand still"
    if time_role:
        time_s = time_columns.read_times(cells, time_role, device)
        clock_kind = time_columns.clock_kind(cells, time_role)
        time_source = f"column {table.headings[time_role]}, {cells.units[time_role]}"
    if "device" in cells:
        devices.refuse_scenes(table, device, time_s, table.schema.is_set_by_user("device"))

    # The account lists as ignored the columns that had a role, but gave no value.
    spare_roles = {*TIME_ROLES, "scene", "run"} - {time_role}
    cells.table = table.drop(*spare_roles, *positions.spare_roles(table, place))
    account = account_of(cells)
    return Fixes(
        names=names,
        device=device[rows],
        time_s=None if time_s is None else time_s[rows],
        points=place.points,
        degrees=place.degrees,
        steps_s=time_s if time_role == SUMO_TIME else None,
        read_as=(("time", time_source), ("id", id_source), *place.read_as),
        plane=place.plane,
        repairs=account.repairs,
        ignored=account.ignored,
        doubts=account.doubts,
        left_out=table.left_out,
        clock_kind=clock_kind,
    )


class _TraceSteps(TableSteps):
    """What the pipeline does differently for a trace.

    A trace can be huge, so at first only the columns with a role are parsed. If those leave the
    dates or the devices open, the file is parsed again with all its columns.
    """

    parses_other_columns = False

    def __init__(self, settings: ReadingSettings, device_name: str | None) -> None:
        self.settings = settings
        self.device_name = device_name
        self.is_only_file = not device_name
        self.time_role: str | None = None
        """`select_rows` stores here the role that holds the times, or `None` if there are none."""

    def select_rows(self, table: Table) -> Table:
        """Return the table with one row for each fix, and note which column holds the times."""
        if table.schema.named.get("time") == "":
            table = table.drop(*TIME_ROLES)
        self.time_role = time_columns.find_time_role(table)
        if "time" in table.guessed and self.time_role != "time":
            table = table.drop("time")
        may_have_unlabelled_sums = self.is_only_file and self.time_role != SUMO_TIME
        table = sums.without_sums(_with_persons(table), may_have_unlabelled_sums)
        if not len(table.lines):
            raise NoPositionsError(f"{table.path} holds no positions.")
        # If the heading was only guessed to mean the time, a constant column disproves the guess.
        is_guess = self.is_only_file and self.time_role in table.guessed
        if is_guess and codes_of(table.columns["time"]).max() < 1:
            self.time_role = None
            return table.drop("time")
        return table

    def assign_roles(self, table: Table) -> Table:
        """Return the table with the columns that hold its times, its coordinates and its ids.

        A column of dates is joined to the clock times, and one of points is split in two.
        """
        if self._may_have_dates(table):
            table = self._parse_all_columns(table)
        else:
            table = self._with_dates_and_points(table)
        if _are_devices_unclear(table, self.time_role, self.device_name):
            table = self._parse_all_columns(table)
            if self.time_role:
                return _with_moving_devices(
                    table, self._points(table), self.time_role, self.device_name
                )
            return _with_standing_devices(table, self._points(table), self.device_name)
        if self.time_role not in (None, SUMO_TIME) and devices.has_rival_ids(table):
            table = self._parse_all_columns(table)
            return devices.with_best_ids(table, self._points(table))
        return table

    def _parse_all_columns(self, table: Table) -> Table:
        """Read the file again with the columns that have no role, and redo the steps so far."""
        table = read_table(table.path, table.schema, others=True)
        return self._with_dates_and_points(self.select_rows(table))

    def _may_have_dates(self, table: Table) -> bool:
        if self.time_role is None or self.time_role == SUMO_TIME:
            return False
        return time_columns.may_have_dates(table, self.time_role)

    def _with_dates_and_points(self, table: Table) -> Table:
        if self.time_role and self.time_role != SUMO_TIME:
            table = time_columns.with_dates(table, self.time_role, always=not self.is_only_file)
        return positions.with_points_split(table, self.settings.trace_units)

    def _points(self, table: Table) -> Floats:
        settings = self.settings
        return positions.read_positions(
            Cells(table), settings.trace_units, settings.trace_crs
        ).points


def _rows_with_a_fix(cells: Cells, time_role: str | None) -> np.ndarray:
    # SUMO writes an empty time step as a row with nothing but the time.
    if time_role == SUMO_TIME and "device" in cells:
        return cells.filled("device")
    return np.ones(len(cells.table.lines), bool)


def _read_devices(
    cells: Cells, rows: np.ndarray, points: Floats, time_role: str | None, device_name: str | None
) -> tuple[list[str], Ints, str]:
    """Return the devices' names, each row's index among them, and how the account words this."""
    if "device" in cells:
        cells.refuse_where(rows & ~cells.filled("device"), "device", "is empty.")
        names, device = cells.codes("device")
        return names, device, f"column {cells.heading('device')}"
    if device_name and (time_role or len(rows) == 1):
        return [device_name], np.zeros(len(rows), np.int32), "the file's name"
    if time_role:
        # A lone file's name is no part of a trial's id, so it must not name the device.
        return ["d0"], np.zeros(len(rows), np.int32), "none, so all rows are one device"
    # Devices are named by place, so that the order of the rows does not matter.
    prefix = f"{device_name}:" if device_name else ""
    digits = len(str(len(points)))
    names = [f"{prefix}d{index:0{digits}}" for index in range(len(points))]
    return names, np.argsort(np.lexsort(points.T)).astype(np.int32), "one for each row"


def _with_persons(table: Table) -> Table:
    """Append the persons that SUMO's xml2csv.py puts in columns of their own."""
    person_roles = {
        role: person_role
        for role, person_role in _PERSON_ROLES.items()
        if role in table.columns
        and person_role in table.columns
        and table.headings[role] != table.headings[person_role]
    }
    has_ids_and_positions = "device" in person_roles and len(person_roles) >= 3
    if SUMO_TIME not in table.columns or not has_ids_and_positions:
        return table
    rows = pc.is_valid(table.columns["person_id"]).to_numpy()
    columns = {}
    for column, values in table.columns.items():
        added = table.columns[person_roles.get(column, column)].filter(rows)
        if column == "device" or added.type != values.type:
            values = values.cast(pa.string())
            added = added.cast(pa.string())
        if column == "device":
            added = pc.binary_join_element_wise(PERSON_PREFIX, added, "")
        columns[column] = pa.chunked_array([*values.chunks, *added.chunks], values.type)
    table = replace(table, columns=columns, lines=np.append(table.lines, table.lines[rows]))
    for role, person_role in person_roles.items():
        headings = (table.headings[role], table.headings[person_role])
        table = table.with_column(role, columns[role], *headings)
    return table


def _are_devices_unclear(table: Table, time_role: str | None, device_name: str | None) -> bool:
    """Return whether only the other columns can tell what the devices are."""
    schema = table.schema
    if not time_role:
        return not schema.is_set_by_user("time")
    if "device" not in table.columns:
        return not device_name and schema.named.get("device") != ""
    if schema.is_set_by_user("device") or time_role == SUMO_TIME:
        return False
    # Ids that never repeat while time passes may only number the rows.
    ids_are_distinct = devices.are_distinct(table.columns["device"])
    return ids_are_distinct and bool(codes_of(table.columns[time_role]).max() > 0)


def _ids_repeat(table: Table) -> bool:
    return "device" in table.columns and not devices.are_distinct(table.columns["device"])


def _other_ids(table: Table, points: Floats) -> list[str]:
    """Return the headings of the columns that may be better ids, likeliest first."""
    if _ids_repeat(table) or table.schema.is_set_by_user("device"):
        return []
    return devices.id_like(table, points)


def _with_moving_devices(
    table: Table, points: Floats, time_role: str, device_name: str | None
) -> Table:
    """Choose the column of ids for a table that has times, or refuse the table if that is unclear.

    The table that is returned has no such column if all its rows are one device.
    """
    other_ids = _other_ids(table, points)
    if other_ids and devices.names_a_device(other_ids[0]) and not table.schema.listed:
        index = [heading.strip() for heading in table.header].index(other_ids[0])
        return table.with_column("device", table.columns[f"{OTHER}{index}"], other_ids[0])
    if device_name:
        return table.drop("device")
    if not other_ids:
        has_ids = "device" in table.columns
        if has_ids and not _ids_are_row_numbers(table):
            return table
        if not has_ids and _is_one_device(table, time_role, points):
            return table
        raise devices.refusal(table, "has times, but no column of ids that repeat", device="")
    problem = "has times, but no heading that is known to name the devices"
    raise devices.refusal(table, problem, device=other_ids[0])


def _with_standing_devices(table: Table, points: Floats, device_name: str | None) -> Table:
    """Return a table that has no times, or refuse it if its devices seem to move."""
    other_ids = _other_ids(table, points)
    other_times = devices.time_like(table)
    moves = False
    if _ids_repeat(table):
        names, device = Cells(table).codes("device")
        moves = len(np.unique(points, axis=0)) > len(names)
        if moves and not other_times:
            devices.refuse_scenes(table, device, None, set_by_user=False)
    if other_times or other_ids or moves:
        suggested = {"time": other_times[0] if other_times else ""}
        if other_ids:
            suggested["device"] = other_ids[0]
        elif "device" not in table.columns and not device_name:
            suggested["device"] = ""
        problem = "has no column known to be the time, yet its devices seem to move"
        raise devices.refusal(table, problem, **suggested)
    # Devices that stand still are named by place, unless a heading plainly says `id`.
    return table.drop("device") if "device" in table.guessed else table


def _is_one_device(table: Table, time_role: str, points: np.ndarray) -> bool:
    """Return whether a table with no ids is the track of a single device.

    No two rows may share a time. Also, the rows must follow a path, unless the user listed the
    columns and so said that there are no ids.
    """
    one_path = table.schema.listed or devices.are_tracks(np.zeros(len(points), np.int32), points)
    return bool(one_path) and devices.are_distinct(table.columns[time_role])


def _ids_are_row_numbers(table: Table) -> bool:
    """Return whether the ids, which are distinct, are consecutive numbers."""
    ids = table.columns["device"].cast(pa.string()).to_pylist()
    if len(ids) < sums.ROWS_THAT_PROVE_A_SUM or not all(name and name.isdecimal() for name in ids):
        return False
    numbers = [int(name[-18:]) for name in ids]
    return max(numbers) - min(numbers) == len(ids) - 1
