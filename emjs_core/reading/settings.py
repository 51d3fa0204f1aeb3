"""The settings that say which files to read, and how.

They are part of a scenario, and so of a trial's id: a default never changes.
"""

import codecs
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator

from emjs_core.reading.columns import SitesColumns, TimeUnit, TraceColumns
from emjs_core.reading.coordinate_systems import known_system
from emjs_core.support.validation import Positive, Record

Coordinates = Literal["metres", "degrees", "feet"]
CoordinateSystem = Annotated[str, BeforeValidator(known_system)]


def _known_encoding(name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError:
        raise ValueError(f"unknown encoding {name!r}. Try cp1252 or shift_jis.") from None


class ReadingSettings(Record):
    """The `scenario.*` keys that readers see. `conf/scenario/base.yaml` describes each."""

    trace: str | None = None
    sites: str | None = None
    links: str | None = None
    profile: str | None = None
    trace_columns: TraceColumns | None = None
    sites_columns: SitesColumns | None = None
    trace_units: Coordinates | None = None
    sites_units: Coordinates | None = None
    trace_crs: CoordinateSystem | None = None
    sites_crs: CoordinateSystem | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    decimal: Literal["point", "comma"] | None = None
    time_format: str | None = None
    time_unit: TimeUnit | None = None
    """The trace's times count ticks of this many seconds."""
    max_gap_s: Positive | None = None
