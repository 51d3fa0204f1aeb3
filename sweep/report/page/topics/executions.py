"""Chooses the figures and tables of a sweep's executions."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.measures.available import score_of, titled
from sweep.analysis.measures.catalogue import distinct, with_role
from sweep.analysis.measures.measure import EXECUTIONS, Measure, Role
from sweep.analysis.measures.observations import (
    setting_keys,
    setting_text,
    varying,
    with_start_rule,
)
from sweep.analysis.runs import MARGINS, Runs, margin_text
from sweep.analysis.statistics.estimates import INTERVAL
from sweep.analysis.statistics.means import Means, compared
from sweep.analysis.summary import executed_summary, execution_notes, realized_measures
from sweep.console.formats import show
from sweep.plan.executions import READERS
from sweep.report.figures import comparisons, estimates
from sweep.report.figures.estimates import NO_MARGIN
from sweep.report.page.item import Item, numbered_name, shown_if, with_note
from sweep.report.tables.means import (
    REALIZED_RATIO_HEADINGS,
    columns_in_words,
    executed_table,
    intervals_of,
    share_columns,
)
from sweep.report.titles import title_of
from sweep.report.wording import axis_nouns

SECTION = "Execution"
MEANS = "Means with 95 % intervals, over the points that all have, weighted alike."
SCALE = "The scale of misses is linear to 1 %, and logarithmic above."
_PAIRED = ["setting", "rank", "label", "family", "value", "unit", "stratum"]


def execution_items(runs: Runs, asked: Sequence[Measure] = ()) -> Iterator[Item]:
    """Yield what the schedules realize and miss, if any were executed."""
    if runs.executed.empty:
        return
    means = executed_summary(runs, asked)
    comparable = compared(runs, runs.executed)
    if not comparable.shared:
        yield realized_item(runs, means, asked)
        return
    keys = varying(runs.executed)
    drawn = _for_drawing(means.table, keys)
    yield from with_note(comparable.note, _scatter_plots(runs, drawn))
    yield realized_item(runs, means, asked)  # Its caption has the note from `means`.
    yield from with_note(comparable.note, _trend_items(runs, drawn, keys, asked))
    score = score_of(runs.executed, realized=True)
    is_asked = score.name in {each.name for each in asked}
    yield from with_note(comparable.note, _differences(score, comparable.rows, keys, is_asked))


def realized_item(runs: Runs, means: Means, asked: Sequence[Measure]) -> Item:
    """Return the table of `executed_summary`."""
    caption = "What each schedule realizes and misses, beside what it planned."
    over = MEANS if means.shared else "Each mean is over its own points."
    notes = [over, *execution_notes(runs, means)]
    return _means_item("realized", caption, runs, means.table, asked, notes)


def _means_item(
    name: str,
    caption: str,
    runs: Runs,
    means: pd.DataFrame,
    asked: Sequence[Measure],
    notes: Sequence[str] = (),
) -> Item:
    """Return a table of some means. Its CSV file also has the keys that do not vary."""
    table = executed_table(means, varying(runs.executed), asked)
    setting = {key: list(means[key]) for key in setting_keys(runs.executed)}
    measures = [titled(each, runs.executed) for each in realized_measures(asked)]
    planned = score_of(runs.executed)
    titles = {f"planned {planned.symbol}": replace(planned, noun=f"{planned.noun} as planned")}
    titles |= {each.heading: each for each in measures}
    titles = {heading: each for heading, each in titles.items() if heading in table}
    notes = [*notes, columns_in_words(titles)]
    more = dict.fromkeys(REALIZED_RATIO_HEADINGS) | setting | share_columns(titles)
    intervals = intervals_of(realized_measures(asked))
    return Item(SECTION, name, caption, table, notes, intervals=intervals, csv_columns=more)


def _differences(
    score: Measure, rows: pd.DataFrame, keys: list[str], is_asked: bool
) -> Iterator[Item]:
    """Yield the differences from the first setting and margin, and those with either one fixed."""

    def item(suffix: str, what: str, table: pd.DataFrame, in_page: bool) -> Item:
        unit = score.difference_unit
        caption = f"{score.title}: paired differences {what}, in {unit}."
        name = f"realized_differences{suffix}"
        title = replace(title_of(score, realized=True), unit=unit)
        return Item(SECTION, name, caption, table, in_page=in_page, title=title)

    rows = score.shown(rows)[list(dict.fromkeys([*_PAIRED, *MARGINS, *keys]))]
    settings = {n: setting_text(own.iloc[0], keys) for n, own in rows.groupby("setting")}
    firsts = rows.drop_duplicates("rank").sort_values(list(MARGINS)).to_dict("records")
    margins = {row["rank"]: margin_text(row) for row in firsts}
    margin_names = {rank: text or NO_MARGIN for rank, text in margins.items()}
    rows = rows.assign(
        noise=_levels(rows["setting"], settings), margin=_levels(rows["rank"], margin_names)
    )
    families = rows.assign(label=rows["family"])
    by_margin = _between_margins(families)
    by_setting = comparisons.level_differences(rows.assign(setting=rows["noise"]), "setting")

    pairs = zip(rows["setting"], rows["rank"], strict=True)
    names = [f"{settings[number]} {margins[rank]}".strip() or NO_MARGIN for number, rank in pairs]
    families["setting"] = pd.Categorical(names, list(dict.fromkeys(names)), ordered=True)
    table = comparisons.level_differences(families, "setting")
    if len(table):
        what = "from the first execution setting and margin"
        from_first = item("", what, table, in_page=by_margin.empty)
        if len(by_margin):
            from_first = from_first._replace(csv_columns=_margins_of(table, families, by_margin))
        yield from_first
    if len(by_margin):
        if len(settings) == 1:
            by_margin = by_margin.drop(columns="setting")
        yield item("_by_margin", "between margins under the same setting", by_margin, in_page=True)
        if len(by_setting):
            yield item("_by_setting", "between execution settings", by_setting, in_page=is_asked)


def _between_margins(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the differences between the values of `margin`, under each value of `noise`."""
    parts = []
    for noise, own in rows.groupby("noise", observed=True):
        table = comparisons.level_differences(own, "margin")
        if len(table):
            table.insert(0, "setting", str(noise))
            parts.append(table)
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _margins_of(
    table: pd.DataFrame, rows: pd.DataFrame, by_margin: pd.DataFrame
) -> dict[str, pd.Series]:
    """Return the margin of each of a table's rows, and what it gains under the same setting."""
    parts = rows.drop_duplicates("setting")[["setting", "noise", "margin"]].astype("str")
    parts.columns = ["setting ", "setting", "margin "]
    found = table[["setting ", "algorithm"]].merge(parts, "left").merge(by_margin, "left")
    headings = {
        "setting": "execution setting",
        "margin ": "margin",
        "less": "less margin",
        "difference": "margin difference",
        INTERVAL.low: "margin from",
        INTERVAL.high: "margin to",
    }
    return {heading: found[column] for column, heading in headings.items()}


def _levels(numbers: pd.Series, names: dict[int, str]) -> pd.Series:
    order = pd.CategoricalDtype(list(dict.fromkeys(names.values())), ordered=True)
    return numbers.map(names).astype(order)


def _scatter_plots(runs: Runs, drawn: pd.DataFrame) -> Iterator[Item]:
    """Yield the realized score against the planned one, and against the misses."""
    planned = score_of(runs.executed)
    risk = with_role(Role.RISK, realized=True)
    score = score_of(runs.executed, realized=True)
    word = with_role(Role.SCORE, realized=True).word

    caption = f"{score.title}, against what was planned."
    diagonal = "On the diagonal, a schedule realizes all that it planned."
    title = f"{planned.noun} as planned, {planned.shown_unit}"
    figures = estimates.one_against_another(drawn, planned, score, title)
    yield from _numbered(f"{word}_by_planned", caption, figures, [diagonal, MEANS])
    caption = f"{score.title}, against the realized misses."
    notes = ["Higher and further left is better.", SCALE]
    figures = estimates.one_against_another(drawn, risk, score, risk.title)
    yield from _numbered(f"{word}_by_{risk.word}", caption, figures, notes)


def _trend_items(
    runs: Runs, drawn: pd.DataFrame, keys: list[str], asked: Sequence[Measure]
) -> Iterator[Item]:
    """Yield the realized means along each execution key and margin."""
    risk = with_role(Role.RISK, realized=True)
    score = score_of(runs.executed, realized=True)
    word = with_role(Role.SCORE, realized=True).word
    wanted = distinct([score, *(each for each in asked if not each.of_plan)])
    for key, column, leads, trend in _trends(drawn, keys):
        moving, remark = _moving(trend, key) if key in keys else (trend, "")
        for measure in distinct([*wanted, risk]):
            if measure.name == score.name:
                own = word
            else:
                own = measure.word if EXECUTIONS in measure.needs else f"{measure.word}_executed"
            title = title_of(measure, realized=True)
            caption = f"{title}, by {axis_nouns(column)}."
            notes = [SCALE if measure is risk else MEANS, remark]
            figures = estimates.against_key(moving, column, measure, title.on_axis)
            numbered = _numbered(f"{own}_by_{key}", caption, figures, notes)
            yield from shown_if(leads and measure in wanted, numbered)
        ordered = trend.sort_values(
            ["series", "panel", key], key=_order_of_appearance, kind="stable"
        )
        caption = f"What each schedule realizes and misses, by {key}."
        yield _means_item(f"{word}_by_{key}", caption, runs, ordered, asked)._replace(in_page=False)


def _order_of_appearance(column: pd.Series) -> pd.Series:
    return pd.Series(column.factorize()[0], column.index)


def _moving(rows: pd.DataFrame, key: str) -> tuple[pd.DataFrame, str]:
    """Return the panels in which a key has several values, and a remark if there are others."""
    moves = rows.groupby("panel")[key].transform("nunique", dropna=False) > 1
    if moves.any() and not moves.all():
        return rows[moves], "Settings that have only one value of it are left out."
    return rows, ""


def _for_drawing(means: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Add each row's `series`, which gives its colour; its `margin`; and its `panel`."""
    rows = means.to_dict("records")
    replaced = (row for row in rows if row["ran"] != row["start"])
    marked = {row["family"]: with_start_rule(row, row["family"]) for row in replaced}
    return means.assign(
        series=[marked.get(family, family) for family in means["family"]],
        margin=[margin_text(row) or NO_MARGIN for row in rows],
        panel=[setting_text(row, keys or None) for row in rows],
    )


def _trends(means: pd.DataFrame, keys: list[str]) -> Iterator[tuple[str, str, bool, pd.DataFrame]]:
    """Yield each swept key, the column to plot along, whether the key leads it, and the rows.

    The column stands for the key and those that move with it, of which the first leads. Other keys
    set the `panel`.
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
        leads = {key, *tied} not in seen
        seen.append({key, *tied})
        column = ", ".join([key, *tied])
        rows = rows.assign(panel=titles)
        if tied:
            rows = rows.sort_values(key, kind="stable")
            rows[column] = rows[[key, *tied]].map(show).agg(", ".join, axis=1)
        yield key, column, leads, rows
    if margins:
        ordered = means.sort_values(["setting", *MARGINS], kind="stable")
        key = margins[0] if len(margins) == 1 else "margin"
        yield key, key, True, ordered


def _numbered(name: str, caption: str, figures: Iterable[Axes], notes: list[str]) -> Iterator[Item]:
    for number, axes in enumerate(figures, 1):
        yield Item(SECTION, numbered_name(name, number), caption, axes, notes)
