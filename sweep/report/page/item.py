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
