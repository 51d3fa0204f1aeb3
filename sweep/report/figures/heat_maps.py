"""Means over two keys as colours, with a panel for each algorithm."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from sweep.console.formats import DIGITS, decimals_for
from sweep.report.figures.labels import wrapped
from sweep.report.figures.looks import tag_in
from sweep.report.figures.panels import panels

MOST_TICKS = 10
MOST_WRITTEN = 6


def heat_maps(
    means: pd.DataFrame, across: str, up: str, title: str, algorithms: dict[str, str]
) -> Axes:
    """Draw each `algorithm`'s `mean` over the categories `x` and `y`, on one scale of colours."""
    xs, ys = (list(means[axis].cat.remove_unused_categories().cat.categories) for axis in "xy")
    turned = sum(map(len, xs[:: math.ceil(len(xs) / MOST_TICKS)])) > 24
    rows = means.assign(panel=means["algorithm"])
    [plots] = panels(rows, wrapped(across), wrapped(up), 0.8 if turned else 0.3)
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
        axes.set_xticks(*_ticks(xs), **slant)
        axes.set_yticks(*_ticks(ys))
        axes.grid(False)
        for part in (mesh, axes.title, *axes.texts):
            part.set_gid(tag_in(own["algorithm"].iloc[0], algorithms))
    bar: Any = plots[0][0].figure.colorbar(mesh, ax=[axes for axes, _ in plots], label=title)
    bar.outline.set_visible(False)
    return plots[0][0]


def _decimals(largest: float) -> int:
    """Return the decimals that leave the largest value two digits at least, and fit a cell."""
    return 0 if largest >= 1000 else max(1, decimals_for(largest) - (DIGITS - 2))


def _ticks(levels: list[str]) -> tuple[range, list[str]]:
    places = range(0, len(levels), math.ceil(len(levels) / MOST_TICKS))
    return places, [wrapped(levels[place]) for place in places]
