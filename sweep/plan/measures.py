"""Users' measures: finding them, and what they declare about themselves."""

import inspect
import re
from collections.abc import Iterable
from typing import Any

from emjs_core.execution.job_measure import MEASURE
from emjs_core.plugins import classes
from emjs_core.plugins.source import file_source
from emjs_core.support.errors import require
from sweep.plan.variants import plugin_variant
from sweep.plan.work import Variant

Declarations = dict[str, dict[str, Any]]
"""By a measure's name, this has its `version`, `unit`, `higher_is_better` and `description`."""


def find_measures(locations: Iterable[str]) -> list[Variant]:
    """Return the measures at some `FILE.py` or `FILE.py:Class`, each named after its file."""
    found: dict[str, Variant] = {}
    for location in dict.fromkeys(locations):
        source = file_source(MEASURE, location)
        require(
            re.fullmatch(r"\w[\w-]*", source.name),
            f"{location}: a measure is named after its file, so that name should have only "
            "letters, digits, _ and -.",
        )
        require(
            source.name not in found,
            f"two measures would be named {source.name}, after their files. Give each a file "
            "with a name of its own.",
        )
        found[source.name] = plugin_variant(source)
    return list(found.values())


def declarations_of(measures: Iterable[Variant]) -> Declarations:
    """Return what views need to know of some measures, so that they run none of their code."""
    return {each.source.name: _declaration(each) for each in measures}


def _declaration(variant: Variant) -> dict[str, Any]:
    location = variant.source.location
    measure = classes.configure(variant.source, {})
    require(isinstance(measure.unit, str), f"{location}: unit should be text, such as 'ms'.")
    require(
        isinstance(measure.higher_is_better, bool | None),
        f"{location}: higher_is_better should be True, False or None.",
    )
    description = inspect.cleandoc(measure.__doc__ or "").partition("\n")[0]
    # A dataclass with no docstring is given its signature as one.
    if not description or description.startswith(f"{type(measure).__name__}("):
        description = f"The measure in {location}."
    return {
        "version": variant.version,
        "unit": measure.unit,
        "higher_is_better": measure.higher_is_better,
        "description": description,
    }
