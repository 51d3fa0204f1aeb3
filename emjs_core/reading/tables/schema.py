"""A kind of table, declared as the roles that its columns may fill."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from emjs_core.reading.tables.columns import SKIP, listed_columns, named_columns
from emjs_core.reading.tables.options import TableOptions
from emjs_core.support.errors import require, unknown
from emjs_core.support.limits import MAX_TRACE_SAMPLES


@dataclass(frozen=True)
class ColumnRole:
    """What one column may hold, such as the time or x, and how to recognise that column."""

    name: str
    holds: Literal["name", "number", "time", "other"] = "name"
    aliases: Sequence[str] = ()
    """These are its other headings, best first. With `units`, they are written without one."""
    guesses: Sequence[str] = ()
    """If no alias finds a column, headings are matched against these patterns, best first."""
    units: Mapping[str, float] = field(default_factory=dict)
    """A role with units names a table of `tables.units`, and is converted to its first unit."""
    signs: Collection[str] = ()
    """A role with no units may state one of these, such as a currency. It changes no value."""
    about: str = ""
    against: str = ""
    """A heading with a word of `about`, and none of `against`, suggests the role."""
    unlike: str = ""
    """A heading with one of these words holds a related quantity, as a round trip is to a latency.
    It is never offered for the role."""
    known: Collection[str] = ()
    within: tuple[float, float] | None = None
    """A column of `known` names, or of numbers `within` this range, suggests the role too."""
    usual: tuple[float, float] | None = None
    """A median outside this range puts the unit in doubt."""
    defaulted: bool = False
    """If set, a default stands in for a missing column. A heading that looks like a misspelling of
    the role is then refused, since the default would silently replace its values."""
    rivalled: bool = True
    """If set, the user is warned when a second column could fill the role too."""
    key: str = ""
    """Users call it this in their settings, if not by its name."""

    @property
    def accepted_units(self) -> Collection[str]:
        """Its heading and its cells may state these."""
        return self.units or self.signs

    @property
    def common_units(self) -> list[str]:
        """A column that states no unit is most likely in one of these."""
        return [unit for unit in self.units if unit][:3]

    def in_unit(self, unit: str, alias: str | None = None) -> str:
        """Return the name by which users say that its column is in `unit`, as in `input_kb_min`."""
        base = next(iter(self.units), "")
        stem, _, ending = self.name.partition(f"_{base}") if base else (self.name, "", "")
        return f"{stem if alias is None else alias}_{unit}".strip("_") + ending

    @cached_property
    def headings(self) -> tuple[str, ...]:
        """Its usual headings, best first, as `plain_heading` spells them."""
        if not self.units:
            return (*([] if self.name in self.aliases else [self.name]), *self.aliases)
        stems = (None, *self.aliases)
        spelt = (self.in_unit(unit, stem) for unit in (*self.units, "") for stem in stems)
        return tuple(filter(None, dict.fromkeys([self.name, *spelt])))


@dataclass(frozen=True)
class TableSchema:
    """The roles of one kind of table, and what the user said about one such table."""

    roles: Sequence[ColumnRole]
    required: Sequence[Sequence[str]]
    """The table must have every role of one of these sets."""
    max_rows: int = MAX_TRACE_SAMPLES
    example: str = ""
    """Messages suggest this list for a file with no header. It defaults to the required roles."""
    options: TableOptions = field(default=TableOptions(""))
    named: Mapping[str, str] = field(default_factory=dict)
    """The user gave these headings. An empty one says that there is no such column."""
    listed: Sequence[str] = ()
    """The user listed these roles in order, for a file with no header."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The user gave these roles' units."""

    @property
    def setting(self) -> str:
        """Users name the columns under this key."""
        return self.options.key("columns")

    @property
    def has_positions(self) -> bool:
        """Whether it is a table of places, as a trace and sites are."""
        return ("point_lon_lat",) in self.required

    def role(self, name: str) -> ColumnRole:
        """Return a role by its name."""
        return next(role for role in self.roles if role.name == name)

    def holding(self, *kinds: str) -> list[str]:
        """Return the names of the roles that hold one of `kinds`."""
        return [role.name for role in self.roles if role.holds in kinds]

    def is_set_by_user(self, role: str) -> bool:
        """Return whether the user said which column fills a role, or that none does."""
        return role in self.named or bool(self.listed)

    def with_options(self, options: TableOptions) -> "TableSchema":
        """Return the schema, completed by the user's settings."""
        keys = {role.in_unit(u): (role.name, u) for role in self.roles for u in role.units if u}
        keys |= {role.key or role.name: (role.name, "") for role in self.roles}
        named = named_columns(options.columns)
        listed = listed_columns(options.columns)
        given = [*named, *(key for key in listed if key != SKIP)]
        setting = options.key("columns")
        for key in given:
            if key not in keys:
                raise unknown("role", key, [*keys, *([SKIP] if listed else [])], setting)
        roles = {keys[key][0] for key in given}
        require(len(roles) == len(given), f"{setting} gives one role in two units.")
        wanted = ", or ".join(map(" and ".join, self.required))
        complete = not listed or any(roles >= set(each) for each in self.required)
        require(complete, f"{setting} should list {wanted}.")
        return replace(
            self,
            options=options,
            named={keys[key][0]: heading for key, heading in named.items()},
            listed=[key if key == SKIP else keys[key][0] for key in listed],
            units=dict(keys[key] for key in given if keys[key][1]),
        )
