"""An execution setting as rows record it. All of this follows from `ExecutionSetting`'s fields."""

from collections import namedtuple
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from emjs_core.execution.faults import DrawnFaults, Faults
from emjs_core.execution.noise import Noise
from emjs_core.support.validation import Needs
from sweep.config.schema import ExecutionSetting

FIELDS = ExecutionSetting.model_fields
NEEDS = {
    key: mark for key, field in FIELDS.items() for mark in field.metadata if isinstance(mark, Needs)
}
"""These keys have an effect only beside others."""
IDLE = {key: field.default for key, field in FIELDS.items()} | {
    key: needs.otherwise for key, needs in NEEDS.items() if needs.otherwise is not None
}
"""A row has these values for the keys that have no effect, or that an older version lacked."""
NO_FAULT = {key: IDLE[key] for key in ("faults", *DrawnFaults.model_fields)}
"""These are the keys that describe faults, with their values where there is none."""

if TYPE_CHECKING:  # A type checker cannot follow fields that are computed.
    _Values = Any
else:
    _Values = namedtuple("_Values", FIELDS, defaults=IDLE.values())


class Setting(_Values):
    """What a schedule is executed under, as the columns of `executions` have it.

    It is a named tuple, since a driver compares and pickles very many.
    """

    __slots__ = ()

    @property
    def tables(self) -> dict[str, str]:
        """The paths of its tables, `factors` and `faults`, as far as it has them."""
        paths = {"factors": self.factors, "faults": self.faults}
        return {kind: path for kind, path in paths.items() if path}

    def conditions(self, tables: Mapping[str, Any]) -> tuple[Noise, Faults]:
        """Return its noise and its faults. `tables` has each table's values by its `table_key`."""
        values = {key: value for key, value in self._asdict().items() if value is not None}
        values |= {kind: tables[table_key(kind, path)] for kind, path in self.tables.items()}
        noise = Noise(**{key: values[key] for key in Noise.model_fields if key in values})
        drawn = DrawnFaults(
            **{key: values[key] for key in DrawnFaults.model_fields if key in values}
        )
        return noise, Faults(values.get("faults", ()), drawn)


def table_key(kind: str, path: str) -> str:
    """Return the key under which workers find a table of factors or faults."""
    return f"{kind} {path}"
