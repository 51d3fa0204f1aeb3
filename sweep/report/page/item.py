"""What a report is made of."""

from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes


class Item(NamedTuple):
    """A figure or a table. `name` becomes its file's."""

    section: str
    name: str
    caption: str
    content: Axes | pd.DataFrame
    about: str | None = None
    """The algorithm that the whole item is about, if its marks do not tell."""
    in_page: bool = True
    """If not, it is only written as files, which the figure before it links to."""
    measure: str = ""
    """The title of what a table holds, if its headings do not tell."""
    unit: str = ""
    """That of a table's differences."""


def of_objective(item: Item, objective: str, number: int) -> Item:
    """Return the first objective's item as it is, and a later one's marked."""
    section = f"{item.section}, objective={objective}"
    return item._replace(section=section, name=f"{item.name}_for_{objective}") if number else item
