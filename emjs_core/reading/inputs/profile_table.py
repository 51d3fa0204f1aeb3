"""Profile tables: one row per measured time, with each application's facts on any of its rows."""

import html
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emjs_core.model.arrays import Floats
from emjs_core.reading.account import Account
from emjs_core.reading.inputs.hardware import ROLES, Hardware, kinds_in
from emjs_core.reading.inputs.profile import Application, Curve, Profile
from emjs_core.reading.pipeline import account_of, read_cells
from emjs_core.reading.tables.cells import Cells, codes_of
from emjs_core.reading.tables.headings import override, quoted
from emjs_core.reading.tables.options import TableOptions
from emjs_core.reading.tables.schema import ColumnRole, TableSchema
from emjs_core.reading.tables.table import CellError
from emjs_core.reading.tables.units import MEGABYTES, MILLISECONDS
from emjs_core.support.errors import InputError, require
from emjs_core.support.limits import MAX_UNITS, MAX_WEIGHT, MIN_WEIGHT

_SPANS = ("input_mb", "output_mb", "local_ms", "local_w")
_SINGLES = ("share", "deadline_ms")
_FACTS = (
    ColumnRole("share", "number", about="share|mix|proportion|probability", defaulted=True),
    ColumnRole(
        "deadline_ms", "number", units=MILLISECONDS, about="deadline|slo|sla", defaulted=True
    ),
    ColumnRole("input_mb", "number", units=MEGABYTES, about="input|payload|upload", defaulted=True),
    ColumnRole(
        "output_mb", "number", units=MEGABYTES, about="output|result|download", defaulted=True
    ),
    ColumnRole("local_ms", "number", units=MILLISECONDS, about="local", defaulted=True),
    ColumnRole("local_w", "number", defaulted=True),
    *(
        ColumnRole(span + end, "number", defaulted=True)
        for span in _SPANS
        for end in ("_min", "_max")
    ),
)
_SCHEMA = TableSchema(
    roles=[
        ColumnRole("app", aliases=("application", "model")),
        ColumnRole("hardware", aliases=("server", "device")),
        ColumnRole("units", "number", ("cores",)),
        ColumnRole(
            "processing_ms",
            "number",
            aliases=("time", "", "measured", "duration", "latency"),
            units=MILLISECONDS,
        ),
        ColumnRole("repeat", "other", ("repetition", "run", "trial", "iteration"), rivalled=False),
        *_FACTS,
        ColumnRole("weight", "number"),
        # Prices are read apart, so that they never decide how the times are read.
        *(replace(role, holds="other", about="", rivalled=False) for role in ROLES),
    ],
    required=[("app", "hardware", "units", "processing_ms")],
    max_rows=1_000_000,
)
_MARKUP = re.compile(
    r"\x1b\[[\d;]*m|</?(?:b|i|u|em|strong|code|span)>|[\x00-\x08\xad\u200b-\u200f\u2060\ufeff]"
)
"""Colour codes, tags and invisible characters come along when a name is pasted."""
REPEATS_AGREE = 1.05
"""Times that differ by less than this factor are repeats, whatever else differs between them."""


def read_profile(
    path: Path, options: TableOptions, defaults: Profile | None = None
) -> tuple[Profile, Account]:
    """Read a profile. An application that `defaults` also has may leave its facts out."""
    cells = read_cells(path, _SCHEMA, options, "measurement")
    apps = np.array(_names(cells, "app"))
    hardware = _names(cells, "hardware")
    for column in ("units", "processing_ms"):
        cells.refuse_where(~cells.filled(column), column, "is empty.")
    units = cells.numbers("units", 1)
    times = cells.quantity("processing_ms")
    whole = (units % 1 == 0) & (units <= MAX_UNITS)
    cells.refuse_where(~whole, "units", f"should be a whole number up to {MAX_UNITS:,}.")
    facts = {role.name: cells.quantity(role.name) for role in _FACTS if role.name in cells}
    weights = _weights(cells, apps.tolist()) if "weight" in cells else {}
    sizes = _measured_sizes(cells, apps, facts.get("input_mb", np.full(len(apps), np.nan)))
    _doubt_mixed_sizes(cells, list(zip(apps, hardware, units, strict=True)), sizes)
    _doubt_repeats(cells, list(zip(apps, hardware, units, sizes, strict=True)), times)

    known = {app.name: app for app in defaults.applications} if defaults else {}
    names = sorted(set(apps.tolist()))
    applications = []
    has_shares = "share" in cells and cells.filled("share").any()
    for name in names:
        rows = np.flatnonzero(apps == name)
        stated = _stated_facts(cells, facts, rows)
        if has_shares:
            require("share" in stated, f"{path}: {name!r} needs a share, since others have one.")
        elif not known.keys() >= set(names):
            stated["share"] = 1 / len(names)
        for fact in (*_SINGLES, *_SPANS):
            if fact in stated:
                continue
            require(name in known, f"{path}: {name!r} needs a value in a column named {fact!r}.")
            stated[fact] = getattr(known[name], fact)
        curves = _curves([(hardware[r], int(units[r]), sizes[r], times[r]) for r in rows])
        applications.append(
            Application(name=name, curves=curves, weight=weights.get(name), **stated)
        )
    require(any(app.share for app in applications), f"{path}: every share is 0.")
    return Profile(tuple(applications)), account_of(cells)


def read_profile_hardware(path: Path, options: TableOptions) -> Hardware | None:
    """Return a profile's prices and watts, if it has such columns.

    Faults in them are a doubt and leave none, since the rest of the profile can still be used.
    """
    table = read_cells(path, _SCHEMA, options, "measurement").table
    own = [role.name for role in ROLES if role.name in table.columns]
    if not own:
        return None
    roles = [*_SCHEMA.roles[: -len(ROLES)], *ROLES]
    try:
        cells = Cells(replace(table, schema=replace(table.schema, roles=roles)))
        return Hardware(kinds_in(cells), Account(doubts=tuple(cells.doubts)))
    except CellError as error:
        ignore = override(table.schema, dict.fromkeys(own))
        doubt = f"its prices and watts are not used: {error.detail} To ignore them, give {ignore}"
        return Hardware({}, Account(doubts=(doubt,)))


def _weights(cells: Cells, apps: list[str]) -> dict[str, float]:
    """Return the applications' weights. A column that holds none may mean something else."""
    weights: dict[str, float] = {}
    try:
        values = cells.quantity("weight")
        outside = (values < MIN_WEIGHT) | (values > MAX_WEIGHT)
        cells.refuse_where(outside, "weight", f"should be from {MIN_WEIGHT} to {MAX_WEIGHT:,.0f}.")
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            first = weights.setdefault(apps[row], float(values[row]))
            if first != values[row]:
                cells.table.refuse(row, "weight", f"the same application also has {first:g}.")
    except InputError as error:
        ignore = override(cells.table.schema, {"weight": None})
        cells.doubts.append(
            f"every weight is taken as 1. {error} If it is no weight, give {ignore}"
        )
        return {}
    return weights


def _measured_sizes(cells: Cells, apps: np.ndarray, input_mb: Floats) -> Floats:
    """Return each row's input size. An empty cell has its application's only one, or else 0."""
    sizes = np.nan_to_num(input_mb)
    empty = np.isnan(input_mb)
    for name in np.unique(apps[empty]):
        own = apps == name
        stated = np.unique(input_mb[own & ~empty])
        if len(stated) == 1:
            sizes[own] = stated[0]
    return sizes


def _doubt_mixed_sizes(cells: Cells, curves: list[tuple], sizes: Floats) -> None:
    """Doubt a row that has no input size, if another row of the same curve has one."""
    if "input_mb" not in cells:
        return
    sized = {curve for curve, size in zip(curves, sizes, strict=True) if size}
    for row in np.flatnonzero(~cells.filled("input_mb") & (sizes == 0)).tolist():
        if curves[row] in sized:
            cells.doubts.append(
                f"{cells.heading('input_mb')!r} is empty on line {cells.table.lines[row]}, so that "
                "time is read as measured at 0 MB, beside others at several sizes. Give each "
                "such row its size."
            )
            return


def _doubt_repeats(cells: Cells, keys: list[tuple], times: Floats) -> None:
    """Doubt that rows with one key and unlike times are repeats, if another column differs."""
    groups = defaultdict(list)
    for row, key in enumerate(keys):
        groups[key].append(row)
    unlike = [r for r in groups.values() if times[r].max() > REPEATS_AGREE * times[r].min()]
    codes = {heading: codes_of(values) for heading, values in cells.table.unused().items()}
    parting = [h for h, each in codes.items() if any(np.ptp(each[rows]) for rows in unlike)]
    schema = cells.table.schema
    if parting and not schema.is_set_by_user("repeat"):
        cells.doubts.append(
            f"rows that differ in {quoted(parting, 'or')} are averaged as repeats. Keep the rows "
            "of one value, or give each an application's name or an input_mb of its own. If they "
            f"are repeats, give {override(schema, {'repeat': parting[0]})}"
        )


def _names(cells: Cells, column: str) -> list[str]:
    """Return a column of names, none of which is another but for case, punctuation or markup."""
    names = cells.names(column)
    spellings: dict[str, str] = {}
    for row, name in enumerate(names):
        plain = _MARKUP.sub("", html.unescape(name)).casefold()
        key = re.sub(r"(?<!\d)[-_\s]+|[-_\s]+(?!\d)", "", plain.strip()).strip(".,;:!?*'\"`")
        first = spellings.setdefault(key, name)
        if first != name:
            cells.table.refuse(row, column, f"{name!r} is also spelt {first!r}. Use one spelling.")
    return names


def _stated_facts(cells: Cells, facts: dict[str, Floats], rows: np.ndarray) -> dict[str, Any]:
    given = {column: rows[~np.isnan(values[rows])] for column, values in facts.items()}
    stated: dict[str, Any] = {}
    for column in _SINGLES:
        if not len(given.get(column, ())):
            continue
        stated[column] = float(facts[column][given[column][0]])
        for row in given[column][facts[column][given[column]] != stated[column]]:
            cells.table.refuse(row, column, f"the same application also has {stated[column]:g}.")
    for span in _SPANS:
        columns = [column for column in (span, f"{span}_min", f"{span}_max") if column in facts]
        values = [float(facts[column][row]) for column in columns for row in given[column]]
        if values:
            stated[span] = (min(values), max(values))
    return stated


def _curves(rows: list[tuple[str, int, float, float]]) -> dict[str, dict[int, Curve]]:
    """Group rows of hardware, units, size and time. Repeated measurements are averaged."""
    measured: dict[tuple[str, int], dict[float, list[float]]] = defaultdict(dict)
    for hardware, units, size, ms in sorted(rows):
        measured[hardware, units].setdefault(float(size), []).append(ms)
    curves: dict[str, dict[int, Curve]] = {}
    for (hardware, units), by_size in measured.items():
        means = tuple(float(np.mean(times)) for times in by_size.values())
        curves.setdefault(hardware, {})[units] = (tuple(by_size), means)
    return curves
