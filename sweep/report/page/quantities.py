"""A measure's values under one execution setting, as a section draws and tabulates them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from sweep.analysis.measure import Measure, Role
from sweep.analysis.measures import score_of, with_role
from sweep.analysis.observations import PLAN, reported, setting_text
from sweep.analysis.runs import Runs
from sweep.analysis.statistics import Range


class Quantity(NamedTuple):
    """Observations with the column `value`. `word` begins the names of its files."""

    word: str
    title: str
    within: Range
    rows: pd.DataFrame
    remark: str = ""


def planned(runs: Runs, measure: Measure) -> Quantity:
    """Return a measure of the plan."""
    return Quantity(measure.word, measure.title, measure.shown_within, measure.shown(runs.ok))


def planned_score(runs: Runs) -> Quantity:
    """Return what ranks the plans. Its files have one name, with a bound or without."""
    return planned(runs, score_of(runs.ok))._replace(word=with_role(Role.SCORE).word)


def with_asked(runs: Runs, leading: Sequence[Quantity], asked: Sequence[Measure]) -> list[Quantity]:
    """Return some quantities, and then those of the `asked` measures that are not among them."""
    words = {each.word for each in leading}
    more = (each for measure in asked for each in _under_each_setting(runs, measure))
    return [*leading, *(each for each in more if each.word not in words)]


def setting_suffix(setting: int) -> str:
    """Return what sets apart the files of one execution setting."""
    return "" if setting == PLAN else f"_executed_{setting + 1}"


def _under_each_setting(runs: Runs, measure: Measure) -> Iterator[Quantity]:
    for setting, rows in measure.shown(reported(runs.observations, measure)).groupby("setting"):
        remark = "" if setting == PLAN else f"Executed with {setting_text(rows.iloc[0])}."
        word = measure.word + setting_suffix(setting)
        yield Quantity(word, measure.title, measure.shown_within, rows, remark)
