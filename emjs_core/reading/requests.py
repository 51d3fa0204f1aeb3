"""Logs of requests: a time on each row, and perhaps a device, an application and a size."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emjs_core.model.arrays import Floats, Ints
from emjs_core.reading.account import Account
from emjs_core.reading.cells import Cells
from emjs_core.reading.clocks import read_times, with_dates
from emjs_core.reading.columns import SECONDS_PER
from emjs_core.reading.headings import Layout
from emjs_core.reading.profile import Profile
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.table import read_table
from emjs_core.reading.trace_table import DEVICE_HEADINGS
from emjs_core.support.errors import require, suggest

OPEN = -1
"""This stands for a device or an application that is still to be chosen."""

_CLOCKS = {"time_s": SECONDS_PER["s"], "time_ms": SECONDS_PER["ms"]}
_PER_MB = {"input_mb": 1, "input_kb": 1e3, "input_bytes": 1e6}
_MOMENTS = ("arrival", "arrival_time", "release", "release_time", "request_time", "timestamp", "t")
_LAYOUT = Layout(
    aliases={
        "time_s": (*(f"{name}_s" for name in _MOMENTS), "seconds"),
        "time_ms": tuple(f"{name}_ms" for name in _MOMENTS),
        "time": (*_MOMENTS, "datetime", "date_time", "ts"),
        "date": (),
        "device": DEVICE_HEADINGS,
        "app": ("application", "model"),
        "input_mb": ("size_mb", "input_size_mb", "mb"),
        "input_kb": ("size_kb", "input_size_kb", "kb"),
        "input_bytes": ("size_bytes", "input_size_bytes", "bytes"),
        "size": ("input", "input_size"),
    },
    required=[("time",), ("time_s",), ("time_ms",)],
    max_rows=10_000_000,
    defaulted=("device", "app", "application", "input_mb"),
)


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
    path: Path, settings: ReadingSettings, devices: list[str], profile: Profile
) -> Requests:
    """Read a log, whose names must be the trace's `devices` and the profile's applications."""
    table = read_table(path, _LAYOUT, settings.encoding)
    require(len(table.lines), f"{path} lists no request.")
    clock = next(column for column in (*_CLOCKS, "time") if column in table.columns)
    cells = Cells(with_dates(table, clock, always=False), settings, [clock, *_PER_MB])
    device = _indices(cells, "device", devices, "a device of the trace")
    # `scenario.time_unit` is the trace's.
    own_unit = settings.model_copy(update={"time_unit": _CLOCKS.get(clock)})
    time_s, _ = read_times(cells, clock, own_unit, device)
    names = [app.name for app in profile.applications]
    app = _indices(cells, "app", names, "an application of the profile")
    input_mb = _sizes(cells, app, profile)
    # Sorted by every column, so that the order of the rows does not matter.
    order = np.lexsort((input_mb, app, -device, time_s))
    first_s = float(time_s.min())
    time_ms = np.round(1000 * (time_s[order] - first_s), 3)
    steps = np.diff(np.unique(np.round(1000 * time_ms).astype(np.int64)))
    resolution_s = float(np.gcd.reduce(steps, initial=1_000_000)) / 1e6
    account = Account(str(path), rows=len(order), kept=len(order))
    return Requests(
        first_s, time_ms, device[order], app[order], input_mb[order], resolution_s, account
    )


def _indices(cells: Cells, column: str, known: Sequence[str], kind: str) -> Ints:
    if column not in cells:
        return np.full(len(cells.table.lines), OPEN, np.int32)
    names, codes = cells.codes(column)
    index = {name: at for at, name in enumerate(known)}
    for code, name in enumerate(names):
        if name not in index:
            fix = f"An empty cell, or no such column, has one chosen. {suggest(name, known)}"
            cells.refuse_where(codes == code, column, f"is not {kind}. {fix}")
    return np.array([*(index[name] for name in names), OPEN], np.int32)[codes]


def _sizes(cells: Cells, app: Ints, profile: Profile) -> Floats:
    column = next((column for column in _PER_MB if column in cells), None)
    if column is None:
        if "size" in cells:
            cells.table.refuse(0, "size", f"has no unit. Rename it {' or '.join(_PER_MB)}.")
        return np.full(len(app), np.nan)
    input_mb = np.round(cells.numbers(column, 0) / _PER_MB[column], 6)
    # Outside its range, the profile says nothing about an application's times.
    fix = "Give a scenario.profile whose input_mb_min and input_mb_max include it."
    unclaimed = (app == OPEN) & ~np.isnan(input_mb)
    for index, each in enumerate(profile.applications):
        low, high = each.input_mb
        outside = (input_mb < low) | (input_mb > high)
        problem = f"is outside {each.name}'s inputs, {low:g} to {high:g} MB. {fix}"
        cells.refuse_where((app == index) & outside, column, problem)
        unclaimed &= outside | (each.share == 0)
    cells.refuse_where(unclaimed, column, f"is outside every application's inputs. {fix}")
    return input_mb
