"""Tables of measured factors: each is an actual duration or size over the predicted one."""

from typing import NamedTuple

from emjs_core.reading.account import Account
from emjs_core.reading.cells import Cells
from emjs_core.reading.headings import Layout
from emjs_core.reading.settings import ReadingSettings
from emjs_core.reading.table import read_table
from emjs_core.support.errors import require
from emjs_core.support.files import PathLike, existing_file
from emjs_core.support.limits import MAX_QUANTITY

_LAYOUT = Layout({"factor": ("factors", "ratio")}, [("factor",)], max_rows=1_000_000)


class Factors(NamedTuple):
    """A table's factors, in rising order."""

    values: tuple[float, ...]
    account: Account


def read_factors(path: PathLike) -> Factors:
    """Return the column `factor`, in rising order."""
    table = read_table(existing_file(path), _LAYOUT)
    require(len(table.lines), f"{path} is an empty table of factors: it needs at least one row.")
    cells = Cells(table, ReadingSettings(), ["factor"])
    cells.refuse_where(~cells.filled("factor"), "factor", "is empty.")
    factors = cells.numbers("factor", 1 / MAX_QUANTITY)
    cells.refuse_where(factors > MAX_QUANTITY, "factor", f"should be at most {MAX_QUANTITY:g}.")
    account = Account(str(path), rows=len(factors), kept=len(factors))
    return Factors(tuple(sorted(factors.tolist())), account)
