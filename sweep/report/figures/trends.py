"""Means against one swept key as lines, against two as heat maps, and runtime against size."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from sweep.analysis.runs import MARGINS, Runs, variant_label
from sweep.analysis.statistics.common_settings import mean_of, tied_axes
from sweep.analysis.statistics.estimates import ANY, INTERVAL, Range
from sweep.console.formats import DIGITS, decimals_for, show
from sweep.report.figures.labels import wrapped
from sweep.report.figures.looks import Look, tag_of
from sweep.report.figures.style import add_legend, new_axes, numeric_ticks, panels, plain_log_scale
from sweep.report.wording import axis_words, words

MOST_TICKS = 10
MOST_WRITTEN = 6


def levels_of(frame: pd.DataFrame, key: str) -> pd.Series:
    """Return the column `key` as ordered categories: numbers by value, and text by jobs."""
    column = frame[key]
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    if pd.api.types.is_numeric_dtype(column) and column.notna().all():
        return column.astype(pd.CategoricalDtype(sorted(column.unique()), ordered=True))
    texts = column.map(show)
    by_size = frame["jobs"].groupby(texts).mean().sort_values(kind="stable")
    return texts.astype(pd.CategoricalDtype(by_size.index, ordered=True))


def means_table(frame: pd.DataFrame, key: str, within: Range) -> pd.DataFrame:
    """Return each label's mean `value` at each level of `key`, in the order of the figure."""
    labels = frame["label"].astype(pd.CategoricalDtype(frame["label"].unique()))
    groups = frame.groupby([levels_of(frame, key), labels], observed=True)
    rows = [
        (show(level), label, *mean_of(runs, "value", within)) for (level, label), runs in groups
    ]
    return pd.DataFrame(rows, columns=[f"{key} ", "algorithm", "mean", *INTERVAL, "runs"])


def against(
    frame: pd.DataFrame, key: str, name: str, looks: dict[str, Look], within: Range = ANY
) -> Axes:
    """Draw each label's mean `value`, with its 95 % interval, at each value of the column `key`."""
    title, ticks = axis_words(frame, key)
    axes = new_axes(title, name)
    levels = levels_of(frame, key)
    order = levels.cat.categories
    numeric = pd.api.types.is_numeric_dtype(order)
    places = levels.astype(float) if numeric else levels.cat.codes
    for label, group in frame.assign(x=places).groupby("label", sort=False):
        means = {x: mean_of(runs, "value", within) for x, runs in group.groupby("x")}
        bars = np.transpose([each.bars for each in means.values()])
        line = looks[label].style(elinewidth=0.7)
        if not numeric:
            line["linestyle"] = ""
        axes.errorbar(list(means), [each.mean for each in means.values()], bars, **line)
    if not numeric:
        names = [wrapped(ticks.get(level, level)) for level in order]
        turned: Any = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 45 else {}
        axes.set_xticks(range(len(order)), names, **turned)
        axes.set_xlim(-0.5, len(order) - 0.5)
    else:
        numeric_ticks(axes, order, ticks)
    add_legend(axes, {label: looks[label] for label in frame["label"].unique()})
    return axes


def by_parameter(runs: Runs, frame: pd.DataFrame) -> Iterator[tuple[str, list[str], pd.DataFrame]]:
    """Yield each swept parameter, the keys of the axis that it belongs to, and its runs.

    Those have the keys as columns, and are labelled by what else sets them apart.
    """
    swept = {key for keys in runs.varied.values() for key in keys}
    varied = [*sorted(swept - set(MARGINS)), *(key for key in MARGINS if key in swept)]
    columns = {key if key in MARGINS else f"params.{key}": key for key in varied}
    for column, key in columns.items():
        names = [name for name, keys in runs.varied.items() if key in keys]
        rows = frame[frame["algorithm"].isin(names)]
        params = [json.loads(text) for text in rows["params"]]
        own = [c for c in columns if any(columns[c] in runs.varied[name] for name in names)]
        rows = rows.assign(**{c: _values(params, columns[c]) for c in own if c not in MARGINS})
        for axis in (axis for axis in tied_axes(rows, [*own, *runs.axes]) if column in axis):
            tied = [columns[each] for each in axis if each in columns]
            labels = [
                variant_label(name, values, runs.varied[name], without=tied)
                for name, values in zip(rows["algorithm"], params, strict=True)
            ]
            yield column, axis, rows.assign(label=labels)


def _values(params: list[dict[str, Any]], key: str) -> list[Any]:
    values = [own.get(key) for own in params]
    return values if all(type(v) in (int, float) for v in values) else list(map(show, values))


def runtime_scaling(frame: pd.DataFrame, looks: dict[str, Look]) -> tuple[Axes, pd.DataFrame]:
    """Draw mean runtime against jobs, and fit `runtime ~ jobs ** exponent`, both by `weight`."""
    axes = new_axes("Jobs (legend: the fitted exponent of jobs)", "Runtime, s")
    fits = []
    legend = {}
    for label, group in frame.groupby("label", sort=False):
        sums = group.assign(runtime_s=group["runtime_s"] * group["weight"]).groupby("jobs")
        means = sums["runtime_s"].sum() / sums["weight"].sum()
        axes.plot(means.index, means, **looks[label].style(linestyle=""))
        if len(means) < 2:
            legend[label] = looks[label]
            continue
        x = np.log(group["jobs"].astype(float))
        y = np.log(group["runtime_s"])
        scale = np.sqrt(group["weight"])
        (slope, intercept), covariance = np.polyfit(x, y, 1, w=scale, cov="unscaled")
        residual = ((scale * (y - intercept - slope * x)) ** 2).sum() / (len(x) - 2 or np.nan)
        axes.plot(
            means.index,
            np.exp(intercept) * means.index**slope,
            **looks[label].style(marker=""),
        )
        legend[f"{label} ({slope:.2f})"] = looks[label]
        fits.append((label, slope, np.sqrt(residual * covariance[0, 0]), len(group)))
    sizes = sorted(frame["jobs"].unique())
    plain_log_scale(axes, "x", sizes[:: math.ceil(len(sizes) / 6)])
    plain_log_scale(axes, "y")
    add_legend(axes, legend)
    return axes, pd.DataFrame(fits, columns=["algorithm", "exponent", "standard error", "runs"])


def heat_maps(
    means: pd.DataFrame, across: str, up: str, title: str, algorithms: dict[str, str]
) -> Axes:
    """Draw each `algorithm`'s `mean` over the categories `x` and `y`, on one scale of colours."""
    xs, ys = (list(means[axis].cat.remove_unused_categories().cat.categories) for axis in "xy")
    x_places, x_names = _ticks(across, xs)
    turned = sum(map(len, x_names)) > 24
    rows = means.assign(panel=means["algorithm"])
    x_title, y_title = (wrapped(words().title(key)) for key in (across, up))
    [plots] = panels(rows, x_title, y_title, 0.8 if turned else 0.3)
    scale = Normalize(means["mean"].min(), means["mean"].max())
    decimals = _decimals(means["mean"].abs().max())
    for axes, own in plots:
        grid = own.pivot(index="y", columns="x", values="mean").reindex(index=ys, columns=xs)
        edges = np.arange(len(xs) + 1) - 0.5, np.arange(len(ys) + 1) - 0.5
        mesh = axes.pcolormesh(*edges, grid.to_numpy(float), norm=scale, cmap="viridis")
        for (row, column), mean in np.ndenumerate(grid.to_numpy(float)):
            if max(len(xs), len(ys) / 2) <= MOST_WRITTEN and not np.isnan(mean):
                colour = "black" if scale(mean) > 0.55 else "white"
                place: Any = {"ha": "center", "va": "center", "in_layout": False}
                axes.text(column, row, f"{mean:.{decimals}f}", color=colour, size=6.5, **place)
        slant: Any = {"rotation": 30, "ha": "right"} if turned else {}
        axes.set_xticks(x_places, x_names, **slant)
        axes.set_yticks(*_ticks(up, ys))
        axes.grid(False)
        for part in (mesh, axes.title, *axes.texts):
            part.set_gid(tag_of(algorithms[own["algorithm"].iloc[0]]))
    bar: Any = plots[0][0].figure.colorbar(mesh, ax=[axes for axes, _ in plots], label=title)
    bar.outline.set_visible(False)
    return plots[0][0]


def _decimals(largest: float) -> int:
    """Return the decimals that leave the largest value two digits at least, and fit a cell."""
    return 0 if largest >= 1000 else max(1, decimals_for(largest) - (DIGITS - 2))


def _ticks(key: str, levels: list[str]) -> tuple[range, list[str]]:
    places = range(0, len(levels), math.ceil(len(levels) / MOST_TICKS))
    return places, [wrapped(words().value(key, levels[place])) for place in places]
