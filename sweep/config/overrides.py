"""Hydra overrides, as the values that each key takes."""

import glob
import os
from collections.abc import Iterable
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, IntervalSweep, Override, QuotedString
from hydra.errors import HydraException

from emjs_core.support.errors import InputError, require
from sweep.config.composition import own_hydra
from sweep.config.functions import listed, mended_functions
from sweep.config.quoting import as_text, comma_items, with_quotes

Axes = dict[str, list[Any]]
"""Axes hold the values of each dotted key. One value is a plain override."""

_VERBATIM = {"output", "inputs", "tracking.uri", "cluster.address", "lp.cache"}
_VERBATIM |= {"scenario.time_format", "workload.arrivals_time_format", "tracking.experiment"}


@own_hydra()
def parse_overrides(overrides: Iterable[str], intervals: bool = False) -> Axes:
    """Return what `KEY=VALUE` arguments say. A later one replaces an earlier one.

    With `intervals`, a key's one value may be an `IntervalSweep`.
    """
    parser = OverridesParser(mended_functions())
    axes = {}
    for text in overrides:
        key, equals, value = text.partition("=")
        require(equals and key, f"{text!r} should be KEY=VALUE, as in workload.jobs=80.")
        key = key.lstrip("+")
        if key in _VERBATIM and value != "null" and value[:1] not in ("'", '"'):
            axes[key] = _globs(value) if key == "inputs" else [value]
            continue
        try:
            axes[key] = _values(_parse(parser, value, key == "scenario.trace"), intervals)
        except InputError as error:
            raise InputError(f"{text}: {error}") from None
        except HydraException as error:
            problem = str(error).splitlines()[0].rstrip(".")
            advice = f"If it is meant as text, write {as_text(key, value)}"
            raise InputError(f"{text}: {problem}. {advice}") from None
    return axes


def _globs(value: str) -> list[str]:
    """Split `inputs` at its commas, unless they are part of the names of files that exist."""
    whole = os.path.expanduser(value)
    if "," not in value or os.path.exists(whole) or glob.glob(whole, recursive=True):
        return [value]
    return [item.strip() for item in comma_items(value) or [value]]


def _parse(parser: OverridesParser, value: str, globs: bool) -> Override:
    def is_valid(text: str) -> bool:
        try:
            parser.parse_override(f"key={text}")
        except HydraException:
            return False
        return True

    try:
        return parser.parse_override(f"key={value}")
    except HydraException:
        return parser.parse_override(f"key={with_quotes(value, is_valid, globs)}")


def _values(override: Override, intervals: bool) -> list[Any]:
    if not override.is_sweep_override():
        return [as_meant(override.value())]
    axis = listed(override.value())
    if intervals and isinstance(axis, IntervalSweep):
        return [axis]
    hint = " To search an interval, use `emjs optimize`." if isinstance(axis, IntervalSweep) else ""
    kinds = "an axis is a comma list or range(START,STOP,STEP)."
    require(isinstance(axis, ChoiceSweep), kinds + hint)
    require(axis.list, "it has no values.")
    return [as_meant(value) for value in axis.list]


def as_meant(value: Any) -> Any:
    """Return plain data, with floats such as 0.30000000000000004 as they were meant."""
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, list):
        return [as_meant(item) for item in value]
    if isinstance(value, dict):
        return {key: as_meant(item) for key, item in value.items()}
    return float(f"{value:.13g}") if isinstance(value, float) else value
