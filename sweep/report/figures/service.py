"""Why requests are not served, where they are, and which machines are loaded or scarce."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from sweep.analysis.measures.catalogue import causes
from sweep.analysis.measures.totals import DOWNLINKS, OF_KIND, SERVERS, UPLINKS
from sweep.report.figures.labels import wrapped
from sweep.report.figures.looks import Look, tag_of
from sweep.report.figures.site_map import MAX_SITES_NAMED
from sweep.report.figures.style import SERIES_COLOURS, add_legend, new_axes, panels

MOST_TICKS = 12
MOST_SHARES_WRITTEN = 6
_COVERED = Look("#BBBBBB", ".")
_UNCOVERED = Look("#D55E00", "x")


def stacked_causes(shares: pd.DataFrame, algorithms: dict[str, str]) -> Axes:
    """Draw a panel for each `label`, with a bar for each `app` under each `setting`."""
    colours = dict(zip((each.heading for each in causes()), SERIES_COLOURS, strict=False))
    places, apps = shares["app"].factorize()
    order, settings = shares["setting"].factorize()
    height = 0.8 / len(settings)
    rows = shares.assign(panel=shares["label"], top=places - 0.4 + height * order)
    [plots] = panels(rows, "Not served, % of requests", "", 0.3)
    for axes, own in plots:
        ends = own[list(colours)].cumsum(axis=1)
        tag = tag_of(algorithms[own["label"].iloc[0]])
        for cause, colour in colours.items():
            bars = [
                [(x, top + down) for x, down in _corners(end - width, end, 0.9 * height)]
                for width, end, top in zip(own[cause], ends[cause], own["top"], strict=True)
                if width > 0
            ]
            axes.add_collection(PolyCollection(bars, fc=colour, lw=0, gid=tag))
        axes.title.set_gid(tag)
        axes.grid(False, axis="y")
    first = plots[0][0]
    first.set_yticks(range(len(apps)), [wrapped(app) for app in apps])
    widest = rows[list(colours)].sum(axis=1).max()
    first.set(xlim=(0, min(1.05 * widest, 100) or 1), ylim=(len(apps) - 0.5, -0.5))
    met = [cause for cause in causes() if rows[cause.heading].any()]
    if met:
        legend = {cause.noun.lower(): Look(colours[cause.heading], "s") for cause in met}
        add_legend(first, legend)
    return first


def _corners(left: float, right: float, height: float) -> list[tuple[float, float]]:
    return [(left, 0), (right, 0), (right, height), (left, height)]


def served_map(sites: pd.DataFrame, jobs: pd.DataFrame, tag: str | None) -> Axes:
    """Draw each `network`'s jobs, and a disc for each site in the colour of its `share`."""
    [plots] = panels(
        sites.assign(panel=sites["network"]), "x, m", "y, m", 0.3, same_x=False, same_y=False
    )
    for axes, own in plots:
        here = jobs[jobs["network"] == own["network"].iloc[0]]
        for look, covered in ((_COVERED, True), (_UNCOVERED, False)):
            x, y = here.loc[here["covered"] == covered, ["x", "y"]].to_numpy().T
            axes.plot(x, y, ms=2.2, mew=0.4, rasterized=len(x) > 200, **look.style(linestyle=""))
        largest = min(130, 2500 / len(own)) / min(len(plots), 2)
        areas = 4 + largest * own["jobs"] / own["jobs"].max()
        style: Any = {"vmin": 0, "vmax": 100, "ec": "#333333", "lw": 0.4, "zorder": 3, "gid": tag}
        discs = axes.scatter(own["x"], own["y"], areas, own["share"], cmap="viridis", **style)
        if len(plots) <= 2 and len(own) <= MAX_SITES_NAMED:
            names = own["site"].map(wrapped)
            if len(own) <= MOST_SHARES_WRITTEN:
                names += own["share"].map(": {:.0f} %".format)
            for name, *at, area in zip(names, own["x"], own["y"], areas, strict=True):
                place: Any = {"xy": at, "xytext": (0, 1.5 + np.sqrt(area) / 2), "ha": "center"}
                text = axes.annotate(name, textcoords="offset points", size=6.5, **place)
                text.set_in_layout(False)
        axes.margins(0.08)
        axes.set_aspect("equal", "datalim")
        axes.grid(False)
    first = plots[0][0]
    label = "Served, % of the requests nearest a site"
    bar: Any = first.figure.colorbar(discs, ax=[axes for axes, _ in plots], label=label, aspect=35)
    bar.outline.set_visible(False)
    marks = {"covered request": _COVERED}
    if not jobs["covered"].all():
        marks["no site covers it"] = _UNCOVERED
    add_legend(first, marks)
    return first


def dots(rows: pd.DataFrame, key: str, x_label: str, column: str, looks: dict[str, Look]) -> Axes:
    """Draw the variants' `column` side by side at each `key`, with a panel for each `network`."""
    looks = {label: look for label, look in looks.items() if (rows["label"] == label).any()}
    [plots] = panels(rows.assign(panel=rows["network"]), x_label, column, 0.3, same_x=False)
    for axes, own in plots:
        places, levels = own[key].factorize()
        for index, (label, look) in enumerate(looks.items()):
            mine = (own["label"] == label).to_numpy()
            shift = 0.6 * ((index + 0.5) / len(looks) - 0.5)
            axes.plot(places[mine] + shift, own.loc[mine, column], **look.style(linestyle=""))
        ticks = range(0, len(levels), math.ceil(len(levels) / MOST_TICKS))
        names = [wrapped(levels[tick]) for tick in ticks]
        crowded = sum(map(len, names)) > (40 if len(plots) < 3 else 20)
        turned: Any = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axes.set_xticks(ticks, names, **turned)
        axes.set(xlim=(-0.5, len(levels) - 0.5), ylim=(0, 1.05 * rows[column].max() or 1))
    add_legend(plots[0][0], looks)
    return plots[0][0]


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
