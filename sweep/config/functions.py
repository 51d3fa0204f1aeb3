"""The functions of Hydra's grammar, mended so that they keep a range's values.

Hydra sorts and casts a range through its bounds, and steps through floats in binary.
"""

import math
import random
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from hydra._internal.grammar.functions import Functions
from hydra.core.override_parser.overrides_parser import create_functions
from hydra.core.override_parser.types import ChoiceSweep, RangeSweep

from emjs_core.support.errors import require
from emjs_core.support.limits import MAX_TRIALS


def mended_functions() -> Functions:
    """Return what an override may call."""
    functions = create_functions()
    table = functions.functions
    for name in ("sort", "shuffle", "float", "str", "bool"):
        table[name] = partial(_on_values, table[name])
    table["shuffle"] = partial(_repeatable, table["shuffle"])
    table["int"] = partial(_whole, table["int"])
    return functions


def listed(value: Any) -> Any:
    """Return a range as the choice of its values, and anything else as it is."""
    if not isinstance(value, RangeSweep):
        return value
    bounds: list[Any] = [value.start, value.stop, value.step]
    usable = all(map(math.isfinite, bounds)) and value.step
    require(usable, "a range needs finite bounds, and a step other than 0.")
    kind = int if all(isinstance(bound, int) for bound in bounds) else float
    start, stop, step = (Fraction(str(kind(bound))) for bound in bounds)
    count = math.ceil((stop - start) / step)
    require(count <= MAX_TRIALS, f"the range exceeds the limit of {MAX_TRIALS:,} trials.")
    return ChoiceSweep(list=[kind(start + index * step) for index in range(count)])


def _on_values(function: Callable[..., Any], *args: Any, **named: Any) -> Any:
    return function(*map(listed, args), **{name: listed(arg) for name, arg in named.items()})


def _whole(cast: Callable[..., Any], *args: Any, **named: Any) -> Any:
    result = _on_values(cast, *args, **named)
    require(
        listed(cast(*args, **named)) == result,
        "rounding this range's bounds and rounding its values differ. List the values.",
    )
    return result


def _repeatable(shuffle: Callable[..., Any], *args: Any, **named: Any) -> Any:
    """Shuffle the same way each time, or paired axes would pair anew when a sweep resumes."""
    state = random.getstate()
    random.seed(repr((args, named)))
    try:
        result = shuffle(*args, **named)
        if isinstance(result, ChoiceSweep):
            return ChoiceSweep(list=random.sample(result.list, len(result.list)))
        return result
    finally:
        random.setstate(state)
