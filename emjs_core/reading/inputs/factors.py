"""Tables of measured factors: each is an actual duration or size over the predicted one."""

from typing import NamedTuple

from emjs_core.reading.account import Account
from emjs_core.reading.pipeline import account_of, read_cells
from emjs_core.reading.tables.options import TableOptions
from emjs_core.reading.tables.schema import ColumnRole, TableSchema
from emjs_core.reading.tables.units import RATIO
from emjs_core.support.errors import InputError
from emjs_core.support.files import PathLike, existing_file
from emjs_core.support.limits import MAX_QUANTITY

_FACTOR = ColumnRole(
    "factor", "number", ("factors", "ratio"), units=RATIO, about="factor|ratio", usual=(0.5, 2)
)
SCHEMA = TableSchema([_FACTOR], [("factor",)], max_rows=1_000_000)
_NO_OPTIONS = TableOptions("execution.factors_")


class Factors(NamedTuple):
    """A table's factors, in rising order."""

    values: tuple[float, ...]
    account: Account


def read_factors(path: PathLike, options: TableOptions = _NO_OPTIONS) -> Factors:
    """Read the column `factor`."""
    cells = read_cells(existing_file(path), SCHEMA, options, "factor")
    cells.refuse_where(~cells.filled("factor"), "factor", "is empty.")
    factors = cells.quantity("factor", 1 / MAX_QUANTITY)
    cells.refuse_where(factors > MAX_QUANTITY, "factor", f"should be at most {MAX_QUANTITY:g}.")
    return Factors(tuple(sorted(factors.tolist())), account_of(cells))


def are_as_listed(factors: Factors) -> bool:
    """Return whether factors are their file's column as it stands, whatever the settings."""
    account = factors.account
    if account.kept < account.rows or dict(account.units)["factor"] == "percent":
        return False
    try:
        return read_factors(account.file).values == factors.values
    except InputError:
        return False
