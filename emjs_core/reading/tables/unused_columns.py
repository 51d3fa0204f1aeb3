"""The columns that fill no role: which role their values show, and which they put in doubt."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.model.arrays import Floats
from emjs_core.reading.tables.cells import all_match, codes_of, is_text, rough_numbers, split_units
from emjs_core.reading.tables.headings import (
    has_word,
    is_called,
    may_hold,
    offer,
    override,
    plain_heading,
    quoted,
)
from emjs_core.reading.tables.schema import ColumnRole
from emjs_core.reading.tables.table import Table
from emjs_core.reading.tables.units import stated_unit, unit_called
from emjs_core.support.errors import InputError

_NO_QUANTITY = "id|no|nr|index|idx|status|code|port|time|timestamp|elapsed|latency|duration"
_CELLS_THAT_SHOW_A_UNIT = 200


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
            elif heading and role.within:
                _require_no_better(table, role, heading)
    return table


def _require_no_better(table: Table, role: ColumnRole, heading: str) -> None:
    """Refuse a heading that is only a unit, beside a column whose heading names the role."""
    for other, values in table.unused().items():
        if _names_amount(role, other, values):
            use = offer(table.schema, role.name, other, _cells_unit(values))
            raise InputError(
                f"{table.path}: {heading!r} does not say of what, and in most logs it is the "
                f"response. To read {role.name} from {other!r}, give {use}. If {heading!r} is "
                "meant, put it in that column's place. To use neither, give "
                f"{override(table.schema, {role.name: None})}"
            )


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
                advice = _advice(table, role, fits, current=None)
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
            advice = _advice(table, role, rivals, current=table.source_headings(role.name)[-1])
            yield f"{heading!r} is read as {key}, but {quoted(rivals, 'or')} could be. {advice}"


def _advice(table: Table, role: ColumnRole, others: list[str], current: str | None) -> str:
    """Return the overrides that fill a role from one of the `others`, or keep the `current` column.

    Numbers are offered only from a column that has both the role's name and its dimension.
    """
    keep = f"To keep this reading, give {override(table.schema, {role.name: current})}"
    unused = table.unused()
    for other in others:
        is_named = _suggests(role, other) or plain_heading(other) in role.headings
        cells_unit = _cells_unit(unused[other]) if other in unused else None
        use = offer(table.schema, role.name, other, cells_unit)
        if use and (is_named or not role.units):
            return f"To use {other!r}, give {use}. {keep}"
    placeholder = override(table.schema, {role.name: ""})
    return f"If one holds just that, name it, as in {placeholder}. {keep}"


def _is_evident(role: ColumnRole, heading: str, values: pa.ChunkedArray) -> bool:
    if role.known:
        names = _distinct(values)
        return names <= set(role.known) and not all(name.isdecimal() for name in names)
    if not (role.within and _suggests(role, heading)):
        return False
    unit = _cells_unit(values) or stated_unit(heading, role.units)
    return bool(unit and may_hold(role, heading, unit) and _fits(role, values, unit))


def _could_fill(role: ColumnRole, heading: str, values: pa.ChunkedArray | None) -> bool:
    """Return whether a column could fill a role. Its `values` may not have been read."""
    if _rules_out(role, heading):
        return False
    if values is not None and role.holds == "number" and not are_amounts(values):
        # Numbers in an unknown unit, such as `10G`, are not to be passed over in silence.
        return _suggests(role, heading) and all_match(values, r"^\d[\d.,]* ?\pL[\pL/]*$")
    if _suggests(role, heading):
        return True
    if values is None:
        return False
    if role.known:
        shared = {name.casefold() for name in _distinct(values)}
        return any(name.casefold() in shared and not name.isdecimal() for name in role.known)
    if not role.within:
        return False
    cells_unit = _cells_unit(values)
    if not may_hold(role, heading, cells_unit):
        return False
    if cells_unit or stated_unit(heading, role.units):
        return True
    other = has_word(heading, _NO_QUANTITY) or is_row_number(values)
    return not other and any(_fits(role, values, unit) for unit in role.common_units)


def _is_rival(
    role: ColumnRole, own: pa.ChunkedArray, heading: str, values: pa.ChunkedArray | None
) -> bool:
    if _rules_out(role, heading):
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
        or bool(role.within and values is not None and _names_amount(role, heading, values))
        or (role.holds != "number" and values is not None and _is_like(role, heading, values))
    )


def _names_amount(role: ColumnRole, heading: str, values: pa.ChunkedArray) -> bool:
    """Return whether a column is named like a role and may be of its dimension."""
    return (
        _suggests(role, heading)
        and not has_word(heading, f"{_NO_QUANTITY}|count|num|number|type")
        and may_hold(role, heading, _cells_unit(values))
        and are_amounts(values)
    )


def _is_like(role: ColumnRole, heading: str, values: pa.ChunkedArray) -> bool:
    return _is_evident(role, heading, values) if role.known else _suggests(role, heading)


def _suggests(role: ColumnRole, heading: str) -> bool:
    return bool(role.about) and has_word(heading, role.about) and not _rules_out(role, heading)


def _rules_out(role: ColumnRole, heading: str) -> bool:
    return bool(role.against) and has_word(heading, role.against)


def _distinct(values: pa.ChunkedArray) -> set[str]:
    try:
        return set(pc.unique(values.cast(pa.string())).drop_null().to_pylist())
    except pa.ArrowException:
        return set()


def _cells_unit(values: pa.ChunkedArray) -> str | None:
    """Return the unit of the first cell that states one."""
    if not is_text(values):
        return None
    written = split_units(values.drop_null()[:_CELLS_THAT_SHOW_A_UNIT])[1].drop_null()
    return unit_called(written[0].as_py()) if len(written) else None


def _amounts(values: pa.ChunkedArray) -> Floats:
    """Return the filled cells as rough numbers, without their units."""
    filled = values.drop_null()
    return rough_numbers(split_units(filled)[0] if _cells_unit(filled) else filled)


def _fits(role: ColumnRole, values: pa.ChunkedArray, unit: str) -> bool:
    assert role.within
    numbers = _amounts(values) / role.units[unit]
    return len(numbers) > 0 and bool(np.all(np.clip(numbers, *role.within) == numbers))


def are_amounts(values: pa.ChunkedArray) -> bool:
    """Return whether a column holds mostly numbers, of which none is negative."""
    numbers = _amounts(values)
    return 2 * np.isfinite(numbers).sum() > len(numbers) and not (numbers < 0).any()


def is_row_number(values: pa.ChunkedArray) -> bool:
    """Return whether a column just counts the rows."""
    return len(values) > 1 and bool((np.diff(np.sort(rough_numbers(values))) == 1).all())
