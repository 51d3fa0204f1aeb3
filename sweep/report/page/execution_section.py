"""Chooses the figures and tables of a sweep's executions."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.means import Means, compared
from sweep.analysis.measure import Measure, Role
from sweep.analysis.measures import distinct, score_of, with_role
from sweep.analysis.observations import gated, setting_text, varying
from sweep.analysis.runs import MARGINS, Runs, margin_text
from sweep.analysis.summary import executed_summary, execution_notes
from sweep.plan.executions import READERS
from sweep.report.figures import comparisons, estimates
from sweep.report.page.item import Item
from sweep.report.tables.means import executed_table

SECTION = "Execution"
MEANS = "Means with 95 % intervals, over the points that all have, weighted alike."
SCALE = "The scale of misses is linear to 1 %, and logarithmic above."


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
    if len(table := _differences(score.shown(alike.rows), varying(runs.executed))):
        caption = (
            f"The realized value, in {score.difference_unit}: paired differences. {alike.note}"
        )
        yield Item(SECTION, "realized_differences", caption.strip(), table)


def realized_item(runs: Runs, means: Means, asked: Sequence[Measure]) -> Item:
    """Return the table of `executed_summary`."""
    over = MEANS if means.shared else "Each mean is over its own points."
    table = executed_table(means.table, varying(runs.executed), asked)
    return Item(SECTION, "realized", " ".join([over, *execution_notes(runs, means)]), table)


def _differences(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Pair each variant's execution settings and margins with its first."""
    firsts = rows.drop_duplicates(["setting", "rank"]).to_dict("records")
    names = {
        (row["setting"], row["rank"]): f"{setting_text(row, keys)} {margin_text(row)}".strip()
        or "no margin"
        for row in firsts
    }
    texts = [names[key] for key in zip(rows["setting"], rows["rank"], strict=True)]
    levels = pd.Categorical(texts, list(dict.fromkeys(names.values())), ordered=True)
    rows = rows.assign(label=rows["family"], setting=levels)
    return comparisons.level_differences(rows, "setting")


def _compared(runs: Runs, means: Means, asked: Sequence[Measure]) -> Iterator[Item]:
    keys = varying(runs.executed)
    drawn = _for_drawing(means.table, keys)
    planned = score_of(runs.executed)
    risk = with_role(Role.RISK, realized=True)
    score = score_of(runs.executed, realized=True)
    word = with_role(Role.SCORE, realized=True).word

    caption = f"On the diagonal, a schedule realizes all that it planned. {MEANS}"
    title = f"Planned, {planned.title.partition(', ')[2]}"
    figures = estimates.one_against_another(drawn, planned, score, title)
    yield from _numbered(f"{word}_by_planned", caption, figures)
    caption = f"Higher and further left is better. {SCALE}"
    figures = estimates.one_against_another(drawn, risk, score, risk.title)
    yield from _numbered(f"{word}_by_{risk.word}", caption, figures)
    yield realized_item(runs, means, asked)

    for key, along, trend in _trends(drawn, keys):
        for measure in distinct([score, risk, *(each for each in asked if not each.of_plan)]):
            name = f"{word if measure is score else measure.word}_by_{key}"
            caption = SCALE if measure is risk else MEANS
            yield from _numbered(name, caption + along, estimates.against_key(trend, key, measure))
        ordered = trend.sort_values(["series", "panel", key], key=_as_met, kind="stable")
        table = executed_table(ordered, keys, asked)
        yield Item(SECTION, f"{word}_by_{key}", f"Realized and missed, by {key}.", table)


def _for_drawing(means: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Add each row's `series`, which gives its colour; its `margin`; and its `panel`."""
    rows = means.to_dict("records")
    marked = {row["family"]: gated(row, row["family"]) for row in rows if gated(row, "")}
    return means.assign(
        series=[marked.get(family, family) for family in means["family"]],
        margin=[margin_text(row) or "no margin" for row in rows],
        panel=[setting_text(row, keys or None) for row in rows],
    )


def _trends(means: pd.DataFrame, keys: list[str]) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield each swept key, a remark, and rows with a `panel` for each value of the others."""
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
        remark = f" Varied with it: {', '.join(tied)}." if tied else ""
        rows = rows.assign(panel=titles)
        moves = rows.groupby("panel")[key].transform("nunique", dropna=False) > 1
        if moves.any() and not moves.all():
            remark += " Settings that have only one value of it are left out."
            rows = rows[moves]
        yield key, remark, rows
    if margins:
        ordered = means.sort_values(["setting", *MARGINS], kind="stable")
        yield margins[0] if len(margins) == 1 else "margin", "", ordered


def _as_met(column: pd.Series) -> pd.Series:
    return pd.Series(column.factorize()[0], column.index)


def _numbered(name: str, caption: str, figures: Iterable[Axes]) -> Iterator[Item]:
    for number, axes in enumerate(figures, 1):
        yield Item(SECTION, name if number == 1 else f"{name}_{number}", caption, axes)
