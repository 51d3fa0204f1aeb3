"""Box plots of a measure."""

from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.measures.available import score_of
from sweep.analysis.runs import LEVELS, Runs
from sweep.analysis.statistics.means import compared
from sweep.report.figures.looks import Look, variant_looks
from sweep.report.figures.style import add_legend, new_axes, row_axes

CLASSES = [f"{a}/{b}" for a in LEVELS for b in LEVELS]


def looks_of(frame: pd.DataFrame) -> dict[str, Look]:
    """Return the look of each `label`."""
    variants: dict[str, list[str]] = {}
    for algorithm, label in dict.fromkeys(zip(frame["algorithm"], frame["label"], strict=True)):
        variants.setdefault(algorithm, []).append(label)
    return variant_looks(variants)


def draw_box(
    axes: Axes, rows: pd.DataFrame, position: float, width: float, look: Look, way: Any
) -> None:
    """Draw the quartiles of `value` by `weight`, whiskers to the extremes, and the mean's mark."""
    line = {"color": "#333333", "linewidth": 0.6}
    rows = rows.sort_values("value")
    shares = [0, 0.25, 0.5, 0.75, 1]
    values = rows["value"].to_numpy()
    weights = rows["weight"].to_numpy()
    ranks = np.r_[0, np.cumsum(weights[1:] + weights[:-1])]
    quantiles = np.interp(ranks[-1] * np.array(shares), ranks, values)
    box = dict(zip(("whislo", "q1", "med", "q3", "whishi"), quantiles, strict=True))
    parts = axes.bxp(
        [box | {"mean": np.average(values, weights=weights)}],
        positions=[position],
        widths=width,
        orientation=way,
        showfliers=False,
        patch_artist=True,
        manage_ticks=False,
        showmeans=True,
        showcaps=False,
        boxprops={"facecolor": look.color, "edgecolor": look.color, "linewidth": 0.6},
        whiskerprops={"color": look.color, "linewidth": 0.8},
        medianprops=line,
        meanprops={"marker": look.marker, "ms": 3.2, "mfc": "white", "mec": "#333333", "mew": 0.5},
    )
    for part in chain(*parts.values()):
        part.set_gid(look.gid)


def score_by_algorithm(runs: Runs) -> Axes:
    """Draw one box for each variant, over the settings that all have."""
    score = score_of(runs.ok)
    looks = looks_of(runs.frame)
    groups = list(compared(runs, score.shown(runs.ok)).rows.groupby("label", sort=False))
    labels = [label for label, _ in groups]
    axes = row_axes(score.title, labels, (looks[label].gid for label in labels))
    for row, (label, rows) in enumerate(groups):
        draw_box(axes, rows, row, 0.6, looks[label], "horizontal")
    axes.grid(False, axis="y")
    return axes


def boxes_by_class(frame: pd.DataFrame, looks: dict[str, Look], name: str) -> Axes:
    """Draw `value` for each `label` within each utilization class, `load`."""
    classes = [load for load in CLASSES if (frame["load"] == load).any()]
    looks = {label: look for label, look in looks.items() if (frame["label"] == label).any()}
    wide = len(classes) * len(looks) > 28 or len(classes) > 5
    axes = new_axes("Utilization class, uplink/compute", name, columns=2 if wide else 1)
    width = 0.8 / len(looks)
    labels = list(looks)
    for (load, label), rows in frame.assign(weight=1).groupby(["load", "label"]):
        position = classes.index(load) - 0.4 + width * (labels.index(label) + 0.5)
        draw_box(axes, rows, position, 0.8 * width, looks[label], "vertical")
    axes.set_xticks(range(len(classes)), classes)
    axes.set_xlim(-0.5, len(classes) - 0.5)
    axes.grid(False, axis="x")
    add_legend(axes, looks)
    return axes
