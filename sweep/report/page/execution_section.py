"""Chooses the figures and tables of a sweep's executions."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.means import Means, compared
from sweep.analysis.measure import EXECUTIONS, Measure, Role
from sweep.analysis.measures import distinct, score_of, with_role
from sweep.analysis.observations import gated, setting_text, varying
from sweep.analysis.runs import MARGINS, Runs, margin_text
from sweep.analysis.summary import executed_summary, execution_notes
from sweep.console.formats import show
from sweep.plan.executions import READERS
from sweep.report.figures import comparisons, estimates
from sweep.report.page.item import Item
from sweep.report.page.quantities import on_axis, title_of
from sweep.report.tables.means import executed_table

SECTION = "Execution"
MEANS = "Means with 95 % intervals, over the points that all have, weighted alike."
SCALE = "The scale of misses is linear to 1 %, and logarithmic above."
_PAIRED = ["setting", "rank", "label", "family", "value", "unit", "stratum"]


def execution_items(runs: Runs, asked: Sequence[Measure] = ()) -> Iterator[Item]:
    """Yield nothing for a sweep without executions."""
    if runs.executed.empty:
        return
    means = executed_summary(runs, asked)
    alike = compared(runs, runs.executed)
    if not alike.shared:
        yield realized_item(runs, means, asked)
        return
    for item in _compared(runs, means, asked):
        said = alike.note in item.caption
        yield item if said else item._replace(caption=f"{item.caption} {alike.note}")
    score = score_of(runs.executed, realized=True)
    name = "realized_differences"
    for what, table in _differences(score.shown(alike.rows), varying(runs.executed)):
        caption = f"{score.title}: paired differences {what}, in {score.difference_unit}."
        caption = f"{caption} {alike.note}".strip()
        yield Item(SECTION, name, caption, table, measure=score.title, unit=score.difference_unit)
        if score.name not in {each.name for each in asked}:
            break
        name = "realized_differences_by_setting"


def realized_item(runs: Runs, means: Means, asked: Sequence[Measure]) -> Item:
    """Return the table of `executed_summary`."""
    what = "What each schedule realizes and misses, beside what it planned."
    over = MEANS if means.shared else "Each mean is over its own points."
    table = executed_table(means.table, varying(runs.executed), asked)
    return Item(SECTION, "realized", " ".join([what, over, *execution_notes(runs, means)]), table)


def _differences(rows: pd.DataFrame, keys: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the differences between margins and between settings, each with the other fixed."""
    rows = rows[list(dict.fromkeys([*_PAIRED, *MARGINS, *keys]))]
    settings = {n: setting_text(own.iloc[0], keys) for n, own in rows.groupby("setting")}
    firsts = rows.drop_duplicates("rank").sort_values(list(MARGINS)).to_dict("records")
    margins = {row["rank"]: margin_text(row) or "no margin" for row in firsts}
    by_margin = rows.assign(label=rows["family"], margin=_levels(rows["rank"], margins))
    parts = []
    for setting, own in by_margin.groupby("setting"):
        if len(table := comparisons.level_differences(own, "margin")):
            if len(settings) > 1:
                table.insert(0, "setting", settings[setting])
            parts.append(table)
    if parts:
        yield "between margins under the same setting", pd.concat(parts, ignore_index=True)
    by_setting = rows.assign(setting=_levels(rows["setting"], settings))
    if len(table := comparisons.level_differences(by_setting, "setting")):
        yield "between execution settings", table


def _levels(numbers: pd.Series, names: dict[int, str]) -> pd.Series:
    order = pd.CategoricalDtype(list(dict.fromkeys(names.values())), ordered=True)
    return numbers.map(names).astype(order)


def _compared(runs: Runs, means: Means, asked: Sequence[Measure]) -> Iterator[Item]:
    keys = varying(runs.executed)
    drawn = _for_drawing(means.table, keys)
    planned = score_of(runs.executed)
    risk = with_role(Role.RISK, realized=True)
    score = score_of(runs.executed, realized=True)
    word = with_role(Role.SCORE, realized=True).word

    caption = f"{score.title}, against what was planned. On the diagonal, a schedule realizes all"
    title = f"Planned, {planned.title.partition(', ')[2]}"
    figures = estimates.one_against_another(drawn, planned, score, title)
    yield from _numbered(f"{word}_by_planned", f"{caption} that it planned. {MEANS}", figures)
    caption = f"{score.title}, against the realized misses. Higher and further left is better."
    figures = estimates.one_against_another(drawn, risk, score, risk.title)
    yield from _numbered(f"{word}_by_{risk.word}", f"{caption} {SCALE}", figures)
    yield realized_item(runs, means, asked)

    for key, column, remark, trend in _trends(drawn, keys):
        for measure in distinct([score, *(each for each in asked if not each.of_plan)]):
            own = measure.word + "_executed" * (EXECUTIONS not in measure.needs)
            title = title_of(measure, realized=True)
            caption = f"{title}, by {column}. {SCALE if measure is risk else MEANS}{remark}"
            figures = estimates.against_key(trend, column, replace(measure, title=on_axis(title)))
            name = f"{word if measure.name == score.name else own}_by_{key}"
            yield from _numbered(name, caption, figures)


def _for_drawing(means: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Add each row's `series`, which gives its colour; its `margin`; and its `panel`."""
    rows = means.to_dict("records")
    marked = {row["family"]: gated(row, row["family"]) for row in rows if gated(row, "")}
    return means.assign(
        series=[marked.get(family, family) for family in means["family"]],
        margin=[margin_text(row) or "no margin" for row in rows],
        panel=[setting_text(row, keys or None) for row in rows],
    )


def _trends(means: pd.DataFrame, keys: list[str]) -> Iterator[tuple[str, str, str, pd.DataFrame]]:
    """Yield each swept key, the column to plot along, a remark, and the rows.

    The column stands for the key and those that move with it. Other keys set the `panel`.
    """
    seen: list[set[str]] = []
    margins = [key for key in MARGINS if means[key].nunique() > 1]
    for key in keys:
        rows = means if key in READERS else means[means[key].notna()]
        if rows[key].nunique(dropna=False) < 2:
            continue
        # A key that only moves with this one would leave a single point in each panel.
        free = rows.groupby(key, dropna=False)[keys].nunique(dropna=False).max() > 1
        others = [other for other in keys if free[other]]
        titles = [
            f"{setting_text(row, others)} {row['margin'] if margins else ''}".strip()
            for row in rows.to_dict("records")
        ]
        tied = [other for other in varying(rows) if other not in (key, *others)]
        if {key, *tied} in seen:
            continue
        seen.append({key, *tied})
        remark = ""
        column = ", ".join([key, *tied])
        rows = rows.assign(panel=titles)
        if tied:
            rows = rows.sort_values(key, kind="stable")
            rows[column] = rows[[key, *tied]].map(show).agg(", ".join, axis=1)
        moves = rows.groupby("panel")[key].transform("nunique", dropna=False) > 1
        if moves.any() and not moves.all():
            remark += " Settings that have only one value of it are left out."
            rows = rows[moves]
        yield key, column, remark, rows
    if margins:
        ordered = means.sort_values(["setting", *MARGINS], kind="stable")
        key = margins[0] if len(margins) == 1 else "margin"
        yield key, key, "", ordered


def _numbered(name: str, caption: str, figures: Iterable[Axes]) -> Iterator[Item]:
    for number, axes in enumerate(figures, 1):
        yield Item(SECTION, name if number == 1 else f"{name}_{number}", caption, axes)
