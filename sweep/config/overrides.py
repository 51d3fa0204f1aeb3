"""Hydra overrides, as the values that each key takes."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, QuotedString
from hydra.errors import HydraException

from emjs_core.support.errors import InputError, require
from emjs_core.support.limits import MAX_TRIALS

Axes = dict[str, list[Any]]
"""The values of each dotted key. One value is a plain override."""

_VERBATIM = {"output", "inputs", "tracking.uri", "cluster.address", "lp.cache"}
_VERBATIM |= {"scenario.time_format", "tracking.experiment"}


def parse_overrides(overrides: Iterable[str]) -> Axes:
    """Return what `KEY=VALUE` arguments say. A later one replaces an earlier one."""
    parser, axes = OverridesParser.create(), {}
    for text in overrides:
        key, equals, value = text.partition("=")
        require(equals and key, f"{text!r} should be KEY=VALUE, as in workload.jobs=80.")
        key = key.lstrip("+")
        if key in _VERBATIM and value != "null" and value[:1] not in ("'", '"'):
            axes[key] = [value]
            continue
        try:
            axes[key] = _values(parser.parse_override(f"key={value}"), text)
        except HydraException as error:
            axes[key] = _plain_words(value, f"{text}: {str(error).splitlines()[0]}.")
    return axes


def _values(override: Override, text: str) -> list[Any]:
    if not override.is_sweep_override():
        return [without_noise(override.value())]
    finite = override.is_discrete_sweep() and not isinstance(override.value(), Glob)
    require(finite, f"{text}: an axis is a comma list or range(START,STOP,STEP).")
    values = list(islice(override.sweep_iterator(), MAX_TRIALS + 1))
    require(values, f"{text} has no values.")
    require(len(values) <= MAX_TRIALS, f"{text} exceeds the limit of {MAX_TRIALS:,} trials.")
    return [without_noise(value) for value in values]


def _plain_words(value: str, problem: str) -> list[Any]:
    """Accept what Hydra's grammar refuses only for its letters, such as a path with accents."""
    is_list = value.startswith("[") and value.endswith("]")
    words = [word.strip() for word in (value[1:-1] if is_list else value).split(",")]
    if value.isascii() or not all(words) or any(mark in "".join(words) for mark in "[]{}"):
        raise InputError(f"{problem} Put quotes around text with special characters.")
    return [words] if is_list else list(words)


def without_noise(value: Any) -> Any:
    """Return plain data, with floats such as 0.30000000000000004 as they were meant."""
    if isinstance(value, QuotedString):
        return value.text
    if isinstance(value, list):
        return [without_noise(item) for item in value]
    if isinstance(value, dict):
        return {key: without_noise(item) for key, item in value.items()}
    return float(f"{value:.13g}") if isinstance(value, float) else value
