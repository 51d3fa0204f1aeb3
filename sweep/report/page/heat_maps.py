"""Means over two swept keys at once, with a panel for each algorithm."""

import json
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from sweep.analysis.alike import by_level, mean_of
from sweep.analysis.measure import Measure
from sweep.analysis.runs import Runs, variant_label
from sweep.report.figures.labels import wrapped
from sweep.report.figures.looks import tag_in
from sweep.report.figures.panels import MOST_PANELS, panels
from sweep.report.page.choice import owners
from sweep.report.page.item import Item
from sweep.report.page.quantities import Quantity, leading, on_axis, with_asked
from sweep.report.page.swept import Swept, swept_in

SECTION = "Two keys"
MOST_PAIRS, MOST_CELLS, MOST_TICKS, MOST_WRITTEN = 3, 5000, 10, 6


def heat_map_items(runs: Runs, asked: Sequence[Measure] = ()) -> Iterator[Item]:
    """Yield a figure and a table for the first pair of keys that cross, or if asked for a few."""
    pairs = [pair for pair in combinations(swept_in(runs), 2) if _cross(*pair)]
    if not pairs:
        return
    wanted = {each.word for each in with_asked(runs, [], asked)}
    for quantity in with_asked(runs, [leading(runs)], asked):
        some = pairs[: MOST_PAIRS if quantity.word in wanted else 1]
        more = f"Pairs of keys shown: {len(some)} of {len(pairs)}." * (len(some) < len(pairs))
        for x, y in some:
            yield from _items(
                runs, quantity._replace(remark=f"{quantity.remark} {more}".strip()), x, y
            )


def _cross(x: Swept, y: Swept) -> bool:
    cells = pd.DataFrame({"x": x.levels, "y": y.levels}).dropna().drop_duplicates()
    return bool(cells["x"].duplicated().any() and cells["y"].duplicated().any())


def _items(runs: Runs, quantity: Quantity, x: Swept, y: Swept) -> Iterator[Item]:
    word, title, within, rows, remark, _ = quantity
    across, up = x.keys[0], y.keys[0]
    name = f"{word}_by_{across}_and_{up}"
    caption = f"{title}, by {across} and {up}."
    levels = pd.DataFrame({"x": x.levels, "y": y.levels})
    rows = rows.join(levels, "run").dropna(subset=["x", "y"])
    if rows.empty:
        return
    if without := [each.parameter for each in (x, y) if each.parameter]:
        variants = rows.drop_duplicates("label")[["label", "algorithm", "params"]].to_numpy()
        labels = {
            label: variant_label(algorithm, json.loads(params), runs.varied[algorithm], without)
            for label, algorithm, params in variants
        }
        rows = rows.assign(label=rows["label"].map(labels).map(runs.name_of))
    others = [key for key in runs.axes if key not in (*x.keys, *y.keys)]
    rows = rows.assign(**rows[["x", "y"]].astype("str"))
    alike = by_level(rows, ["x", "y"], others)
    cells = alike.rows.groupby(["label", "x", "y"], sort=False)
    if not 0 < cells.ngroups <= MOST_CELLS:
        cause = f"over {MOST_CELLS:,} cells" if cells.ngroups else "the cells share no setting"
        table = pd.DataFrame({"keys": [f"{across}, {up}"], "no heat map, since": [cause]})
        yield Item(SECTION, name, caption, table)
        return
    means = pd.DataFrame(
        [(at, height, label, *mean_of(own, "value", within)) for (label, at, height), own in cells],
        columns=["x", "y", "algorithm", "mean", "95 % from", "to", "runs"],
    ).astype({"x": x.levels.dtype, "y": y.levels.dtype})
    tied = [f"{', '.join(a.keys[1:])} moves with {a.keys[0]}." for a in (x, y) if a.keys[1:]]
    weighted = "The settings of the other axes are weighted alike." * bool(others)
    caption = " ".join(filter(None, [caption, *tied, weighted, alike.note, remark]))
    drawn = list(means["algorithm"].unique())
    note = " Cells without runs are blank."
    if len(drawn) > MOST_PANELS:
        note += f" {MOST_PANELS} of {len(drawn)} variants are drawn; the table has all."
    some = means[means["algorithm"].isin(drawn[:MOST_PANELS])]
    yield Item(SECTION, name, caption + note, _draw(some, across, up, on_axis(title), owners(runs)))
    table = means.sort_values(["x", "y"], kind="stable")
    table = table.rename(columns={"x": f"{across} ", "y": f"{up} "})
    yield Item(SECTION, name, caption, table, measure=title)


def _draw(
    means: pd.DataFrame, across: str, up: str, title: str, algorithms: dict[str, str]
) -> Axes:
    xs, ys = (list(means[axis].cat.remove_unused_categories().cat.categories) for axis in "xy")
    turned = sum(map(len, xs[:: -(-len(xs) // MOST_TICKS)])) > 24
    rows = means.assign(panel=means["algorithm"])
    [plots] = panels(rows, wrapped(across), wrapped(up), 0.8 if turned else 0.3)
    scale = Normalize(means["mean"].min(), means["mean"].max())
    for axes, own in plots:
        grid = own.pivot(index="y", columns="x", values="mean").reindex(index=ys, columns=xs)
        edges = np.arange(len(xs) + 1) - 0.5, np.arange(len(ys) + 1) - 0.5
        mesh = axes.pcolormesh(*edges, grid.to_numpy(float), norm=scale, cmap="viridis")
        for (row, column), mean in np.ndenumerate(grid.to_numpy(float)):
            if max(len(xs), len(ys) / 2) <= MOST_WRITTEN and mean == mean:
                colour = "black" if scale(mean) > 0.55 else "white"
                text = f"{mean:.1f}" if means["mean"].max() < 1000 else f"{mean:.0f}"
                place: Any = {"ha": "center", "va": "center", "in_layout": False}
                axes.text(column, row, text, color=colour, size=6.5, **place)
        slant: Any = {"rotation": 30, "ha": "right"} if turned else {}
        axes.set_xticks(*_ticks(xs), **slant)
        axes.set_yticks(*_ticks(ys))
        axes.grid(False)
        for part in (mesh, axes.title, *axes.texts):
            part.set_gid(tag_in(own["algorithm"].iloc[0], algorithms))
    bar: Any = plots[0][0].figure.colorbar(mesh, ax=[axes for axes, _ in plots], label=title)
    bar.outline.set_visible(False)
    return plots[0][0]


def _ticks(levels: list[str]) -> tuple[range, list[str]]:
    places = range(0, len(levels), -(-len(levels) // MOST_TICKS))
    return places, [wrapped(levels[place]) for place in places]
