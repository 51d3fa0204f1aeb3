"""The types of the settings that say how a table is read."""

import codecs
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from emjs_core.reading.tables.units import SECONDS, TICK_UNITS
from emjs_core.support.errors import require
from emjs_core.support.validation import Positive

SKIP = "skip"
_SHORT = {"lon": "longitude", "lng": "longitude", "lat": "latitude", "device": "id"}


def named_columns(columns: Sequence[str] | None) -> dict[str, str]:
    """Return the heading of each role if the setting is a map. An empty one means no column."""
    return {role: name for role, colon, name in (c.partition(":") for c in columns or ()) if colon}


def listed_columns(columns: Sequence[str] | None) -> Sequence[str]:
    """Return the roles in the order of the columns if the setting is a list."""
    return () if not columns or named_columns(columns) else columns


def without_roles(columns: Sequence[str] | None, keys: Collection[str]) -> tuple[str, ...] | None:
    """Return the setting as it would be if it said nothing of some roles."""
    listed = listed_columns(columns)
    if listed:
        return tuple(SKIP if key in keys else key for key in listed)
    return tuple(each for each in columns or () if each.partition(":")[0] not in keys) or None


def _columns(short: Mapping[str, str], value: Any) -> tuple[str, ...]:
    """Return a list of roles as it is, and a map as sorted `role:heading`, so that both hash."""
    if isinstance(value, Mapping):
        value = [f"{role}:{'' if name is None else name}" for role, name in value.items()]
    forms = "should be a map, as in {x:east,y:north}, or with no header a list, as in [id,x,y]."
    require(isinstance(value, list | tuple) and value, forms)
    entries = [str(entry).partition(":") for entry in value]
    require(len({colon for _, colon, _ in entries}) == 1, forms)
    is_map = bool(entries[0][1])
    given = [short.get(role.lower(), role.lower()) for role, _, _ in entries]
    for role in given:
        if is_map or role != SKIP:
            require(given.count(role) == 1, f"the role {role!r} stands twice.")
    if not is_map:
        return tuple(given)
    return tuple(sorted(f"{role}:{entry[2]}" for role, entry in zip(given, entries, strict=True)))


def _seconds_per_tick(value: Any) -> Any:
    if isinstance(value, str):
        require(value in TICK_UNITS, "should be s, ms, us, ns, or seconds per tick, such as 0.04.")
        return 1 / SECONDS[value]
    return value


def _known_encoding(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError:
        raise ValueError(f"unknown encoding {name!r}. Try cp1252 or shift_jis.") from None


Columns = Annotated[tuple[str, ...], BeforeValidator(partial(_columns, {}))]
PlaceColumns = Annotated[tuple[str, ...], BeforeValidator(partial(_columns, _SHORT))]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
Decimal = Literal["point", "comma"]
TimeUnit = Annotated[Positive, BeforeValidator(_seconds_per_tick)]
