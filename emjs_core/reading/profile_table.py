"""Profile tables: one row per measured time, with each application's facts on any of its rows."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from emjs_core.model.arrays import Floats
from emjs_core.reading.cells import Cells
from emjs_core.reading.headings import Layout
from emjs_core.reading.profile import Application, Curve, Profile
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.table import read_table
from emjs_core.support.errors import require
from emjs_core.support.limits import MAX_UNITS

_SPANS = ("input_mb", "output_mb", "local_ms", "local_w")
_SINGLES = ("share", "deadline_ms")
_FACTS = (*_SINGLES, *(span + end for span in _SPANS for end in ("", "_min", "_max")))
_LAYOUT = Layout(
    aliases={
        "app": ("application", "model"),
        "hardware": ("server", "device"),
        "units": ("cores",),
        "processing_ms": ("time_ms", "ms", "measured_ms", "duration_ms", "latency_ms"),
        **dict.fromkeys(_FACTS, ()),
    },
    required=[("app", "hardware", "units", "processing_ms")],
    max_rows=1_000_000,
    defaulted=_FACTS,
)


def read_profile(path: Path, settings: ReadingSettings, defaults: Profile | None = None) -> Profile:
    """Read a profile. An application that `defaults` also has may leave its facts out."""
    table = read_table(path, _LAYOUT, settings.encoding)
    cells = Cells(table, settings, ["units", "processing_ms", *_FACTS])
    require(len(table.lines), f"{path} lists no measurement.")
    apps, hardware = np.array(_names(cells, "app")), _names(cells, "hardware")
    for column in ("units", "processing_ms"):
        cells.refuse_where(~cells.filled(column), column, "is empty.")
    units, times = cells.numbers("units", 1), cells.numbers("processing_ms", 0)
    whole = (units % 1 == 0) & (units <= MAX_UNITS)
    cells.refuse_where(~whole, "units", f"should be a whole number up to {MAX_UNITS:,}.")
    facts = {column: cells.numbers(column, 0) for column in _FACTS if column in cells}
    sizes = np.nan_to_num(facts.get("input_mb", np.zeros(len(apps))))

    known = {app.name: app for app in defaults.applications} if defaults else {}
    names, applications = sorted(set(apps.tolist())), []
    has_shares = "share" in cells and cells.filled("share").any()
    for name in names:
        rows = np.flatnonzero(apps == name)
        stated = _stated_facts(cells, facts, rows)
        if has_shares:
            require("share" in stated, f"{path}: {name!r} needs a share, since others have one.")
        elif not known.keys() >= set(names):
            stated["share"] = 1 / len(names)
        for fact in (fact for fact in (*_SINGLES, *_SPANS) if fact not in stated):
            require(name in known, f"{path}: {name!r} needs a value in a column named {fact!r}.")
            stated[fact] = getattr(known[name], fact)
        curves = _curves([(hardware[r], int(units[r]), sizes[r], times[r]) for r in rows])
        applications.append(Application(name=name, curves=curves, **stated))
    require(any(app.share for app in applications), f"{path}: every share is 0.")
    return Profile(tuple(applications))


def _names(cells: Cells, column: str) -> list[str]:
    """Return a column of names, none of which is another but for letter case or punctuation."""
    names, spellings = cells.names(column), dict[str, str]()
    for row, name in enumerate(names):
        key = re.sub(r"(?<!\d)[-_\s]+|[-_\s]+(?!\d)", "", name.casefold()).strip(".,;:!?*'\"`")
        if (first := spellings.setdefault(key, name)) != name:
            cells.table.refuse(row, column, f"{name!r} is also spelt {first!r}. Use one spelling.")
    return names


def _stated_facts(cells: Cells, facts: dict[str, Floats], rows: np.ndarray) -> dict[str, Any]:
    given = {column: rows[~np.isnan(values[rows])] for column, values in facts.items()}
    stated: dict[str, Any] = {}
    for column in (column for column in _SINGLES if len(given.get(column, ()))):
        stated[column] = float(facts[column][given[column][0]])
        for row in given[column][facts[column][given[column]] != stated[column]]:
            cells.table.refuse(row, column, f"the same application also has {stated[column]:g}.")
    for span in _SPANS:
        columns = [column for column in (span, f"{span}_min", f"{span}_max") if column in facts]
        if values := [float(facts[column][row]) for column in columns for row in given[column]]:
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
