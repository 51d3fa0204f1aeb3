"""Profile tables: one row per measured time, with each application's facts on any of its rows."""

import html
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from emjs_core.model.arrays import Floats
from emjs_core.reading.account import Account
from emjs_core.reading.inputs.batches import Batching, batching_of
from emjs_core.reading.inputs.hardware import ROLES, Hardware, kinds_in
from emjs_core.reading.inputs.profile import Application, Curve, Profile
from emjs_core.reading.pipeline import account_of, read_cells
from emjs_core.reading.tables.cells import Cells, codes_of
from emjs_core.reading.tables.headings import override, quoted
from emjs_core.reading.tables.options import TableOptions
from emjs_core.reading.tables.schema import ColumnRole, TableSchema
from emjs_core.reading.tables.table import CellError
from emjs_core.reading.tables.units import MEGABYTES, MILLISECONDS, MONEY, RATE, WATTS
from emjs_core.support.errors import InputError, require
from emjs_core.support.limits import MAX_MODES, MAX_UNITS, MAX_WEIGHT, MIN_WEIGHT

_SPAN_UNITS = {
    "input_mb": MEGABYTES,
    "output_mb": MEGABYTES,
    "local_ms": MILLISECONDS,
    "local_w": WATTS,
}
_SPANS = tuple(_SPAN_UNITS)
_SIZES = _SPANS[:2]
"""Each mode may have its own. The other facts belong to the application."""
_SINGLES = ("share", "deadline_ms")
_FACTS = (
    ColumnRole(
        "share",
        "number",
        signs=("percent", "ratio", RATE),
        about="share|mix|proportion|probability",
        defaulted=True,
    ),
    ColumnRole(
        "deadline_ms", "number", units=MILLISECONDS, about="deadline|slo|sla", defaulted=True
    ),
    ColumnRole("input_mb", "number", units=MEGABYTES, about="input|payload|upload", defaulted=True),
    ColumnRole(
        "output_mb", "number", units=MEGABYTES, about="output|result|download", defaulted=True
    ),
    ColumnRole("local_ms", "number", units=MILLISECONDS, about="local", defaulted=True),
    ColumnRole("local_w", "number", units=WATTS, defaulted=True),
    *(
        ColumnRole(span + end, "number", units=units, defaulted=True)
        for span, units in _SPAN_UNITS.items()
        for end in ("_min", "_max")
    ),
)
SCHEMA = TableSchema(
    roles=[
        ColumnRole("app", aliases=("application", "model")),
        ColumnRole("mode"),
        ColumnRole("hardware", aliases=("server", "device")),
        ColumnRole("units", "number", ("cores",), about="units|cores|threads|sms"),
        ColumnRole("batch", "number", ("batch_size", "batchsize", "bs"), about="batch"),
        ColumnRole(
            "processing_ms",
            "number",
            aliases=("time", "", "measured", "duration", "latency"),
            units=MILLISECONDS,
            unlike="throughput|speed",
        ),
        ColumnRole("repeat", "other", ("repetition", "run", "trial", "iteration"), rivalled=False),
        *_FACTS,
        ColumnRole("weight", "number", signs=("percent", MONEY)),
        # Prices are read apart, so that they never decide how the times are read.
        *(replace(role, holds="other", about="", rivalled=False) for role in ROLES),
    ],
    required=[("app", "hardware", each, "processing_ms") for each in ("units", "batch")],
    max_rows=1_000_000,
)
_MARKUP = re.compile(
    r"\x1b\[[\d;]*m|</?(?:b|i|u|em|strong|code|span)>|[\x00-\x08\xad\u200b-\u200f\u2060\ufeff]"
)
"""Colour codes, tags and invisible characters come along when a name is pasted."""
UNTIMED = "times of 0, left out as failed measurements"
Measured = tuple[int, int]
"""A time is measured on so many units, for a batch of so many requests."""
REPEATS_AGREE = 1.05
"""Times that differ by less than this factor are repeats, whatever else differs between them."""


def read_profile(
    path: Path, options: TableOptions, defaults: Profile | None = None
) -> tuple[Profile, Account]:
    """Read a profile. An application that `defaults` also has may leave its facts out."""
    cells = read_cells(path, SCHEMA, options, "measurement")
    apps = np.array(_names(cells, "app"))
    hardware = _names(cells, "hardware")
    cells.refuse_where(~cells.filled("processing_ms"), "processing_ms", "is empty.")
    times = cells.quantity("processing_ms")
    units = _units(cells, hardware)
    batches = _batches(cells)
    measured = list(zip(units, batches, strict=True))
    # A row with no time still gives its application's facts.
    timed = times > 0
    batching = _batching(path, list(compress(hardware, timed)), list(compress(measured, timed)))
    facts = {role.name: cells.quantity(role.name) for role in _FACTS if role.name in cells}
    modes = _modes(cells, apps.tolist())
    first_rows: dict[tuple[str, str | None], int] = {}
    # A variant is one mode of one application, and is known by its first row.
    variants = np.array(
        [first_rows.setdefault(each, row) for row, each in enumerate(zip(apps, modes, strict=True))]
    )
    weights = _weights(cells, variants.tolist()) if "weight" in cells else {}
    sizes = _measured_sizes(cells, variants, facts.get("input_mb", np.full(len(apps), np.nan)))
    _doubt_mixed_sizes(cells, list(zip(variants, hardware, measured, strict=True)), sizes)
    _doubt_repeats(cells, list(zip(variants, hardware, measured, sizes, strict=True)), times)
    _doubt_times_per_request(
        cells, list(zip(apps, hardware, modes, units, sizes, strict=True)), batches, times
    )

    known = {app.name: app for app in defaults.applications} if defaults else {}
    names = sorted(set(apps.tolist()))
    applications = []
    has_shares = "share" in cells and cells.filled("share").any()
    for name in names:
        rows = np.flatnonzero(apps == name)
        first, *others = np.unique(variants[rows]).tolist()
        stated = _stated_facts(cells, facts, rows) | _stated_spans(facts, variants == first, _SIZES)
        if has_shares:
            require("share" in stated, f"{path}: {name!r} needs a share, since others have one.")
        elif not known.keys() >= set(names):
            stated["share"] = 1 / len(names)
        for fact in (*_SINGLES, *_SPANS):
            if fact in stated:
                continue
            require(name in known, f"{path}: {name!r} needs a value in a column named {fact!r}.")
            stated[fact] = getattr(known[name], fact)
        application = Application(name=name, curves={}, weight=weights.get(first), **stated)
        in_modes = []
        for variant in (first, *others):
            is_own = variants == variant
            own_rows = np.flatnonzero(is_own & timed)
            if not len(own_rows):
                cells.table.refuse(variant, "processing_ms", f"every time of {name!r} is 0.")
            own = [(hardware[r], measured[r], sizes[r], times[r]) for r in own_rows]
            in_modes.append(
                replace(
                    application,
                    mode=modes[variant],
                    curves=_curves(own, batching),
                    weight=weights.get(variant, application.weight),
                    **_stated_spans(facts, is_own, _SIZES),
                )
            )
        applications.append(replace(in_modes[0], modes=tuple(in_modes[1:])))
    require(any(app.share for app in applications), f"{path}: every share is 0.")
    cells.table = cells.table.without(~timed, UNTIMED)
    return Profile(tuple(applications), batching=batching), account_of(cells)


def read_profile_hardware(path: Path, options: TableOptions) -> Hardware | None:
    """Return a profile's prices and watts, if it has such columns.

    Faults in them are a doubt and leave none, since the rest of the profile can still be used.
    """
    table = read_cells(path, SCHEMA, options, "measurement").table
    own = [role.name for role in ROLES if role.name in table.columns]
    if not own:
        return None
    roles = [*SCHEMA.roles[: -len(ROLES)], *ROLES]
    try:
        cells = Cells(replace(table, schema=replace(table.schema, roles=roles)))
        return Hardware(kinds_in(cells), Account(doubts=tuple(cells.doubts)))
    except CellError as error:
        ignore = override(table.schema, dict.fromkeys(own))
        doubt = f"its prices and watts are not used: {error.detail} To ignore them, give {ignore}"
        return Hardware({}, Account(doubts=(doubt,)))


def _whole_numbers(cells: Cells, column: str) -> Floats:
    """Return a column of counts, in which an empty or absent cell is NaN."""
    if column not in cells:
        return np.full(len(cells.table.lines), np.nan)
    numbers = cells.numbers(column, 1)
    wrong = (numbers % 1 > 0) | (numbers > MAX_UNITS)
    cells.refuse_where(wrong, column, f"should be a whole number up to {MAX_UNITS:,}.")
    return numbers


def _units(cells: Cells, hardware: list[str]) -> list[int]:
    """Return each row's units. Beside a batch they may be left out, for the whole server."""
    if "batch" not in cells:
        cells.refuse_where(~cells.filled("units"), "units", "is empty.")
    units = np.nan_to_num(_whole_numbers(cells, "units")).astype(int).tolist()
    largest: dict[str, int] = {}
    for kind, count in zip(hardware, units, strict=True):
        largest[kind] = max(largest.get(kind, 1), count)
    return [count or largest[kind] for kind, count in zip(hardware, units, strict=True)]


def _batches(cells: Cells) -> list[int]:
    """Return each row's batch size, which is 1 where none is given."""
    try:
        return np.nan_to_num(_whole_numbers(cells, "batch"), nan=1).astype(int).tolist()
    except InputError as error:
        ignore = override(cells.table.schema, {"batch": None})
        raise InputError(f"{error} If it is no batch size, give {ignore}") from None


def _batching(path: Path, hardware: list[str], measured: list[Measured]) -> dict[str, Batching]:
    """Return the allocations of the kinds of server that have any batch above 1."""
    by_kind = defaultdict(set)
    for kind, each in zip(hardware, measured, strict=True):
        by_kind[kind].add(each)
    try:
        return {
            kind: batching_of(kind, own)
            for kind, own in by_kind.items()
            if any(batch > 1 for _, batch in own)
        }
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _doubt_times_per_request(
    cells: Cells, keys: list[tuple], batches: list[int], times: Floats
) -> None:
    """Doubt times that fall as the batch grows, since they must be those of the whole batch."""
    groups = defaultdict(list)
    for key, batch, ms in zip(keys, batches, times, strict=True):
        if ms:
            groups[key].append((batch, ms))
    for (app, hardware, *_), rows in groups.items():
        (smallest, small_ms), (largest, large_ms) = min(rows), max(rows)
        if largest > smallest and REPEATS_AGREE * large_ms < small_ms:
            cells.doubts.append(
                f"{app} takes {small_ms:g} ms on {hardware} for a batch of {smallest}, but only "
                f"{large_ms:g} ms for one of {largest}. Each time is read as that of the whole "
                "batch. If yours are per request, multiply them by the batch size. If they are "
                "not, measure them again."
            )
            return


def _modes(cells: Cells, apps: list[str]) -> list[str | None]:
    """Return each row's mode. An application names one in all of its rows, or in none."""
    if "mode" not in cells:
        return [None] * len(apps)
    filled = cells.filled("mode")
    texts = cells.table.columns["mode"].to_pylist()
    modes = [str(text).strip() if has else None for text, has in zip(texts, filled, strict=True)]
    _require_one_spelling(cells, "mode", [mode or "" for mode in modes])
    by_app = defaultdict(set)
    for row, (app, mode) in enumerate(zip(apps, modes, strict=True)):
        by_app[app].add(mode)
        if None in by_app[app] and len(by_app[app]) > 1:
            cells.table.refuse(row, "mode", f"some rows of {app!r} name a mode. Name one in each.")
        if len(by_app[app]) > MAX_MODES:
            cells.table.refuse(
                row, "mode", f"{app!r} has more modes than the limit of {MAX_MODES}."
            )
    return modes


def _weights(cells: Cells, variants: list[int]) -> dict[int, float]:
    """Return the variants' weights. A column that holds none may mean something else."""
    weights: dict[int, float] = {}
    try:
        values = cells.quantity("weight")
        outside = (values < MIN_WEIGHT) | (values > MAX_WEIGHT)
        cells.refuse_where(outside, "weight", f"should be from {MIN_WEIGHT} to {MAX_WEIGHT:,.0f}.")
        for row in np.flatnonzero(~np.isnan(values)).tolist():
            first = weights.setdefault(variants[row], float(values[row]))
            if first != values[row]:
                cells.table.refuse(row, "weight", f"the same application also has {first:g}.")
    except InputError as error:
        ignore = override(cells.table.schema, {"weight": None})
        cells.doubts.append(
            f"every weight is taken as 1. {error} If it is no weight, give {ignore}"
        )
        return {}
    return weights


def _measured_sizes(cells: Cells, variants: np.ndarray, input_mb: Floats) -> Floats:
    """Return each row's input size. An empty cell has its variant's only one, or else 0."""
    sizes = np.nan_to_num(input_mb)
    empty = np.isnan(input_mb)
    for variant in np.unique(variants[empty]):
        own = variants == variant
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
        if times[row]:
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
    _require_one_spelling(cells, column, names)
    return names


def _require_one_spelling(cells: Cells, column: str, names: list[str]) -> None:
    spellings: dict[str, str] = {}
    for row, name in enumerate(names):
        plain = _MARKUP.sub("", html.unescape(name)).casefold()
        key = re.sub(r"(?<!\d)[-_\s]+|[-_\s]+(?!\d)", "", plain.strip()).strip(".,;:!?*'\"`")
        first = spellings.setdefault(key, name)
        if first != name:
            cells.table.refuse(row, column, f"{name!r} is also spelt {first!r}. Use one spelling.")


def _stated_facts(cells: Cells, facts: dict[str, Floats], rows: np.ndarray) -> dict[str, Any]:
    """Return the facts that an application's `rows` give, apart from those of each mode."""
    stated: dict[str, Any] = {}
    for column in _SINGLES:
        if column not in facts:
            continue
        values = facts[column]
        for row in rows[~np.isnan(values[rows])].tolist():
            first = stated.setdefault(column, float(values[row]))
            if first != values[row]:
                cells.table.refuse(row, column, f"the same application also has {first:g}.")
    return stated | _stated_spans(facts, rows, _SPANS[len(_SIZES) :])


def _stated_spans(
    facts: dict[str, Floats], rows: np.ndarray, spans: Sequence[str]
) -> dict[str, Any]:
    """Return the least and the most that some rows give for each of `spans`, if they give any."""
    stated = {}
    for span in spans:
        columns = [column for column in (span, f"{span}_min", f"{span}_max") if column in facts]
        values = [
            each
            for column in columns
            for each in facts[column][rows].tolist()
            if not math.isnan(each)
        ]
        if values:
            stated[span] = (min(values), max(values))
    return stated


def _curves(
    rows: list[tuple[str, Measured, float, float]], batching: dict[str, Batching]
) -> dict[str, dict[int, Curve]]:
    """Group rows of hardware, units and batch, size and time. Repeats are averaged.

    Two batches may come to the same allocation. The quicker one then counts.
    """
    grouped: dict[tuple[str, Measured], dict[float, list[float]]] = defaultdict(dict)
    for hardware, measured, size, ms in sorted(rows):
        grouped[hardware, measured].setdefault(float(size), []).append(ms)
    sizes = sorted({size for _, _, size, _ in rows})
    curves: dict[str, dict[int, Curve]] = {}
    for (hardware, measured), by_size in grouped.items():
        units = batching[hardware].allocations[measured] if hardware in batching else measured[0]
        curve = tuple(by_size), tuple(float(np.mean(times)) for times in by_size.values())
        own = curves.setdefault(hardware, {})
        own[units] = min(own.get(units, curve), curve, key=lambda c: np.interp(sizes, *c).sum())
    return {hardware: dict(sorted(own.items())) for hardware, own in curves.items()}
