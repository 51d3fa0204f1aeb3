"""The shares of the LP's prices that each kind of machine holds, as stacked bars."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.measures.limits import DOWNLINKS, OF_KIND, SERVERS, UPLINKS
from sweep.report.figures.labels import wrapped
from sweep.report.figures.looks import Look
from sweep.report.figures.style import SERIES_COLOURS, add_legend, new_axes


def limit_bars(means: pd.DataFrame, names: list[str], axis: str) -> Axes:
    """Stack each setting's shares. Kinds are told apart as far as there are colours for them."""
    kinds = [name for name in means.columns if name.startswith(OF_KIND)]
    parts = {"uplinks": means[UPLINKS], "downlinks": means[DOWNLINKS]}
    whole = np.allclose(means[kinds].sum(axis=1), means[SERVERS], atol=1)
    if whole and len(parts) + len(kinds) <= len(SERIES_COLOURS):
        parts |= {f"server {name.removeprefix(OF_KIND)}": means[name] for name in kinds}
    else:
        parts["servers"] = means[SERVERS]
    axes = new_axes("Share of the LP's prices, %", wrapped(axis), 1.3 + 0.13 * len(names))
    left = np.zeros(len(names))
    looks = {}
    for (label, widths), colour in zip(parts.items(), SERIES_COLOURS, strict=False):
        axes.barh(range(len(names)), widths, left=left, color=colour, lw=0)
        left = left + widths.to_numpy()
        looks[label] = Look(colour, "s")
    axes.set_yticks(range(len(names)), [wrapped(name) for name in names])
    axes.set(xlim=(0, 100), ylim=(len(names) - 0.5, -0.5))
    axes.grid(False, axis="y")
    add_legend(axes, looks)
    return axes
