"""The keys that a sweep varies, and the figures and tables that compare each key's levels."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from sweep.analysis.measures.available import service_of
from sweep.analysis.measures.catalogue import with_role
from sweep.analysis.measures.measure import Measure, Role
from sweep.analysis.measures.observations import PLAN
from sweep.analysis.runs import MARGINS, MODES, Runs, algorithms_of
from sweep.analysis.statistics.common_settings import SEED, Comparable, by_level, tied_axes
from sweep.analysis.summary import OWN_BOUNDS
from sweep.console.formats import show
from sweep.report.figures import comparisons, trends
from sweep.report.figures.distributions import looks_of
from sweep.report.figures.looks import Look
from sweep.report.figures.style import add_footnote
from sweep.report.page.item import Item, only_files, shown_if
from sweep.report.page.quantities import Quantity, leading, with_asked
from sweep.report.wording import axis_nouns

SECTION = "Swept keys"
RATE = "workload.rate_per_s"
MEANS = "Means with 95 % intervals, over the settings that all levels have, weighted alike."
MOST_SETTINGS = 16
"""A figure shows at most this many settings side by side."""


def key_items(runs: Runs, asked: Sequence[Measure] = (), alone: bool = False) -> Iterator[Item]:
    """Yield the means along each axis and parameter. With `alone`, the score has no companions.

    A key that only moves with another has files of its own, but no place in the page.
    """
    score = leading(runs)
    for keys in tied_axes(runs.frame, runs.axes):
        beside = [leading(runs, measure) for measure in _companions(runs, keys) if not alone]
        beside = [each for each in beside if each.word != score.word]
        for quantity in with_asked(runs, [score, *beside], asked):
            axes = runs.axes
            looks = looks_of(runs.frame)
            if MODES in keys and quantity.of_bound:
                quantity = quantity._replace(note=f"{quantity.note} {OWN_BOUNDS}".strip())
            if keys == [RATE]:
                quantity = quantity._replace(rows=_by_workload(quantity.rows))
                axes = [key for key in axes if key != "workload"]
                looks = looks_of(quantity.rows)
            yield from along(SECTION, quantity, keys, axes, looks)
            others = [key for key in axes if key not in keys]
            if alone:
                continue
            for key in keys[1:]:
                yield from only_files(along(SECTION, quantity, [key], others, looks))
    for quantity in with_asked(runs, [score], asked):
        executed = (quantity.rows["setting"] != PLAN).any()
        for key, axis, rows in trends.by_parameter(runs, quantity.rows):
            if not (executed and key in MARGINS):  # The section on executions has those.
                rows = rows.assign(label=rows["label"].map(runs.name_of))
                keys = list(dict.fromkeys([key, *axis]))
                trend = along(
                    SECTION, quantity._replace(rows=rows), keys, runs.axes, looks_of(rows)
                )
                yield from shown_if(key == axis[0], trend)


def _companions(runs: Runs, keys: list[str]) -> Iterator[Measure]:
    """Yield the measures to show beside the ratio, along an axis that changes the bound too."""
    network = any(key.startswith("scenario") for key in keys)
    realized = bool(len(runs.executed))
    if network:
        yield with_role(Role.AMOUNT, realized)
    if network or RATE in keys:
        # As planned, the two shares are equal if every request is a job.
        same = not realized and (runs.ok["requests"] == runs.ok["jobs"]).all()
        yield service_of(runs.observations, of_jobs=same)


def _by_workload(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the workloads apart, since a window and sustained traffic differ at the same rate."""
    rows = rows[rows[RATE].notna()]
    if rows["workload"].nunique() > 1:
        return rows.assign(label=rows["label"] + ", " + rows["workload"])
    return rows


def along(
    section: str, quantity: Quantity, keys: list[str], axes: Sequence[str], looks: dict[str, Look]
) -> Iterator[Item]:
    """Yield a quantity's mean at each level of the axis `keys`, and any paired differences."""
    title = quantity.title
    within = quantity.within
    frame = quantity.rows
    name = f"{quantity.word}_by_{keys[0]}"
    if frame.empty:
        return

    algorithms = algorithms_of(frame)

    def figure_item(caption: str, rows: pd.DataFrame, key: str, notes: list[str]) -> Item:
        figure = trends.against(rows, key, title.on_axis, looks, within)
        add_footnote(figure, quantity.executed)
        return Item(section, name, caption, figure, notes)

    def means_item(caption: str, rows: pd.DataFrame, key: str, notes: list[str]) -> Item:
        """Return the means by `key`. If it joins several keys, the CSV also has the first alone."""
        table = trends.means_table(rows, key, within)
        firsts = dict(zip(map(show, rows[key]), map(show, rows[keys[0]]), strict=True))
        first = {keys[0]: table.iloc[:, 0].map(firsts)}
        return Item(
            section,
            name,
            caption,
            table,
            notes,
            title=title,
            csv_columns=first,
            algorithms=algorithms,
        )

    comparable = _where_set(frame, keys, axes)
    notes = [quantity.note, comparable.note]
    if not comparable.shared:
        apart = [*keys, *(key for key in axes if key not in (*keys, SEED))]
        rows, key = _as_one(frame, [key for key in apart if _varies(frame, key)] or keys)
        caption = f"{title}, for each setting by itself."
        if rows[key].nunique() <= MOST_SETTINGS:
            yield figure_item(caption, rows, key, notes)
        yield means_item(caption, rows, key, notes)
        return
    rows, key = _as_one(comparable.rows, [k for k in keys if _varies(comparable.rows, k)] or keys)
    yield figure_item(f"{title}, by {axis_nouns(key)}.", rows, key, [MEANS, *notes])
    yield means_item(f"{title}, by {key}.", rows, key, notes)
    table = comparisons.level_differences(rows, key)
    if len(table):
        # Profiles share their seeds, but may turn the same draws into other jobs.
        shared = "share their random draws" if "scenario.profile" in keys else "met the same jobs"
        caption = f"{title}: paired differences between levels that {shared}."
        if quantity.is_share:
            title = replace(title, unit="points")
        item = Item(section, f"{name}_differences", caption, table, notes, title=title)
        yield item._replace(in_page=not quantity.brief, algorithms=algorithms)


def _where_set(frame: pd.DataFrame, keys: list[str], axes: Sequence[str]) -> Comparable:
    """Compare all levels; failing that, those at which the first key has a value."""
    comparable = by_level(frame, keys, axes)
    unset = frame[keys[0]].isna()
    if comparable.shared or not unset.any() or frame[keys[0]].nunique() < 2:
        return comparable
    comparable = by_level(frame[~unset], keys, axes)
    return comparable._replace(note=f"{comparable.note} Left out: runs without {keys[0]}.".strip())


def _varies(rows: pd.DataFrame, key: str) -> bool:
    return bool(rows[key].nunique(dropna=False) > 1)


def _as_one(rows: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, str]:
    """Return rows with a column that stands for all `keys`, and its name."""
    if len(keys) == 1:
        return rows, keys[0]
    name = ", ".join(keys)
    texts = rows[keys].map(show).agg(", ".join, axis=1)
    order = texts[rows.sort_values(keys).index].unique()
    return rows.assign(**{name: pd.Categorical(texts, order, ordered=True)}), name


class Swept(NamedTuple):
    """An axis: a key, and those that move with it."""

    keys: list[str]
    levels: pd.Series
    """Each run's level, as an ordered category. A parameter has none where it is not varied."""
    parameter: str | None = None


def swept_in(runs: Runs) -> list[Swept]:
    """Return the axes of the jobsets, and then the parameters."""
    frame = runs.frame
    found = []
    if runs.axes:
        for keys in tied_axes(frame, runs.axes):
            if keys != [SEED]:
                found.append(Swept(keys, _levels(frame[keys[0]], frame["jobs"])))
    for key in sorted({key for keys in runs.varied.values() for key in keys}):
        rows = frame[frame["algorithm"].isin([a for a in runs.varied if key in runs.varied[a]])]
        absent = 0 if key in MARGINS else None
        values = {text: json.loads(text).get(key, absent) for text in rows["params"].unique()}
        plain = {text: _plain(value) for text, value in values.items()}
        levels = _levels(rows["params"].map(plain), rows["jobs"]).reindex(frame.index)
        if levels.nunique() > 1:
            found.append(Swept([key if key in MARGINS else f"params.{key}"], levels, key))
    return found


def _plain(value: Any) -> Any:
    return value if isinstance(value, int | float) else show(value)


def _levels(values: pd.Series, jobs: pd.Series) -> pd.Series:
    """Order numbers by value, and names by their jobsets' size, as the figures of trends do."""
    names = values.map(show)
    by = values.astype(float) if pd.api.types.is_numeric_dtype(values) else jobs
    order = by.groupby(names).mean().sort_values(kind="stable").index
    return names.astype(pd.CategoricalDtype(order, ordered=True))
