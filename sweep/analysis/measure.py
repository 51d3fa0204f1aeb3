"""What a measure is: one number about one run, under one execution setting."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal, NamedTuple

import pandas as pd

from sweep.analysis.statistics import ANY, Estimate, Range
from sweep.config.schema import Config
from sweep.console.formats import decimals_for, with_margin

FRACTION = "fraction"
"""The unit of ratios and shares. People are shown them in per cent."""


class Need(NamedTuple):
    """Something that a sweep must have for a measure to be known, and how to get it."""

    what: str
    fix: str
    is_met: Callable[[Config], bool]


BOUND = Need("the LP bound", "Leave out lp.bound=false.", lambda config: config.lp.bound)
EXECUTIONS = Need(
    "executed schedules", "Add execution=noisy.", lambda config: config.execution.enabled
)


class Role(Enum):
    """The question that a measure answers. Unless asked for others, views show measures by role."""

    SCORE = auto()
    """How close does an algorithm come to the best possible?"""
    AMOUNT = auto()
    """How much does it gain? This stands in for the score where there is no bound."""
    SERVICE = auto()
    """How much of the traffic does the network take?"""
    RISK = auto()
    """How often is a promise broken?"""
    EFFORT = auto()
    """What does deciding cost?"""


@dataclass(frozen=True)
class Measure:
    """A number that every view can average, compare, draw and search for.

    Attributes
    ----------
    within
        The range of its values. A confidence interval is cut to it.
    better
        The direction in which it improves, if it has one.
    compute
        Gives its value for each row of a frame of observations, or NaN where it is unknown.
    of_plan
        Whether it describes only the plan, and so is the same under every execution setting.
    title, heading, word
        Its names on an axis, above a column, and in a file's name. By default they are made from
        its name and unit.
    """

    name: str
    description: str
    compute: Callable[[pd.DataFrame], pd.Series]
    unit: str
    within: Range = ANY
    better: Literal["higher", "lower"] | None = None
    needs: tuple[Need, ...] = ()
    of_plan: bool = False
    role: Role | None = None
    title: str = ""
    heading: str = ""
    word: str = ""

    def __post_init__(self) -> None:
        word = self.word or self.name
        object.__setattr__(self, "word", word)
        object.__setattr__(self, "heading", self.heading or f"{word} {self.symbol}".strip())
        object.__setattr__(self, "title", self.title or f"{self.name}, {self.symbol}".rstrip(", "))

    @property
    def symbol(self) -> str:
        """The unit in which people are shown it."""
        return "%" if self.unit == FRACTION else self.unit

    @property
    def scale(self) -> int:
        """The factor from its unit to the one that people are shown."""
        return 100 if self.unit == FRACTION else 1

    @property
    def shown_within(self) -> Range:
        """Its range in the unit that people are shown."""
        return self.scale * self.within[0], self.scale * self.within[1]

    @property
    def difference_unit(self) -> str:
        """The unit in which people are shown a difference between two of its values."""
        if self.unit != FRACTION:
            return self.unit
        return "points of the bound" if BOUND in self.needs else "points"

    def observed(self, observations: pd.DataFrame, scale: float = 1) -> pd.DataFrame:
        """Return the observations in which it is known, with it as the column `value`."""
        values = scale * self.compute(observations).astype(float)
        return observations.assign(value=values)[values.abs() < math.inf]

    def shown(self, observations: pd.DataFrame) -> pd.DataFrame:
        """Return what `observed` does, in the unit that people are shown."""
        return self.observed(observations, self.scale)

    def text(self, mean: Estimate, sign: str = "") -> str:
        """Return a mean with its interval, in the unit that people are shown."""
        decimals = (
            1 if self.unit == FRACTION or self.role is Role.AMOUNT else decimals_for(mean.mean)
        )
        return with_margin(*mean.scaled(self.scale)[:3], sign, decimals)

    def is_known(self, observations: pd.DataFrame) -> bool:
        """Return whether any of the observations gives it a value."""
        return bool(self.compute(observations).notna().any())
