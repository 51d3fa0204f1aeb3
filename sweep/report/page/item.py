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


class Answer(NamedTuple):
    """What a report opens with: a few sentences, and one small table."""

    sentences: list[str]
    table: Item | None = None
