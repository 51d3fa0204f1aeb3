"""The rows of sums that spreadsheets have below a table of positions."""

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from emjs_core.reading.cells import Cells, is_text
from emjs_core.reading.positions import PAIRS
from emjs_core.reading.table import Table

REPAIR = "rows of sums left out"
ROWS_THAT_PROVE_A_SUM = 5
_LABEL = r"(?i)^((grand |sub-? ?)?totals?|sum|summe|gesamt|totale|average|mean|合计|合計)[.:]?$"


def labelled(table: Table, column: str) -> NDArray[np.bool_]:
    """Return the rows in which a column says `Total` or the like."""
    if column not in table.columns or not is_text(table.columns[column]):
        return np.zeros(len(table.lines), bool)
    return pc.match_substring_regex(table.columns[column], _LABEL).fill_null(False).to_numpy()


def sum_of_the_rest(cells: Cells) -> NDArray[np.bool_]:
    """Return a mask of the last row if its position is the sum of those above it."""
    rows = np.zeros(len(cells.table.lines), bool)
    pair = next((pair for pair in PAIRS if all(column in cells for column in pair)), ())
    if pair and len(rows) > 2:
        points = np.stack([cells.numbers(column) for column in pair], axis=1)
        last, rest = points[-1], points[:-1]
        # The centre of a symmetric layout is a sum too, but it does not stand out.
        rows[-1] = np.allclose(last, rest.sum(axis=0), 1e-4) and (abs(last) > abs(rest)).all()
    return rows
