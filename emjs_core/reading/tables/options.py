"""The settings that every table has of its own."""

from typing import NamedTuple

from pydantic import BaseModel

from emjs_core.reading.tables.columns import Columns, Decimal, Encoding
from emjs_core.support.validation import Record, validate

_TRACE_TIME_KEYS = {"time_unit": "scenario.time_unit", "time_format": "scenario.time_format"}
"""Unlike the other settings of a trace, these two have no `trace_` in their keys."""


class TableOptions(NamedTuple):
    """How the user says that one table is to be read."""

    prefix: str
    """The settings' keys begin with this, such as `workload.arrivals_`."""
    columns: tuple[str, ...] | None = None
    encoding: str | None = None
    decimal: str | None = None
    time_unit: float | None = None
    time_format: str | None = None
    shared_decimal: str | None = None
    shared_time_unit: float | None = None
    shared_time_format: str | None = None
    """A shared setting may be meant for another file, so it holds only where it fits."""

    def key(self, setting: str) -> str:
        """Return the key by which users give one of these settings."""
        if self.prefix == "scenario.trace_" and setting in _TRACE_TIME_KEYS:
            return _TRACE_TIME_KEYS[setting]
        return self.prefix + setting

    def for_all(self, setting: str, *values: str) -> str:
        """Return a sentence on how to give a setting for all tables, if there is a scenario."""
        has_scenario = "." in self.prefix
        choices = " or ".join(f"scenario.{setting}={value}" for value in values)
        return f" For every table: {choices}." if has_scenario else ""


def options_of(key: str, group: BaseModel, scenario: BaseModel | None = None) -> TableOptions:
    """Return the options of the table under `key`, from its `group` and the shared settings."""
    table = key.partition(".")[2]
    names = ("columns", "encoding", "decimal", *_TRACE_TIME_KEYS)
    own = {name: getattr(group, f"{table}_{name}", None) for name in names}
    shared = dict(scenario or group)
    own["encoding"] = own["encoding"] or shared.get("encoding")
    if table == "trace":
        own |= {name: shared[name] for name in _TRACE_TIME_KEYS}
    return TableOptions(
        f"{key}_",
        shared_decimal=shared.get("decimal"),
        shared_time_unit=None if shared.get("trace") else shared.get("time_unit"),
        shared_time_format=shared.get("time_format"),
        **own,
    )


class _Given(Record):
    columns: Columns | None = None
    encoding: Encoding | None = None
    decimal: Decimal | None = None


def given_options(prefix: str, table: str, **given: object) -> TableOptions:
    """Return the options that a user gave outside a config, under names that begin `prefix`."""
    return TableOptions(prefix, **dict(validate(_Given, given, f"the table of {table}")))
