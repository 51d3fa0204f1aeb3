"""Logs of requests: a time on each row, and perhaps a device, an application and a size."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emjs_core.model.arrays import Floats, Ints
from emjs_core.reading.account import Account
from emjs_core.reading.inputs import counts
from emjs_core.reading.inputs.profile import Profile
from emjs_core.reading.pipeline import account_of, read_cells
from emjs_core.reading.tables import time_columns
from emjs_core.reading.tables.cells import Cells
from emjs_core.reading.tables.headings import override
from emjs_core.reading.tables.options import TableOptions
from emjs_core.reading.tables.schema import ColumnRole, TableSchema
from emjs_core.reading.tables.units import MEGABYTES
from emjs_core.reading.traces import devices
from emjs_core.support.errors import suggest

OPEN = -1
"""The value stands for a device or an application that is still to be chosen."""

_MOMENTS = ("arrival", "arrival_time", "release", "release_time", "request_time", "timestamp", "t")
_TIME = ColumnRole(
    "time",
    "time",
    aliases=(
        *(f"{name}_s" for name in ("time", *_MOMENTS)),
        "seconds",
        *(f"{name}_ms" for name in ("time", *_MOMENTS)),
        *("time", *_MOMENTS, "datetime", "date_time", "ts"),
    ),
    guesses=time_columns.GUESSES,
    about="arrivals?|arrived|submit(ted)?|received|created|timestamp",
    against=time_columns.FRAMES,
)
_DEVICE = ColumnRole("device", aliases=devices.HEADINGS, about=devices.GUESSES[0])
_APP = ColumnRole(
    "app", aliases=("application", "model"), about="app|application|model|service|function"
)
_INPUT = ColumnRole(
    "input_mb",
    "number",
    aliases=("size", "input_size", ""),
    units=MEGABYTES,
    about=(
        "size|input|upload|uplink|req(uest)?(size|len|length)?|payload|sent|data|len(gth)?"
        "|bytes_in$|in_bytes|cs_bytes"
    ),
    against="response|resp|output|out|result|download|downlink|bytes_sent|mem(ory)?|ram|batch",
)


def _schema(trace_devices: list[str], profile: Profile) -> TableSchema:
    inputs = [size for app in profile.applications for size in app.input_mb]
    roles = [
        _TIME,
        time_columns.DATE,
        replace(_DEVICE, known=trace_devices),
        replace(_APP, known=[app.name for app in profile.applications]),
        replace(_INPUT, within=(min(inputs), max(inputs))),
        *counts.ROLES,
    ]
    return TableSchema(roles, [("time",)], max_rows=10_000_000)


class Requests(NamedTuple):
    """A log, in order of time. A row that counts several requests stands here once for each."""

    first_s: float
    """The first request came at this time on the log's own clock."""
    time_ms: Floats
    """Times count from the first request."""
    device: Ints
    app: Ints
    input_mb: Floats
    """A size is NaN where the log gives none."""
    resolution_s: float
    """The clock's resolution, or the interval that a count covers. A time is that of its start."""
    account: Account


def read_requests(
    path: Path, options: TableOptions, trace_devices: list[str], profile: Profile
) -> Requests:
    """Read a log, whose names must be the trace's devices and the profile's applications."""
    cells = read_cells(path, _schema(trace_devices, profile), options, "request")
    device = _indices(cells, "device", "a device of the trace")
    app = _indices(cells, "app", "an application of the profile")
    input_mb = _sizes(cells, app, profile)
    time_s = time_columns.read_times(cells, "time")
    repeats, resolution_s = counts.read_counts(cells, time_s)
    # Sorted by every column, so that the order of the rows does not matter.
    order = np.lexsort((input_mb, app, -device, time_s))
    order = np.repeat(order, repeats[order])
    first_s = float(time_s[order[0]])
    time_ms = np.round(1000 * (time_s[order] - first_s), 3)
    account = account_of(cells).with_repairs(*_empty_cells(cells))
    return Requests(
        first_s, time_ms, device[order], app[order], input_mb[order], resolution_s, account
    )


def _empty_cells(cells: Cells) -> Iterator[tuple[str, int]]:
    for role in (_DEVICE, _APP, _INPUT):
        if role.name not in cells:
            continue
        empty = int((~cells.filled(role.name)).sum())
        if empty:
            yield f"empty cells in {cells.table.headings[role.name]!r}, filled by a draw", empty


def _indices(cells: Cells, column: str, kind: str) -> Ints:
    if column not in cells:
        return np.full(len(cells.table.lines), OPEN, np.int32)
    names, codes = cells.codes(column)
    schema = cells.table.schema
    index = {name: at for at, name in enumerate(schema.role(column).known)}
    for code, name in enumerate(names):
        if name not in index:
            ignoring = "list it as skip" if schema.listed else override(schema, {column: None})
            fix = f"{suggest(name, index)} An empty cell has one chosen. For all: {ignoring}"
            cells.refuse_where(codes == code, column, f"is not {kind}. {fix}")
    return np.array([*(index[name] for name in names), OPEN], np.int32)[codes]


def _sizes(cells: Cells, app: Ints, profile: Profile) -> Floats:
    column = "input_mb"
    if column not in cells:
        return np.full(len(app), np.nan)
    input_mb = np.round(cells.quantity(column), 6)
    # Outside its range, the profile says nothing about an application's times.
    fix = "Give a scenario.profile whose input_mb_min and input_mb_max include it"
    if not cells.states_unit(column):
        fix += f", or the column's unit, as in {cells.in_units(column)}"
    if not cells.table.schema.listed:
        fix += f". To have sizes drawn, give {override(cells.table.schema, {column: None})}"
    unclaimed = (app == OPEN) & ~np.isnan(input_mb)
    for index, each in enumerate(profile.applications):
        low, high = each.input_mb
        outside = (input_mb < low) | (input_mb > high)
        problem = f"is outside {each.name}'s inputs, {low:g} to {high:g} MB. {fix}"
        cells.refuse_where((app == index) & outside, column, problem)
        unclaimed &= outside | (each.share == 0)
    cells.refuse_where(unclaimed, column, f"is outside every application's inputs. {fix}")
    return input_mb
