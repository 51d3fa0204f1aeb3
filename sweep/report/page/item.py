"""What a report is made of."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.statistics.estimates import INTERVAL, IntervalHeadings
from sweep.report.titles import Title


class Item(NamedTuple):
    """A figure or a table. Its files are named after `name`."""

    section: str
    name: str
    caption: str
    """One sentence that says what it shows."""
    content: Axes | pd.DataFrame
    notes: Sequence[str] = ()
    """What follows the caption in the page, and stands below a LaTeX table. Some may be empty."""
    about: str | None = None
    """The algorithm that the whole item is about, if its marks do not tell."""
    algorithms: Mapping[str, str] = {}
    """The algorithm of each label in a table's column `algorithm` that is not a variant's own."""
    in_page: bool = True
    """Whether the page shows it. Its files are written either way."""
    folded: bool = False
    """Whether the page only links to this table, from the figure before it."""
    title: Title | None = None
    """What a table holds, if its headings do not tell."""
    intervals: Collection[IntervalHeadings] = (INTERVAL,)
    """The pairs of a table's columns that are the interval of the mean before them."""
    csv_columns: Mapping[str, Any] = {}
    """Further columns for a table's CSV file, by heading. Those that the table has are skipped."""
    in_words: pd.DataFrame | None = None
    """The page and the LaTeX file show this in place of a table, but the CSV file does not."""

    @property
    def text(self) -> str:
        """The caption with its notes."""
        return " ".join(filter(None, [self.caption, *self.notes]))

    @property
    def shown_table(self) -> pd.DataFrame:
        """The table that people read."""
        assert isinstance(self.content, pd.DataFrame)
        return self.content if self.in_words is None else self.in_words

    @property
    def identity(self) -> tuple[str, bool]:
        """Its name, and whether it is a table. A figure and its table share a name."""
        return self.name, isinstance(self.content, pd.DataFrame)


def shown_if(wanted: bool, items: Iterable[Item]) -> Iterator[Item]:
    """Yield the items, for the folder alone unless they are `wanted` in the page."""
    for item in items:
        yield item if wanted else item._replace(in_page=False)


def with_note(note: str, items: Iterable[Item]) -> Iterator[Item]:
    """Yield the items, each with one more note."""
    for item in items:
        yield item._replace(notes=[*item.notes, note])


def numbered_name(name: str, number: int) -> str:
    """Return the name of one of several figures, counted from 1. The first keeps the plain name."""
    return name if number == 1 else f"{name}_{number}"


def evenly_spaced(count: int, most: int) -> list[int]:
    """Return the places of those among `count` things to show, if only `most` can be."""
    return sorted({round(place) for place in np.linspace(0, count - 1, most)})


def only_files(items: Iterable[Item]) -> Iterator[Item]:
    """Yield the items for the folder alone."""
    return shown_if(False, items)


def of_objective(item: Item, objective: str, number: int) -> Item:
    """Add the objective to an item's section and name, unless it is the first objective."""
    if number == 0:
        return item
    section = f"{item.section}, objective={objective}"
    return item._replace(section=section, name=f"{item.name}_for_{objective}")
