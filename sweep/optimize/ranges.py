"""The values that a searched key may take."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from hydra.core.override_parser.types import IntervalSweep

from emjs_core.support.errors import require
from sweep.config.overrides import Axes, as_meant
from sweep.plan.identity import canonical

if TYPE_CHECKING:
    from optuna import Trial

DIGITS = 3
"""A real interval is searched to a thousandth of its width, or finer."""


@dataclass(frozen=True)
class Interval:
    """The numbers from `low` to `high`, both included. They are whole if the ends are."""

    low: float
    high: float
    log: bool = False
    ordered = True

    @property
    def whole(self) -> bool:
        """Whether it holds only whole numbers."""
        return isinstance(self.low, int)

    @property
    def size(self) -> float:
        """How many values it has."""
        return self.high - self.low + 1 if self.whole else math.inf

    @property
    def ends(self) -> list[Any]:
        """The least and the greatest value."""
        return [self.low, self.high]

    def listed(self) -> list[Any]:
        """Return the values of a whole interval."""
        return list(range(int(self.low), int(self.high) + 1))

    def spaced(self, count: int) -> list[Any]:
        """Return at most `count` values, evenly spaced from end to end."""
        values = (np.geomspace if self.log else np.linspace)(self.low, self.high, count)
        return sorted({self._rounded(float(value)) for value in values})

    def suggest(self, trial: "Trial", key: str) -> Any:
        """Return the value that Optuna's sampler picks."""
        if self.whole:
            return trial.suggest_int(key, int(self.low), int(self.high), log=self.log)
        return self._rounded(trial.suggest_float(key, self.low, self.high, log=self.log))

    def between(self, a: float, b: float) -> Any:
        """Return the value midway between two, or None if they are neighbours."""
        low, high = sorted((a, b))
        middle = self._rounded(math.sqrt(low * high) if self.log else (low + high) / 2)
        middle = max(middle, low + 1) if self.whole else middle
        return middle if low < middle < high else None

    def beyond(self, value: float, steps: int) -> Any:
        """Return the value so many steps above another, or None if there is no such value."""
        return value + steps if self.whole and self.low <= value + steps <= self.high else None

    def _rounded(self, value: float) -> float:
        if self.whole:
            return round(value)
        width = min(self.high - self.low, value if self.log else math.inf)
        return min(max(round(value, DIGITS - math.floor(math.log10(width))), self.low), self.high)


@dataclass(frozen=True)
class Choice:
    """Listed values. If all are numbers they are `ordered`, and ascend."""

    values: list[Any]
    ordered: bool

    @property
    def size(self) -> float:
        """How many values it has."""
        return len(self.values)

    @property
    def ends(self) -> list[Any]:
        """The least and the greatest value, or all if they have no order."""
        return [self.values[0], self.values[-1]] if self.ordered else self.values

    def listed(self) -> list[Any]:
        """Return the values."""
        return self.values

    def spaced(self, count: int) -> list[Any]:
        """Return all the values, however many: the user chose them."""
        return self.values

    def suggest(self, trial: "Trial", key: str) -> Any:
        """Return the value that Optuna's sampler picks."""
        if self.ordered:
            return self.values[trial.suggest_int(key, 0, len(self.values) - 1)]
        return self.values[trial.suggest_categorical(key, range(len(self.values)))]

    def between(self, a: float, b: float) -> Any:
        """Return the value midway between two in the list, or None if they are neighbours."""
        low, high = sorted(map(self.values.index, (a, b)))
        return self.values[(low + high) // 2] if high - low > 1 else None

    def beyond(self, value: float, steps: int) -> Any:
        """Return the value so many steps above another, or None if there is no such value."""
        index = self.values.index(value) + steps
        return self.values[index] if 0 <= index < len(self.values) else None


Range = Interval | Choice


def ranges_in(given: Axes) -> dict[str, Range]:
    """Return the range of each key that has an interval or several values."""
    ranges: dict[str, Range] = {}
    for key, values in given.items():
        if isinstance(values[0], IntervalSweep):
            ranges[key] = _interval(key, values[0])
        elif len(values) > 1:
            ordered = all(type(value) in (int, float) for value in values)
            distinct = (
                sorted(set(values)) if ordered else {canonical(v): v for v in values}.values()
            )
            ranges[key] = Choice(list(distinct), ordered)
    return ranges


def _interval(key: str, sweep: IntervalSweep) -> Interval:
    low = as_meant(sweep.start)
    high = as_meant(sweep.end)
    log = "log" in sweep.tags
    usable = math.isfinite(high - low) and low < high
    require(usable, f"{key}: an interval needs finite ends, the lower one first.")
    require(sweep.tags <= {"log"}, f"{key}: the only tag is log, as in tag(log,interval(1,100)).")
    require(low > 0 or not log, f"{key}: a logarithmic interval must start above 0.")
    return Interval(low, high, log)
