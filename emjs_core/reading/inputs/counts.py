"""How many events each row of a table stands for, and how finely its clock tells their times."""

import numpy as np
import pyarrow as pa

from emjs_core.model.arrays import Floats, Ints
from emjs_core.reading.tables.cells import Cells, codes_of, rough_numbers
from emjs_core.reading.tables.headings import has_word, override, quoted
from emjs_core.reading.tables.schema import ColumnRole
from emjs_core.reading.tables.units import RATE, SECONDS, foreign_unit, stated_unit
from emjs_core.reading.tables.unused_columns import are_amounts, is_row_number
from emjs_core.support.errors import require

_EVENTS = ("requests", "arrivals", "invocations", "calls", "hits", "jobs")
_COUNTED = f"{'|'.join(_EVENTS)}|request|arrival|invocation"
ROLES = (
    ColumnRole(
        "count",
        "number",
        ("counts", "n", *_EVENTS),
        guesses=(f"(n|num|number|numberof|total)({_COUNTED})|({_COUNTED})counts?",),
    ),
    ColumnRole("rate_per_s", "number", ("rps", "qps", "requests_per_s", "requests_per_second")),
)
_CODES = "status|code|port"
"""A column with such a word in its heading holds numbers that count nothing, such as HTTP's 200."""
MICROSECONDS = int(SECONDS["us"])


def read_counts(cells: Cells, time_s: Floats) -> tuple[Ints, float]:
    """Return each row's number of events, and the seconds within which they happened."""
    steps = np.diff(np.unique(np.round((time_s - time_s.min()) * MICROSECONDS).astype(np.int64)))
    step = int(np.gcd.reduce(steps)) or MICROSECONDS
    regular = len(steps) > 1 and 2 * (steps == step).sum() > len(steps)
    role = _role(cells, binned=regular or step % MICROSECONDS == 0)
    if role is None:
        if regular:
            _doubt_single_events(cells, repeats=len(time_s) > len(steps) + 1)
        # A few times may share a factor by chance.
        coarse = regular and len(time_s) > 2 * (len(steps) + 1)
        step = step if coarse else int(np.gcd(step, MICROSECONDS))
        return np.ones(len(time_s), np.int64), step / MICROSECONDS
    cells.refuse_where(~cells.filled(role), role, "is empty.")
    amounts = cells.numbers(role, 0)
    limit = cells.table.schema.max_rows
    # Uneven times show an interval of over a second only if they are whole minutes apart.
    if not regular and step % (60 * MICROSECONDS):
        step = min(step, MICROSECONDS)
    step_s = step / MICROSECONDS
    cells.units[role] = f"over {step_s:g} s each"
    if role == "count":
        as_rate = override(cells.table.schema, {role: None, "rate_per_s": cells.heading(role)})
        cells.refuse_where(amounts % 1 > 0, role, f"is no count. If it is a rate, give {as_rate}")
    else:
        order = np.argsort(time_s, kind="stable")
        totals: Floats = np.cumsum(amounts[order] * step_s).round()
        amounts = np.diff(totals, prepend=0)[np.argsort(order)]
    fits = 0 < amounts.sum() <= limit
    require(fits, f"{cells.table.path} counts {amounts.sum():,.0f} in all, not 1 to {limit:,}.")
    return amounts.astype(np.int64), step_s


def _role(cells: Cells, binned: bool) -> str | None:
    """Return the role that counts events. Unless the times are bins, the user has to name it."""
    schema = cells.table.schema
    roles = [role.name for role in ROLES if role.name in cells]
    named = [role for role in roles if schema.is_set_by_user(role)]
    role = next(iter(named or roles), None)
    if role and not (binned or schema.is_set_by_user(role)):
        heading = cells.heading(role)
        cells.doubts.append(
            f"each row is read as one request, since the times are no intervals, but {heading!r} "
            f"may count them. To use it, give {override(schema, {role: heading})}. To keep this "
            f"reading, give {override(schema, {role: None})}"
        )
        role = None
    cells.table = cells.table.drop(*(other for other in roles if other != role))
    return role


def _may_count(heading: str, values: pa.ChunkedArray) -> bool:
    """Return whether a column has plain numbers, of no dimension but perhaps a rate."""
    if has_word(heading, _CODES) or foreign_unit(heading, (RATE,)) is not None:
        return False
    return bool(np.isfinite(rough_numbers(values)).any())


def _doubt_single_events(cells: Cells, repeats: bool) -> None:
    """Doubt that evenly spaced rows are single events, if they have amounts beside them."""
    table = cells.table
    schema = cells.table.schema
    if any(schema.is_set_by_user(role.name) for role in ROLES):
        return
    unused = table.unused()
    amounts = [
        heading
        for heading, values in unused.items()
        if are_amounts(values) and not is_row_number(values) and _may_count(heading, values)
    ]
    # A time repeats in a table of counts only if some column of names parts the rows.
    named = any(role in cells for role in schema.holding("name"))
    named |= any(codes_of(v).max() > 0 and not are_amounts(v) for v in unused.values())
    if amounts and (named or not repeats):
        use = "If one does, name it as count, or as rate_per_s if it is a rate a second."
        if not stated_unit(amounts[0], (RATE,)):
            use = (
                f"To use {amounts[0]!r}, give {override(schema, {'count': amounts[0]})}, with "
                "rate_per_s in place of count for a rate."
            )
        cells.doubts.append(
            f"each row is read as one request, but the times are evenly spaced, so "
            f"{quoted(amounts, 'or')} may count them. {use} "
            f"To keep this reading, give {override(schema, {'count': None})}"
        )
