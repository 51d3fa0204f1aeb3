"""A search's points: what each costs, and what it gives."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes

from sweep.report.figures.style import add_side_legend, new_axes

_MARKS = {
    "misses": ("#777777", "x", 4),
    "meets": ("#0072B2", "o", 4),
    "passed over": ("#E69F00", "v", 5),
    "closest": ("#D55E00", "D", 6),
    "wins": ("#009E73", "*", 11),
}


def points_plot(
    points: pd.DataFrame,
    labels: tuple[str, str],
    limit: float | None,
    curve: Sequence[tuple[float, float]],
    least_possible: float | None,
) -> Axes:
    """Draw each point's `x` and `y` by its `verdict`, with a limit on `y` and what is proven."""
    axes = new_axes(*labels, height=3.0, columns=2)
    handles = {}
    for verdict, (colour, marker, size) in _MARKS.items():
        own = points[points["verdict"] == verdict]
        if len(own):
            [handles[verdict]] = axes.plot(own["x"], own["y"], marker, c=colour, ms=size, zorder=3)
    if limit is not None:
        handles["required"] = axes.axhline(limit, c="#000000", ls=":", lw=0.8)
    if curve:
        x, y = zip(*curve, strict=True)
        [handles["bound"]] = axes.step(x, y, ".-", where="post", c="#CC79A7")
    if least_possible is not None:
        handles["least possible"] = axes.axvline(least_possible, c="#CC79A7", ls="--", lw=0.8)
    add_side_legend(axes, handles)
    return axes
