"""A search's settings and measures in words, for a reader who has never seen the config."""

from operator import itemgetter
from typing import Any

from emjs_core.scenario.network.fleet import is_fleet_key
from sweep.analysis.measures.catalogue import is_measure, measure_named
from sweep.analysis.measures.measure import FRACTION, Measure
from sweep.console.formats import cell_text, show
from sweep.report.wording import without_unit

_RELATIONS = {">=": "at least", "<=": "at most", ">": "above", "<": "below"}
_SETTINGS = {
    "workload.rate_per_s": "{} requests a second",
    "workload.jobs": "{} jobs in a window",
    "scenario.servers": "{} servers",
    "scenario.access_points": "{} sites",
    "execution.down_servers": "{} of the servers down",
    "execution.slow_servers": "{} of the servers slow",
    "execution.processing_cv": "noise of {} on processing times",
    "execution.transfer_cv": "noise of {} on sizes",
    "algorithms": "the algorithm {}",
}
MOST_DIGITS = 12


def listed(texts: list[str]) -> str:
    """Return texts as `a, b and c`."""
    if len(texts) < 2:
        return "".join(texts)
    return f"{', '.join(texts[:-1])} and {texts[-1]}"


def amount(value: float) -> str:
    """Return a price or a count in full, with thousands set apart."""
    return f"{value:,.2f}".removesuffix(".00")


def setting_words(key: str, value: Any) -> str:
    """Return a setting as a phrase that can follow "with"."""
    text = cell_text(show(value))
    if key in _SETTINGS:
        return _SETTINGS[key].format(text)
    if is_fleet_key(key):
        _, place, kind = key.split(".", 2)
        return f"{text} {kind} in the cloud" if place == "cloud" else f"{text} {kind}"
    name, unit = without_unit(key.rpartition(".")[2])
    return f"{name} {text} {unit}".strip()


def settings_words(values: dict[str, Any]) -> str:
    """Return several settings as one phrase."""
    return listed([setting_words(key, value) for key, value in values.items()])


def name_words(name: str) -> str:
    """Return a measure or a searched key as a noun, such as `served share of detect`."""
    if not is_measure(name):
        return without_unit(name.rpartition(".")[2])[0]
    measure = measure_named(name)
    if measure.mode:
        return f"share served in the mode {measure.mode}"
    if measure.app:
        return f"{name_words(name.partition('.')[0])} of {measure.app}"
    return without_unit(name.replace(".", " "))[0]


def requirement_words(name: str, relation: str, limit: float) -> str:
    """Return a requirement, such as `served share of detect at least 95 %`."""
    measure = _measure(name)
    return f"{name_words(name)} {_RELATIONS[relation]} {_with_unit(measure, limit, MOST_DIGITS)}"


def value_words(name: str, value: float | None, limit: float | None = None) -> str:
    """Return a measure's value with its unit, in enough digits to tell it from a `limit`."""
    if value is None:
        return "unknown"
    measure = _measure(name)
    digits = 3 if measure.unit == FRACTION else 4
    if limit is not None and limit != value:
        # Both are rounded alike, so once they differ they are also in their true order.
        while digits < MOST_DIGITS and (
            _with_unit(measure, value, digits) == _with_unit(measure, limit, digits)
        ):
            digits += 1
    return _with_unit(measure, value, digits)


def _measure(name: str) -> Measure:
    """Return a measure. A user's own is given as the plain number that its requirement has."""
    return measure_named(name) if is_measure(name) else Measure(name, "", itemgetter(name), unit="")


def _with_unit(measure: Measure, value: float, digits: int) -> str:
    return f"{cell_text(float(measure.scale * value), digits)} {measure.symbol}".strip()
