"""What a measure is: one number about one run, under one execution setting."""

import math
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Literal, NamedTuple, cast

import pandas as pd

from emjs_core.reading.inputs.hardware import POWER, PRICE
from sweep.analysis.measures.totals import OF_APP
from sweep.analysis.statistics.estimates import ANY, Estimate, Range
from sweep.config.schema import Config
from sweep.console.formats import decimals_for, with_margin

FRACTION = "fraction"
"""The unit of ratios and shares. People are shown them in per cent."""
DETAILS = "details."
"""This begins the name of a number that an algorithm reported."""


class Need(NamedTuple):
    """Something that a sweep must have for a measure to be known, and how to get it."""

    what: str
    fix: str
    is_met: Callable[[Config], bool]
    columns: tuple[str, ...] = ()
    """Each kind of server must have these values in the table of hardware."""

    @property
    def lack_column(self) -> str:
        """The column of the observations that says, in words, which kinds lack them."""
        return f"lacks_{'_'.join(self.columns)}"


BOUND = Need("the LP bound", "Leave out lp.bound=false.", lambda config: config.lp.bound)
SCARCITY = Need(
    "the LP's prices",
    "A trial has none with lp.bound=false, if no machine is scarce, or from an older version.",
    lambda config: config.lp.bound,
)
EXECUTIONS = Need(
    "executed schedules", "Add execution=noisy.", lambda config: config.execution.enabled
)

OUTCOMES = Need(
    "counted requests",
    "An older version stored this sweep without them: run its command again.",
    lambda _: True,
)
WEIGHTS = Need(
    "the served requests' weights",
    "An older version stored these runs without them: run the command with a new output.",
    lambda _: True,
)


def _of_hardware(what: str, columns: tuple[str, ...]) -> Need:
    fix = f"Give each kind's {' and '.join(columns)} in scenario.hardware=FILE, or in the profile."
    return Need(what, fix, lambda c: bool(c.scenario.hardware or c.scenario.profile), columns)


PRICES = _of_hardware("the servers' prices", PRICE)
WATTS = _of_hardware("the servers' watts", POWER)


class Role(Enum):
    """The question that a measure answers. Unless asked for others, views show measures by role."""

    SCORE = auto()
    """How close does an algorithm come to the best possible?"""
    AMOUNT = auto()
    """How much does it gain? This stands in for the score where there is no bound."""
    SERVICE = auto()
    """How much of the traffic does the network take?"""
    CAUSE = auto()
    """Why does it not take the rest?"""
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
    is_total
        Whether it may grow with the length of the traffic, unlike a share or a rate.
    by_app
        Whether it can be taken over one application's requests, as `NAME.app.APP`.
    headline
        Whether a summary gives it unasked, beside the score.
    over_time
        Whether a report's figures over time show it.
    noun
        What it is called in a title, without its unit. By default that is its name.
    whole
        What it is a share of, if a title should say so, as in `% of requests`.
    heading, word
        Its names above a column and in a file's name. By default they are made from its name and
        unit.
    """

    name: str
    description: str
    compute: Callable[[pd.DataFrame], pd.Series]
    unit: str
    within: Range = ANY
    better: Literal["higher", "lower"] | None = None
    needs: tuple[Need, ...] = ()
    of_plan: bool = False
    is_total: bool = False
    by_app: bool = False
    headline: bool = False
    over_time: bool = False
    app: str | None = None
    mode: str | None = None
    role: Role | None = None
    noun: str = ""
    whole: str = ""
    heading: str = ""
    word: str = ""

    def __post_init__(self) -> None:
        word = self.word or self.name
        object.__setattr__(self, "word", word)
        object.__setattr__(self, "heading", self.heading or f"{word} {self.symbol}".strip())
        object.__setattr__(self, "noun", self.noun or self.name)

    @property
    def title(self) -> str:
        """Its noun and its unit, as in `Saved energy, % of the LP bound`."""
        return f"{self.noun}, {self.shown_unit}" if self.shown_unit else self.noun

    @property
    def shown_unit(self) -> str:
        """Its symbol with what it counts, as in `% of requests: detect`."""
        text = self.symbol
        if self.whole:
            text += f" of {self.whole}"
        if self.app is not None:
            text += f": {self.app}"
        return text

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

    def of_app(self, app: str) -> "Measure":
        """Return the same measure over one application's requests."""
        suffix = OF_APP + app
        return replace(
            self,
            name=self.name + suffix,
            compute=lambda rows: self.compute(cast(pd.DataFrame, _Suffixed(rows, suffix))),
            by_app=False,
            headline=False,
            app=app,
            role=None,
            heading=f"{self.heading}: {app}",
            word=f"{self.word}_{file_word(app)}",
        )

    def observed(self, observations: pd.DataFrame, scale: float = 1) -> pd.DataFrame:
        """Return the observations in which it is known, with it as the column `value`."""
        values = scale * self.compute(observations).astype(float)
        return observations.assign(value=values)[values.abs() < math.inf]

    def shown(self, observations: pd.DataFrame) -> pd.DataFrame:
        """Return the observations in which it is known, with `value` in the unit that is shown."""
        return self.observed(observations, self.scale)

    def text(self, mean: Estimate, sign: str = "") -> str:
        """Return a mean with its interval, in the unit that people are shown."""
        if self.unit == FRACTION or self.role is Role.AMOUNT:
            decimals = 1
        else:
            decimals = decimals_for(mean.mean)
        return with_margin(*mean.scaled(self.scale)[:3], sign, decimals)

    def is_known(self, observations: pd.DataFrame) -> bool:
        """Return whether any of the observations gives it a value, and none lacks its data."""
        return bool(self.compute(observations).notna().any()) and not self.lack(observations)

    def lack(self, observations: pd.DataFrame) -> str:
        """Say which kinds of server lack its data. A mean over the other networks would mislead."""
        columns = (column(observations, need.lack_column) for need in self.needs if need.columns)
        texts = [text for each in columns for text in each.dropna().unique()]
        return max(texts, key=len, default="")


class _Suffixed:
    """Stands in for a frame, and gives the columns that end in `suffix`, or else NaN."""

    def __init__(self, rows: pd.DataFrame, suffix: str) -> None:
        self.rows = rows
        self.suffix = suffix

    def __getitem__(self, name: str) -> pd.Series:
        return column(self.rows, name + self.suffix)


def column(rows: pd.DataFrame, name: str) -> pd.Series:
    """Return a column that only some sweeps have, or else NaN."""
    return rows[name] if name in rows else pd.Series(math.nan, rows.index)


def file_word(text: str) -> str:
    """Return users' text as a part of a file's name. Texts that differ stay different."""
    word = re.sub(r"[^a-z0-9_-]", "_", text)[:60]
    return word if word == text else f"{word}-{zlib.crc32(text.encode(errors='replace')):08x}"
