"""The settings that say which files to read, and how.

They are part of a scenario, and so of a trial's id: a default never changes.
"""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from emjs_core.reading.tables.columns import Columns, Decimal, Encoding, PlaceColumns, TimeUnit
from emjs_core.reading.traces.coordinate_systems import known_system
from emjs_core.support.validation import Positive, Record

Coordinates = Literal["metres", "degrees", "feet"]
CoordinateSystem = Annotated[str, BeforeValidator(known_system)]


class ReadingSettings(Record):
    """The `scenario.*` keys that readers see. `conf/scenario/base.yaml` describes each."""

    trace: str | None = None
    sites: str | None = None
    links: str | None = None
    profile: str | None = None
    trace_columns: PlaceColumns | None = None
    sites_columns: PlaceColumns | None = None
    trace_units: Coordinates | None = None
    sites_units: Coordinates | None = None
    trace_crs: CoordinateSystem | None = None
    sites_crs: CoordinateSystem | None = None
    encoding: Encoding | None = None
    decimal: Decimal | None = None
    time_format: str | None = None
    time_unit: TimeUnit | None = None
    """The trace's times count ticks of this many seconds."""
    max_gap_s: Positive | None = None
    links_columns: Columns | None = None
    profile_columns: Columns | None = None
    trace_encoding: Encoding | None = None
    trace_decimal: Decimal | None = None
    sites_encoding: Encoding | None = None
    sites_decimal: Decimal | None = None
    links_encoding: Encoding | None = None
    links_decimal: Decimal | None = None
    profile_encoding: Encoding | None = None
    profile_decimal: Decimal | None = None
    hardware: str | None = None
    """The `hardware` keys only price what was computed, so they alone are in no trial's id."""
    hardware_columns: Columns | None = None
    hardware_encoding: Encoding | None = None
    hardware_decimal: Decimal | None = None
