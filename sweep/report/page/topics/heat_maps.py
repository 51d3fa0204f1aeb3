"""Chooses the pairs of swept keys that get heat maps, and takes the means of their cells."""

import json
from collections.abc import Iterator, Sequence
from itertools import combinations

import pandas as pd

from sweep.analysis.measures.measure import Measure
from sweep.analysis.runs import MODES, Runs, algorithms_of, variant_label
from sweep.analysis.statistics.common_settings import by_level, mean_of
from sweep.analysis.statistics.estimates import INTERVAL
from sweep.analysis.summary import OWN_BOUNDS
from sweep.report.figures.style import MOST_PANELS, add_footnote
from sweep.report.figures.trends import heat_maps
from sweep.report.page.item import Item
from sweep.report.page.quantities import Quantity, leading, with_asked
from sweep.report.page.topics.keys import Swept, swept_in
from sweep.report.wording import words

SECTION = "Two keys"
MOST_PAIRS = 3
MOST_CELLS = 5000


def heat_map_items(runs: Runs, asked: Sequence[Measure] = ()) -> Iterator[Item]:
    """Yield a figure and a table for the first pair of keys that cross, or if asked for a few."""
    pairs = [pair for pair in combinations(swept_in(runs), 2) if _cross(*pair)]
    if not pairs:
        return
    wanted = {each.word for each in with_asked(runs, [], asked)}
    for quantity in with_asked(runs, [leading(runs)], asked):
        some = pairs[: MOST_PAIRS if quantity.word in wanted else 1]
        if len(some) < len(pairs):
            note = f"{quantity.note} Pairs of keys shown: {len(some)} of {len(pairs)}."
            quantity = quantity._replace(note=note.strip())
        for x, y in some:
            yield from _items(runs, quantity, x, y)


def _cross(x: Swept, y: Swept) -> bool:
    cells = pd.DataFrame({"x": x.levels, "y": y.levels}).dropna().drop_duplicates()
    return bool(cells["x"].duplicated().any() and cells["y"].duplicated().any())


def _items(runs: Runs, quantity: Quantity, x: Swept, y: Swept) -> Iterator[Item]:
    title = quantity.title
    within = quantity.within
    across = x.keys[0]
    up = y.keys[0]
    name = f"{quantity.word}_by_{across}_and_{up}"
    caption = f"{title}, by {words().noun(across)} and {words().noun(up)}."
    notes = []
    if MODES in (*x.keys, *y.keys) and quantity.of_bound:
        notes.append(OWN_BOUNDS)
    levels = pd.DataFrame({"x": x.levels, "y": y.levels})
    rows = quantity.rows.join(levels, "run").dropna(subset=["x", "y"])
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
    comparable = by_level(rows, ["x", "y"], others)
    cells = comparable.rows.groupby(["label", "x", "y"], sort=False)
    if not 0 < cells.ngroups <= MOST_CELLS:
        cause = f"over {MOST_CELLS:,} cells" if cells.ngroups else "the cells share no setting"
        table = pd.DataFrame({"keys": [f"{across}, {up}"], "no heat map, since": [cause]})
        yield Item(SECTION, name, caption, table, notes)
        return
    means = pd.DataFrame(
        [(at, height, label, *mean_of(own, "value", within)) for (label, at, height), own in cells],
        columns=["x", "y", "algorithm", "mean", *INTERVAL, "runs"],
    ).astype({"x": x.levels.dtype, "y": y.levels.dtype})
    tied = [f"{', '.join(a.keys[1:])} moves with {a.keys[0]}." for a in (x, y) if a.keys[1:]]
    weighted = "The settings of the other axes are weighted alike." if others else ""
    notes += [*tied, weighted, comparable.note, quantity.note]
    drawn = list(means["algorithm"].unique())
    of_figure = [*notes, "Cells without runs are blank."]
    if len(drawn) > MOST_PANELS:
        of_figure.append(f"{MOST_PANELS} of {len(drawn)} variants are drawn; the table has all.")
    some = means[means["algorithm"].isin(drawn[:MOST_PANELS])]
    algorithms = algorithms_of(rows)
    figure = heat_maps(some, across, up, title.on_axis, algorithms)
    add_footnote(figure, quantity.executed)
    yield Item(SECTION, name, caption, figure, of_figure)
    table = means.sort_values(["x", "y"], kind="stable")
    table = table.rename(columns={"x": f"{across} ", "y": f"{up} "})
    yield Item(SECTION, name, caption, table, notes, title=title, algorithms=algorithms)
