"""Tables of means, by variant or by application, in the units that people are shown."""

from collections.abc import Sequence

import pandas as pd

from sweep.analysis.measures.catalogue import with_role
from sweep.analysis.measures.measure import Measure, Role
from sweep.analysis.measures.observations import gated
from sweep.analysis.statistics.estimates import INTERVAL, IntervalHeadings
from sweep.analysis.summary import planned_measures, realized_measures

Columns = dict[str, list[float]]

RATIO_HEADINGS = ["ratio %", *INTERVAL]
REALIZED_RATIO_HEADINGS = ["planned %", "realized %", "realized from", "realized to"]
"""Without a bound the tables lack these columns, and their CSV files have them empty."""


def planned_table(means: pd.DataFrame, asked: Sequence[Measure]) -> pd.DataFrame:
    """Return the rows of `planned_summary`."""
    columns: Columns = {}
    ranked = _is_known(means, with_role(Role.SCORE))
    for measure in planned_measures(asked):
        if measure.role is Role.SCORE and not ranked:
            continue
        if measure.role is Role.SCORE:
            columns |= _columns(means, measure, RATIO_HEADINGS)
        else:
            interval = measure in asked or (measure.role is Role.AMOUNT and not ranked)
            columns |= _columns(means, measure, _headings(measure, interval))
    counts = {name: list(means[name]) for name in ("ok", "failed")}
    return pd.DataFrame({"algorithm": list(means["label"]), **columns, **counts})


def executed_table(means: pd.DataFrame, keys: list[str], asked: Sequence[Measure]) -> pd.DataFrame:
    """Return rows of `executed_summary`, with some keys of their settings."""
    ranked = _is_known(means, with_role(Role.SCORE))
    score = with_role(Role.SCORE if ranked else Role.AMOUNT)
    columns = _columns(means, score, [f"planned {score.symbol}"])
    for measure in realized_measures(asked):
        interval = measure in asked or measure.role is not Role.AMOUNT or not ranked
        if ranked or measure.role is not Role.SCORE:
            columns |= _columns(means, measure, _headings(measure, interval))
    names = [gated(row, row["label"]) for row in means.to_dict("records")]
    setting = {key: list(means[key]) for key in keys}
    return pd.DataFrame({**setting, "algorithm": names, **columns, "runs": list(means["runs"])})


def service_table(
    means: pd.DataFrame, names: pd.DataFrame, measures: Sequence[Measure]
) -> pd.DataFrame:
    """Return the rows of `service_summary`, after the columns `names`."""
    columns: Columns = {}
    for measure in measures:
        columns |= _columns(means, measure, _headings(measure, interval=True))
    words = {key.replace("_", " "): means[key] for key in ("least_served", "main_cause", "runs")}
    return names.assign(**columns, **words)


def _is_known(means: pd.DataFrame, measure: Measure) -> bool:
    return any(each.size for each in means[measure.name])


def intervals_of(measures: Sequence[Measure]) -> list[IntervalHeadings]:
    """Return the headings that the intervals of some measures have in these tables."""
    return [INTERVAL, *map(_interval_headings, measures)]


def _interval_headings(measure: Measure) -> IntervalHeadings:
    return IntervalHeadings(f"{measure.word} from", f"{measure.word} to")


def _headings(measure: Measure, interval: bool) -> list[str]:
    if interval:
        return [measure.heading, *_interval_headings(measure)]
    return [measure.heading]


def _columns(means: pd.DataFrame, measure: Measure, headings: list[str]) -> Columns:
    """Return a measure's mean under the first heading, and its interval under any others."""
    estimates = [each.scaled(measure.scale) for each in means[measure.name]]
    return {name: [each[place] for each in estimates] for place, name in enumerate(headings)}
