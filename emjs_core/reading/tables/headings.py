"""Which of a table's columns holds what, by its heading or by the user's setting."""

import json
import re
import shlex
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from emjs_core.reading.tables.columns import SKIP
from emjs_core.reading.tables.schema import ColumnRole, TableSchema
from emjs_core.reading.tables.units import (
    SECONDS,
    foreign_unit,
    stated_unit,
    states_nothing,
    with_plain_unit,
)
from emjs_core.support.errors import InputError, require, suggest

NEAR_HEADING = 0.75
HEADINGS_SHOWN = 30
NUMERAL = r"[+\-\u2212]?[.,]?\d[\d.,'\u2019\xa0\u202f]*([eE][+-]?\d+)?"


class ColumnMatch(NamedTuple):
    """Which column of a header fills each role."""

    found: dict[str, int]
    """Each role that was found has the index of its column."""
    guessed: frozenset[str] = frozenset()
    """These roles were found only by a guess."""
    complete: bool = True
    """Whether the required roles, and all that the user named, were found."""


@lru_cache(maxsize=4096)
def plain_heading(heading: str) -> str:
    """Return a heading in lower case, with `_` between its words and none at its ends."""
    return re.sub(r"[\W_]+", "_", heading.casefold()).strip("_")


@lru_cache(maxsize=16_384)
def is_called(heading: str, pattern: str) -> bool:
    """Return whether a heading's words, joined by `_` or by nothing, match a pattern."""
    words = plain_heading(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", heading[:100]))
    return any(re.fullmatch(pattern, form) for form in (words, words.replace("_", "")))


def has_word(heading: str, words: str) -> bool:
    """Return whether one of a heading's words matches a pattern."""
    return is_called(heading, f"(.*_)?({words})(_.*)?")


def match_headings(headings: Sequence[str], schema: TableSchema) -> ColumnMatch:
    """Find columns by the user's setting, then by alias, then by a guess that fits one heading."""
    found = _named_by_user(headings, schema)
    free = [index for index in range(len(headings)) if index not in found.values()]

    # If the user names x, the table's longitude and latitude are not looked for.
    closed = set(schema.named)
    chosen = [roles for roles in schema.required if any(schema.named.get(role) for role in roles)]
    if chosen:
        closed |= {role for roles in schema.required if roles not in chosen for role in roles}

    first_index = {plain_heading(headings[index]): index for index in reversed(free)}
    by_unit = {}
    if any(role.units for role in schema.roles):
        by_unit = {with_plain_unit(headings[index]): index for index in reversed(free)}
    for role in schema.roles:
        fits = [first_index[alias] for alias in role.headings if alias in first_index]
        if role.units:
            fits += [by_unit[alias] for alias in role.headings if alias in by_unit]
        if fits and role.name not in closed:
            found[role.name] = fits[0]
    if _is_complete(found, schema):
        closed |= {role for roles in schema.required for role in roles}

    certain = set(found)
    for role in schema.roles:
        if role.name in closed or role.name in certain:
            continue
        fits = _best_guesses(headings, free, role.guesses)
        if len(fits) == 1:
            found[role.name] = fits[0]
    all_named = all(column in found for column, name in schema.named.items() if name)
    return ColumnMatch(
        found, frozenset(found.keys() - certain), all_named and _is_complete(found, schema)
    )


def _named_by_user(headings: Sequence[str], schema: TableSchema) -> dict[str, int]:
    """Return the index of each column that the user named. An exact spelling comes first."""
    exact = [heading.strip() for heading in headings]
    plain = [plain_heading(heading) for heading in headings]
    found = {}
    for role, name in schema.named.items():
        if not name:
            continue
        if name in exact:
            found[role] = exact.index(name)
        elif plain_heading(name) in plain:
            found[role] = plain.index(plain_heading(name))
    return found


def _best_guesses(headings: Sequence[str], free: list[int], patterns: Sequence[str]) -> list[int]:
    """Return the `free` columns that match the first pattern that any of them matches."""
    for pattern in patterns:
        fits = [index for index in free if is_called(headings[index], pattern)]
        if fits:
            return fits
    return []


def _is_complete(found: Mapping[str, int], schema: TableSchema) -> bool:
    return any(found.keys() >= set(columns) for columns in schema.required)


def check_headings(path: Path, headings: Sequence[str], schema: TableSchema) -> ColumnMatch:
    """Return where the columns are, or refuse headings that leave it open."""
    matched = match_headings(headings, schema)
    found = matched.found
    others = [name.strip()[:60] for i, name in enumerate(headings) if i not in found.values()]
    if not matched.complete:
        raise InputError(f"{path}: {_what_is_missing(headings, others, found, schema)}")
    plain = [plain_heading(heading) for heading in headings]
    for column, index in found.items():
        twins = headings.count(headings[index]) if column in schema.named else 0
        once = (twins or plain.count(plain[index])) == 1
        require(once, f"{path} has two columns {headings[index]!r}.")
    defaulted = (role.name for role in schema.roles if role.defaulted)
    absent = [column for column in defaulted if column not in {*found, *schema.named}]
    for heading in others:
        near = get_close_matches(plain_heading(heading), absent, n=1, cutoff=NEAR_HEADING)
        if near:
            use = offer(schema, near[0], heading)
            fix = f"If so, give {use}." if use else "It seems to hold something else: convert it."
            raise InputError(
                f"{path}: the column {heading!r} would be ignored. Did you mean {near[0]!r}? {fix} "
                f"To ignore it, give {override(schema, {near[0]: None})}"
            )
    return matched


def _what_is_missing(
    headings: Sequence[str], others: list[str], found: Mapping[str, int], schema: TableSchema
) -> str:
    """Return a message on the required columns that a header lacks, and how to name them."""
    nearest = max(schema.required, key=lambda columns: len(found.keys() & set(columns)))
    missing = [column for column in nearest if column not in found]
    wanted = ", or ".join(" and ".join(s) for s in schema.required if "point" not in s[0])
    problem = f"found no header with the columns {wanted}."
    if not any(headings):
        return problem
    if any(re.fullmatch(NUMERAL, heading.strip()) for heading in headings):
        example = schema.example or f"[{','.join(schema.required[0])}]"
        listing = shlex.quote(f"{schema.setting}={example}")
        point = ""
        if schema.has_positions:
            point = ", and point_lat_lon for POINT(latitude longitude)"
        return (
            f"{problem} A line holds {_listed(headings)}. With no header, list the columns in "
            f"order, as in {listing}. Write skip for one to leave out{point}."
        )
    for column, name in schema.named.items():
        if name and column not in found:
            hint = suggest(name, others)
            columns = describe_columns(headings)
            return f"{schema.setting} names {name!r}, which is no column. {columns} {hint}"
    if not schema.has_positions:
        names = {column: _only_candidate(schema.role(column), others) for column in missing}
        units = {c: stated_unit(name, schema.role(c).units) for c, name in names.items()}
        fix = override(schema, names, {column: unit for column, unit in units.items() if unit})
        roles = ", ".join(role.key or role.name for role in schema.roles)
        columns = describe_columns(headings)
        return f"{problem} {columns} The roles are {roles}. Name the columns, as in {fix}"
    names = {column: _likeliest(column, others) for column in missing}
    if not any(names.values()):
        degrees = {column: _likeliest(column, others) for column in ("longitude", "latitude")}
        points = [name for name in others if is_called(name, "(the)?geom(etry)?|wkt|point")]
        names = degrees if all(degrees.values()) else names
        names = {"point_lon_lat": points[0]} if points else names
    near = get_close_matches(missing[0], others, n=1, cutoff=NEAR_HEADING)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    return (
        f"{problem} {describe_columns(headings)}{hint} Name them, as in {override(schema, names)}"
    )


def _only_candidate(role: ColumnRole, others: list[str]) -> str:
    """Return the one heading that has a role's name and dimension, or else an empty text."""
    words = "|".join(filter(None, (role.in_unit(""), *role.aliases, role.about)))
    fits = [name for name in others if may_hold(role, name)]
    if role.units and "" not in role.units:
        # Of several times, only the user knows which is meant.
        fits = [name for name in fits if stated_unit(name, role.units)]
        fits = fits if len(fits) == 1 else []
    fits = [name for name in fits if has_word(name, words)]
    return fits[0] if len(fits) == 1 else ""


def _likeliest(column: str, others: list[str]) -> str:
    """Return the first of the `others` headings that resembles a role, or else an empty text."""
    word = column if len(column) == 1 else f"{column[:3]}[a-z]*"
    if column == "longitude":
        word += "|lng"
    fits = [name for name in others if is_called(name, rf"(.*_)?({word})(_.*|\d)?")]
    return fits[0] if fits else ""


def describe_columns(headings: Sequence[str]) -> str:
    """Return a sentence that lists a table's columns."""
    return f"Its columns are {_listed(headings)}."


def _listed(cells: Sequence[str]) -> str:
    more = ", ..." if len(cells) > HEADINGS_SHOWN else ""
    return ", ".join(repr(cell.strip()[:60]) for cell in cells[:HEADINGS_SHOWN]) + more


def quoted(headings: Sequence[str], conjunction: str) -> str:
    """Return some headings as part of a sentence."""
    return f" {conjunction} ".join(map(repr, headings[:HEADINGS_SHOWN]))


def override(
    schema: TableSchema, names: Mapping[str, str | None], units: Mapping[str, str] | None = None
) -> str:
    """Return the command-line override that gives roles the headings `names`, for a message.

    It keeps what the user has already set. A heading of `None` says that no column has the role.
    """
    units = {**{c: u for c, u in schema.units.items() if c not in names}, **(units or {})}

    def key(column: str) -> str:
        role = schema.role(column)
        return role.in_unit(units[column]) if column in units else role.key or column

    if schema.listed:
        listing = ",".join(key(c) if c != SKIP else c for c in schema.listed)
        return shlex.quote(f"{schema.setting}=[{listing}]")
    given = {column: name or None for column, name in schema.named.items()}
    entries = []
    for column, name in (given | dict(names)).items():
        text = "null" if name is None else name or "COLUMN"
        if name and not re.fullmatch(r"(?!(?i:null|true|false|inf|nan)$)[A-Za-z_]\w*", name, re.A):
            text = json.dumps(name, ensure_ascii=False)
        entries.append(f"{key(column)}:{text}")
    return shlex.quote(f"{schema.setting}={{{','.join(entries)}}}")


def offer(schema: TableSchema, column: str, heading: str, cells_unit: str | None = None) -> str:
    """Return the override that reads a role from a column, or nothing if it is of another kind.

    If neither the heading nor the cells state a unit, there is an override for each common one.
    """
    role = schema.role(column)
    if not may_hold(role, heading, cells_unit):
        return ""
    unit = stated_unit(heading, role.units)
    if unit or cells_unit or not role.units:
        return override(schema, {column: heading}, {column: unit} if unit else {})
    return f"its unit, as in {in_units(schema, column, heading)}"


def may_hold(role: ColumnRole, heading: str, cells_unit: str | None = None) -> bool:
    """Return whether a column is of a role's dimension, for all that it states."""
    if role.unlike and has_word(heading, role.unlike):
        return False
    if role.holds != "number":
        return not foreign_unit(heading, SECONDS if role.holds == "time" else ())
    if cells_unit:
        return cells_unit in role.accepted_units and not foreign_unit(heading, role.accepted_units)
    return bool(stated_unit(heading, role.accepted_units)) or states_nothing(heading)


def in_units(schema: TableSchema, column: str, heading: str) -> str:
    """Return the overrides that would read a column in each of its role's commonest units."""
    units = schema.role(column).common_units
    return " or ".join(override(schema, {column: heading}, {column: unit}) for unit in units)
