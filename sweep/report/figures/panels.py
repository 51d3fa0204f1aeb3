"""Figures of several small plots with common axes, one for each setting."""

import math
from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sweep.report.figures.labels import wrapped
from sweep.report.figures.style import COLUMN_INCHES

MOST_PANELS = 12

Panels = list[tuple[Axes, pd.DataFrame]]


def panels(
    rows: pd.DataFrame,
    x_label: str,
    y_label: str,
    foot: float = 0.5,
    same_x: bool = True,
    same_y: bool = True,
) -> Iterator[Panels]:
    """Yield as many figures as give each value of the column `panel` a plot, with its rows.

    `foot` is the room for the lowest labels, in inches.
    """
    groups = list(rows.groupby("panel", sort=False))
    for first in range(0, len(groups), MOST_PANELS):
        some = groups[first : first + MOST_PANELS]
        columns = 4 if len(some) in (4, 7, 8) else min(len(some), 3)
        lines = math.ceil(len(some) / columns)
        size = COLUMN_INCHES * min(columns, 2), foot + 2.1 * lines
        figure = Figure(figsize=size, layout="constrained")
        grid = figure.subplots(lines, columns, sharex=same_x, sharey=same_y, squeeze=False).ravel()
        for index in range(len(some), len(grid)):
            grid[index].remove()
            grid[index - columns].tick_params(labelbottom=True)
        for index, (title, _) in enumerate(some):
            grid[index].set_title(wrapped(str(title), 72 * size[0] / columns - 22, 6.5), size=6.5)
            grid[index].set_xlabel(x_label if index + columns >= len(some) else "")
            grid[index].set_ylabel("" if index % columns else y_label)
        yield [(axes, group) for axes, (_, group) in zip(grid, some, strict=False)]
