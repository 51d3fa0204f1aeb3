"""A table of positions, with or without times."""

from pathlib import Path

import numpy as np

from emjs_core.scenario.reading import positions
from emjs_core.scenario.reading.cells import Cells
from emjs_core.scenario.reading.table import Layout, read_table
from emjs_core.scenario.settings import Scenario
from emjs_core.scenario.trace import Fixes
from emjs_core.support.errors import require

EPOCH_MILLISECONDS_FROM = 1e11
DEVICE_HEADINGS = (
    *("vehicle_id", "device_id", "taxi_id", "car_id", "user_id", "track_id", "trip_id"),
    *("vehicle", "user", "node_id", "node"),
)

_LAYOUT = Layout(
    aliases={
        "timestep_time": (),
        "time": ("time_s", "t", "timestamp", "datetime", "date_time", "seconds", "timestep", "ts"),
        "time_ms": ("timestamp_ms",),
        "date": (),
        "device": (*DEVICE_HEADINGS, "id", "name"),
        **positions.ALIASES,
    },
    required=positions.PAIRS,
)


def read_trace_table(path: Path, scenario: Scenario, device_name: str | None = None) -> Fixes:
    """Return the fixes that a table lists."""
    clocks = ("timestep_time", "time", "time_ms", "date")
    table = read_table(path, _LAYOUT, scenario.encoding)
    cells = Cells(table, scenario, [*clocks, *positions.ALIASES])
    clock = next((column for column in clocks if column in cells), None)
    from_sumo = clock == "timestep_time"
    named = "device" in cells or device_name
    require(named or not clock, f"{path} has times, so it needs a column named 'id'.")

    # SUMO writes an empty time step as a row with nothing but the time.
    rows = cells.filled("device") if from_sumo else np.ones(len(table.lines), bool)
    units = scenario.trace_units
    points, degrees = positions.read_positions(cells, rows, units, "scenario.trace_units")
    if "device" in cells:
        cells.refuse_where(rows & ~cells.filled("device"), "device", "is empty.")
        names, device = cells.codes("device")
    elif device_name:
        names, device = [device_name], np.zeros(len(rows), np.int32)
    else:
        # Named by place, so that the order of the rows does not matter.
        names = [f"d{index:0{len(str(len(points)))}}" for index in range(len(points))]
        device = np.argsort(np.lexsort(points.T)).astype(np.int32)
    if clock is None:
        return Fixes(names, device[rows], None, points, degrees)

    cells.refuse_where(~cells.filled(clock), clock, "is empty.")
    if "date" in cells and clock != "date" and len(cells.codes("date")[0]) > 1:
        table.refuse(0, "date", "the trace spans days. Join date and time in one column, 'time'.")
    time_s = cells.seconds(clock)
    if clock == "time_ms" or (len(time_s) and time_s.min() > EPOCH_MILLISECONDS_FROM):
        time_s = time_s / 1000
    return Fixes(names, device[rows], time_s[rows], points, degrees, time_s if from_sumo else None)
