"""Means with their intervals, drawn from a table of `Means` with a `panel` for each plot."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.measures.measure import Measure, Role
from sweep.analysis.statistics.estimates import Estimate
from sweep.console.formats import show
from sweep.report.figures.distributions import looks_of
from sweep.report.figures.labels import wrapped
from sweep.report.figures.looks import Look
from sweep.report.figures.style import add_legend, numeric_ticks, panels
from sweep.report.wording import axis_words

NO_MARGIN = "no margin"
"""The value of the column `margin` for a variant that has none."""
_MARGIN_MARKERS = "os^Dv*<>PXph"
_FILLS = ("full", "none", "left", "bottom", "right", "top")
_GREY = "#555555"


def one_against_another(
    means: pd.DataFrame, x: Measure, y: Measure, x_title: str
) -> Iterator[Axes]:
    """Draw a point for each variant. Colour and fill tell the `series`, and shape any margin."""
    looks = _looks(means)
    margins = list(means["margin"].unique())
    if margins == [NO_MARGIN]:
        margins = []
    shapes = {
        margin: Look(_GREY, marker, linestyle="")
        for margin, marker in zip(margins, cycle(_MARGIN_MARKERS))
    }
    if shapes:
        looks = {
            name: Look(look.color, "o", look.gid, "", fillstyle=fill)
            for (name, look), fill in zip(looks.items(), cycle(_FILLS))
        }
    for figure in panels(means, x_title, y.title):
        for axes, rows in figure:
            for row in rows.to_dict("records"):
                look = looks[row["series"]]
                across, up = (row[each.name].scaled(each.scale) for each in (x, y))
                marker = shapes.get(row["margin"], look).marker
                errors = _errors([up]), _errors([across])
                style = look.style(marker=marker, elinewidth=0.5)
                axes.errorbar([across.mean], [up.mean], *errors, **style)
        if x.role is Role.RISK:
            _scale_risk(figure[0][0], "x", _shown(means, x))
        else:
            limits = [*figure[0][0].get_xlim(), *figure[0][0].get_ylim()]
            ends = min(limits), max(limits)
            for axes, _ in figure:
                axes.plot(ends, ends, color=_GREY, linewidth=0.6, linestyle="--", zorder=1)
                axes.set(xlim=ends, ylim=ends)
        add_legend(figure[0][0], looks | shapes)
        yield figure[0][0]


def against_key(
    means: pd.DataFrame, key: str, y: Measure, y_title: str, looks: dict[str, Look] | None = None
) -> Iterator[Axes]:
    """Draw a line for each `series` over the column `key`, by default in its algorithm's look."""
    looks = looks or _looks(means)
    x_title, ticks = axis_words(means, key)
    numeric = pd.api.types.is_numeric_dtype(means[key])
    levels = [] if numeric else list(means[key].map(show).unique())
    means = means.assign(x=means[key] if numeric else means[key].map(show).map(levels.index))
    for figure in panels(means, x_title, y_title, 0.5 if numeric else 1.1):
        for axes, rows in figure:
            for series, line in rows.sort_values("x").groupby("series", sort=False):
                heights = [each.mean for each in _shown(line, y)]
                style = looks[series].style() if numeric else looks[series].style(linestyle=":")
                axes.errorbar(line["x"], heights, _errors(_shown(line, y)), elinewidth=0.7, **style)
            if levels:
                names = [wrapped(ticks[level]) for level in levels]
                axes.set_xticks(range(len(levels)), names, rotation=30, ha="right", size=6.5)
                axes.set_xlim(-0.5, len(levels) - 0.5)
            else:
                numeric_ticks(axes, means["x"], ticks)
        if y.role is Role.RISK:
            _scale_risk(figure[0][0], "y", _shown(means, y))
        add_legend(figure[0][0], looks)
        yield figure[0][0]


def _looks(means: pd.DataFrame) -> dict[str, Look]:
    return looks_of(means.sort_values("rank").assign(label=lambda rows: rows["series"]))


def _shown(means: pd.DataFrame, measure: Measure) -> list[Estimate]:
    return [each.scaled(measure.scale) for each in means[measure.name]]


def _errors(estimates: Any) -> Any:
    return np.transpose([each.bars for each in estimates])


def _scale_risk(axes: Axes, which: str, estimates: list[Estimate]) -> None:
    """Make an axis linear to 1 % and logarithmic above, so that small shares stay apart."""
    tops = np.nan_to_num([each.mean for each in estimates]) + _errors(estimates)[1]
    getattr(axes, f"set_{which}scale")("symlog", linthresh=1, linscale=0.5)
    ticks = [0, 1, 2, 5, 10, 20, 50, 100]
    getattr(axes, f"set_{which}ticks")(ticks, [str(tick) for tick in ticks])
    axes.set(**{f"{which}lim": (-0.1, 1.15 * float(np.clip(tops.max(), 1, 100)))})
