"""The report's main results again, with one axis fixed at one value."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import pandas as pd

from sweep.analysis.measures.measure import Measure
from sweep.analysis.runs import Runs
from sweep.analysis.summary import executed_summary
from sweep.console.formats import show
from sweep.report.page.item import Item
from sweep.report.page.sections import difference_items, folded, for_each_objective, summary_item
from sweep.report.page.topics.executions import realized_item
from sweep.report.page.topics.heat_maps import heat_map_items
from sweep.report.page.topics.keys import Swept, key_items, swept_in

MOST_VIEWS = 24
"""The page has at most this many views, and at most this many figures in all of them together."""


class View(NamedTuple):
    """One option of the page's control "Fix an axis", with its runs and what it shows."""

    title: str
    runs: Runs
    items: Iterator[Item]


def fixed_views(runs: Runs, asked: Sequence[Measure] = ()) -> tuple[list[View], list[str]]:
    """Return the views, and a sentence on each axis that does not have one for every value."""
    axes = swept_in(runs) if len(runs.ok) else []
    chosen: list[tuple[Swept, str]] = []
    limits = []
    # Short axes take what they need, and the long ones share the rest.
    for done, axis in enumerate(sorted(axes, key=lambda each: each.levels.nunique())):
        levels = list(axis.levels.cat.categories)
        count = min(len(levels), (MOST_VIEWS - len(chosen)) // (len(axes) - done))
        steps = (round(i * (len(levels) - 1) / max(count - 1, 1)) for i in range(count))
        chosen += [(axis, levels[step]) for step in steps]
        if count < len(levels):
            limits.append(f"{axis.keys[0]} offers {count} of its {len(levels)} values.")
    figures = MOST_VIEWS // max(len(chosen), 1)
    return [_view(runs, axis, level, asked, figures) for axis, level in chosen], limits


def _title(runs: Runs, axis: Swept, level: str) -> str:
    row = runs.frame.loc[(axis.levels == level).idxmax()]
    return ", ".join(
        [f"{axis.keys[0]} = {level}", *(f"{k} = {show(row[k])}" for k in axis.keys[1:])]
    )


def _view(runs: Runs, axis: Swept, level: str, asked: Sequence[Measure], figures: int) -> View:
    """Return the view of one level. An algorithm that does not vary the axis keeps all its runs."""
    kept = (axis.levels == level) | axis.levels.isna()
    own = runs.only(kept)
    own = replace(
        own,
        axes=[key for key in runs.axes if own.frame[key].nunique(dropna=False) > 1],
        varied={
            name: [k for k in keys if k != axis.parameter] for name, keys in runs.varied.items()
        },
    )
    # The reference stays, even if it has another value of the parameter.
    paired = runs.only(kept | runs.frame["label"].isin(runs.references)) if axis.parameter else own
    return View(_title(runs, axis, level), own, folded(_items(own, paired, asked, figures)))


def _by_keys(runs: Runs, asked: Sequence[Measure]) -> Iterator[Item]:
    """Yield the heat maps where two keys remain, and else the trends."""
    maps = heat_map_items(runs, asked)
    first = next(maps, None)
    found = chain([first], maps) if first else key_items(runs, asked, alone=True)
    yield from (item for item in found if item.in_page)


def _realized(runs: Runs, asked: Sequence[Measure]) -> Iterator[Item]:
    if len(runs.executed):
        yield realized_item(runs, executed_summary(runs, asked), asked)


def _items(runs: Runs, paired: Runs, asked: Sequence[Measure], figures: int) -> Iterator[Item]:
    yield summary_item(runs, asked)
    yield from for_each_objective(partial(difference_items, drawn=False), paired, asked)
    yield from for_each_objective(_realized, runs, asked)
    for item in for_each_objective(_by_keys, runs, asked):
        if not isinstance(item.content, pd.DataFrame):
            figures -= 1
        if figures < 0:
            caption = "To keep the page small, further figures are left out here."
            yield Item("Left out", "left_out", caption, pd.DataFrame())
            return
        yield item
