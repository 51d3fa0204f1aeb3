"""Chooses the figures and tables of a sweep's executions."""

from collections.abc import Iterable, Iterator

import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.executions import gated, setting_text, varying
from sweep.analysis.runs import MARGINS, Runs, margin_text
from sweep.analysis.summary import (
    across_executions,
    execution_notes,
    realized_means,
    realized_table,
)
from sweep.report.figures import comparisons, realized
from sweep.report.figures.realized import (
    MISSED,
    PLANNED,
    PLANNED_MJ,
    REALIZED,
    REALIZED_MJ,
    Measure,
)
from sweep.report.page.item import Item

SECTION = "Execution"
MEANS = "Means with 95 % intervals, over the points that all have, weighted alike."
SCALE = "The scale of misses is linear to 1 %, and logarithmic above."


def execution_items(runs: Runs) -> Iterator[Item]:
    """Yield nothing for a sweep without executions."""
    if runs.executed.empty:
        return
    means, keys = realized_means(runs), varying(runs.executed)
    rows = means.to_dict("records")
    marked = {row["family"]: gated(row, row["family"]) for row in rows if gated(row, "")}
    means["series"] = [marked.get(family, family) for family in means["family"]]
    means["margin"] = [margin_text(row) or "no margin" for row in rows]
    means["panel"] = [setting_text(row, keys or None) for row in rows]
    has_ratio = runs.executed["realized_ratio"].notna().any()
    planned, gain = (PLANNED, REALIZED) if has_ratio else (PLANNED_MJ, REALIZED_MJ)

    alike = across_executions(runs)
    if not alike.shared:
        yield realized_item(runs, means)
        return
    for item in _compared(runs, means, keys, planned, gain):
        said = alike.note in item.caption
        yield item if said else item._replace(caption=f"{item.caption} {alike.note}")
    if len(table := _differences(alike.rows, keys, has_ratio)):
        unit = "points of the bound" if has_ratio else "mJ"
        caption = f"Realized saving, in {unit}: paired differences. {alike.note}".strip()
        yield Item(SECTION, "realized_differences", caption, table)


def realized_item(runs: Runs, means: pd.DataFrame) -> Item:
    """Return the table of `realized_means`."""
    over = MEANS if across_executions(runs).shared else "Each mean is over its own points."
    table = realized_table(means, varying(runs.executed))
    return Item(SECTION, "realized", " ".join([over, *execution_notes(runs)]), table)


def _differences(rows: pd.DataFrame, keys: list[str], has_ratio: bool) -> pd.DataFrame:
    """Pair each variant's execution settings and margins with its first."""
    value = 100 * rows["realized_ratio"] if has_ratio else rows["realized_energy_mj"]
    firsts = rows.drop_duplicates(["setting", "rank"]).to_dict("records")
    names = {
        (row["setting"], row["rank"]): f"{setting_text(row, keys)} {margin_text(row)}".strip()
        or "no margin"
        for row in firsts
    }
    texts = [names[key] for key in zip(rows["setting"], rows["rank"], strict=True)]
    levels = pd.Categorical(texts, list(dict.fromkeys(names.values())), ordered=True)
    rows = rows.assign(value=value, label=rows["family"], setting=levels)
    return comparisons.level_differences(rows.dropna(subset="value"), "setting")


def _compared(
    runs: Runs, means: pd.DataFrame, keys: list[str], planned: Measure, gain: Measure
) -> Iterator[Item]:
    caption = f"On the diagonal, a schedule realizes all that it planned. {MEANS}"
    figures = realized.one_against_another(means, planned, gain)
    yield from _numbered("realized_by_planned", caption, figures)
    caption = f"Higher and further left is better. {SCALE}"
    figures = realized.one_against_another(means, MISSED, gain)
    yield from _numbered("realized_by_missed", caption, figures)
    yield realized_item(runs, means)

    for key, along, trend in _trends(means, keys):
        for name, measure, caption in (("realized", gain, MEANS), ("missed", MISSED, SCALE)):
            figures = realized.against_key(trend, key, measure)
            yield from _numbered(f"{name}_by_{key}", caption + along, figures)
        ordered = trend.sort_values(["series", "panel", key], key=_as_met, kind="stable")
        table = realized_table(ordered, keys)
        yield Item(SECTION, f"realized_by_{key}", f"Realized and missed, by {key}.", table)


def _trends(means: pd.DataFrame, keys: list[str]) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield each swept key, a remark, and rows with a `panel` for each value of the others."""
    margins = [key for key in MARGINS if means[key].nunique() > 1]
    for key in keys:
        rows = means if key == "factors" else means[means[key].notna()]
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
        yield key, f" Varied with it: {', '.join(tied)}." if tied else "", rows.assign(panel=titles)
    if margins:
        ordered = means.sort_values(["setting", *MARGINS], kind="stable")
        yield margins[0] if len(margins) == 1 else "margin", "", ordered


def _as_met(column: pd.Series) -> pd.Series:
    return pd.Series(column.factorize()[0], column.index)


def _numbered(name: str, caption: str, figures: Iterable[Axes]) -> Iterator[Item]:
    for number, axes in enumerate(figures, 1):
        yield Item(SECTION, name if number == 1 else f"{name}_{number}", caption, axes)
