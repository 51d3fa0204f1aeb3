"""The columns that fill no role: which role their values show, and which they put in doubt."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.reading.tables.cells import codes_of, rough_numbers
from emjs_core.reading.tables.headings import (
    has_word,
    is_called,
    override,
    plain_heading,
    quoted,
    stated_unit,
)
from emjs_core.reading.tables.schema import ColumnRole
from emjs_core.reading.tables.table import Table
from emjs_core.reading.tables.units import MILLISECONDS

_NO_QUANTITY = "id|no|nr|index|idx|status|code|port|time|timestamp|elapsed|latency|duration"


def with_evident_roles(table: Table) -> Table:
    """Give each open role the one unused column whose values show that it fills it."""
    for role in table.schema.roles:
        heading = table.headings.get(role.name) if role.name in table.columns else None
        # A unit alone, such as `bytes`, does not say of what.
        is_open = heading is None or plain_heading(heading) in role.units
        if is_open and not table.schema.is_set_by_user(role.name):
            fits = [each for each in table.unused().items() if _is_evident(role, *each)]
            if len(fits) == 1:
                table = table.with_column(role.name, fits[0][1], fits[0][0])
    return table


def doubts(table: Table) -> Iterator[str]:
    """Yield a doubt for each role that an unused column could fill."""
    unused = table.unused()
    for role in table.schema.roles:
        if table.schema.is_set_by_user(role.name):
            continue
        key = role.key or role.name
        if role.name not in table.columns:
            fits = [
                other for other in table.ignored() if _could_fill(role, other, unused.get(other))
            ]
            if fits:
                advice = _advice(table, role, fits[0], current=None)
                yield f"no column is read as {key}, but {quoted(fits, 'or')} could be. {advice}"
            continue
        heading = table.headings[role.name]
        if not role.rivalled or plain_heading(heading) == role.name:
            continue
        own = table.columns[role.name]
        rivals = [
            other for other in table.ignored() if _is_rival(role, own, other, unused.get(other))
        ]
        if rivals:
            advice = _advice(table, role, rivals[0], current=table.source_headings(role.name)[-1])
            yield f"{heading!r} is read as {key}, but {quoted(rivals, 'or')} could be. {advice}"


def _advice(table: Table, role: ColumnRole, other: str, current: str | None) -> str:
    """Return the overrides that fill a role from the `other` column, or keep the `current` one."""
    unit = stated_unit(other, role.units)
    if role.within and not unit and other in table.unused():
        unit = _fitting_unit(role, table.unused()[other])
    change = override(table.schema, {role.name: other}, {role.name: unit} if unit else {})
    keep = override(table.schema, {role.name: current})
    return f"To use {other!r}, give {change}. To keep this reading, give {keep}"


def _is_evident(role: ColumnRole, heading: str, values: pa.ChunkedArray) -> bool:
    if role.known:
        names = _distinct(values)
        return names <= set(role.known) and not all(name.isdecimal() for name in names)
    unit = stated_unit(heading, role.units)
    return bool(role.within and unit and _suggests(role, heading) and _fits(role, values, unit))


def _could_fill(role: ColumnRole, heading: str, values: pa.ChunkedArray | None) -> bool:
    """Return whether a column could fill a role. Its `values` may not have been read."""
    if role.against and has_word(heading, role.against):
        return False
    if values is not None and role.holds == "number" and not are_amounts(values):
        return False
    if _suggests(role, heading) or values is None:
        return _suggests(role, heading)
    if role.known:
        shared = {name.casefold() for name in _distinct(values)}
        return any(name.casefold() in shared and not name.isdecimal() for name in role.known)
    if not role.within:
        return False
    if stated_unit(heading, role.units):
        return True
    other = has_word(heading, _NO_QUANTITY) or stated_unit(heading, MILLISECONDS)
    return not other and not is_row_number(values) and bool(_fitting_unit(role, values))


def _is_rival(
    role: ColumnRole, own: pa.ChunkedArray, heading: str, values: pa.ChunkedArray | None
) -> bool:
    if role.against and has_word(heading, role.against):
        return False
    if values is not None and role.holds == "name":
        if np.array_equal(codes_of(own), codes_of(values)):
            return False
    elif values is not None and values.equals(own):
        return False
    return (
        plain_heading(heading) in role.headings
        or any(is_called(heading, pattern) for pattern in role.guesses)
        or bool(stated_unit(heading, role.units) and (role.within or _suggests(role, heading)))
        or (role.holds != "number" and values is not None and _is_like(role, heading, values))
    )


def _is_like(role: ColumnRole, heading: str, values: pa.ChunkedArray) -> bool:
    return _is_evident(role, heading, values) if role.known else _suggests(role, heading)


def _suggests(role: ColumnRole, heading: str) -> bool:
    against = role.against and has_word(heading, role.against)
    return bool(role.about) and has_word(heading, role.about) and not against


def _distinct(values: pa.ChunkedArray) -> set[str]:
    try:
        return set(pc.unique(values.cast(pa.string())).drop_null().to_pylist())
    except pa.ArrowException:
        return set()


def _fitting_unit(role: ColumnRole, values: pa.ChunkedArray) -> str | None:
    return next((unit for unit in role.units if _fits(role, values, unit)), None)


def _fits(role: ColumnRole, values: pa.ChunkedArray, unit: str) -> bool:
    assert role.within
    numbers = rough_numbers(values.drop_null()) / role.units[unit]
    return len(numbers) > 0 and bool(np.all(np.clip(numbers, *role.within) == numbers))


def are_amounts(values: pa.ChunkedArray) -> bool:
    """Return whether a column holds mostly numbers, of which none is negative."""
    numbers = rough_numbers(values.drop_null())
    return 2 * np.isfinite(numbers).sum() > len(numbers) and not (numbers < 0).any()


def is_row_number(values: pa.ChunkedArray) -> bool:
    """Return whether a column just counts the rows."""
    return len(values) > 1 and bool((np.diff(np.sort(rough_numbers(values))) == 1).all())
