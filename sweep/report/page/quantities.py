"""A measure's values under one execution setting, as a section draws and tabulates them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from sweep.analysis.measures.available import score_of
from sweep.analysis.measures.measure import BOUND, EXECUTIONS, FRACTION, Measure
from sweep.analysis.measures.observations import PLAN, reported, setting_text
from sweep.analysis.runs import Runs
from sweep.analysis.statistics.estimates import Range
from sweep.report.titles import Title, title_of


class Quantity(NamedTuple):
    """Observations with the column `value`. `word` begins the names of its files."""

    word: str
    title: Title
    within: Range
    rows: pd.DataFrame
    note: str = ""
    """What its captions must add, such as the execution setting."""
    is_share: bool = False
    """Whether it is shown in per cent, so that its differences are in points."""
    brief: bool = False
    """Whether it only stands beside another, so that the page omits its differences."""
    executed: str = ""
    """The sentence that names its execution setting, for the foot of its figures."""
    of_bound: bool = False
    """Whether it is a share of each trial's own bound."""


def leading_score(runs: Runs) -> Measure:
    """Return what ranks the algorithms: what they realize, or with no executions their plans."""
    return score_of(runs.executed, realized=True) if len(runs.executed) else score_of(runs.ok)


def leading_setting(runs: Runs) -> int:
    """Return the setting that figures show unasked: the one that realizes least, or the plan."""
    if runs.shown_setting in set(runs.executed["setting"]):
        return int(runs.shown_setting)
    values = leading_score(runs).compute(runs.executed).astype(float)
    means = values.groupby(runs.executed["setting"]).mean().dropna()
    return int(means.idxmin()) if len(means) else PLAN


def leading(runs: Runs, measure: Measure | None = None) -> Quantity:
    """Return the score, or a measure that stands beside it, under the leading setting."""
    setting = PLAN if measure and measure.of_plan else leading_setting(runs)
    found = quantity(runs, measure or leading_score(runs), setting)
    return found._replace(brief=measure is not None)


def quantity(runs: Runs, measure: Measure, setting: int = PLAN) -> Quantity:
    """Return a measure of the plan, or under an execution setting."""
    rows = runs.observations[runs.observations["setting"] == setting]
    note = "" if setting == PLAN else f"Executed with {setting_text(rows.iloc[0])}."
    word = measure.word + setting_suffix(runs, measure, setting)
    title = title_of(measure, setting != PLAN)
    return Quantity(
        word,
        title,
        measure.shown_within,
        measure.shown(rows),
        note,
        is_share=measure.unit == FRACTION,
        executed=note,
        of_bound=BOUND in measure.needs,
    )


def with_asked(runs: Runs, first: Sequence[Quantity], asked: Sequence[Measure]) -> list[Quantity]:
    """Return some quantities and those of the `asked` measures, each once."""
    more = (each for measure in asked for each in _under_each_setting(runs, measure))
    return list({each.word: each for each in (*first, *more)}.values())


def setting_suffix(runs: Runs, measure: Measure, setting: int) -> str:
    """Return what sets apart the files of one execution setting, if the measure has others."""
    alone = EXECUTIONS in measure.needs and runs.executed["setting"].nunique() == 1
    return "" if setting == PLAN or alone else f"_executed_{setting + 1}"


def _under_each_setting(runs: Runs, measure: Measure) -> Iterator[Quantity]:
    known = measure.observed(reported(runs.observations, measure))
    for setting in sorted(known["setting"].unique()):
        yield quantity(runs, measure, setting)
