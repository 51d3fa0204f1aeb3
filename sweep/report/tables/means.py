"""Tables of means, by variant or by application, in the units that people are shown."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from sweep.analysis.measures.available import apps_in
from sweep.analysis.measures.catalogue import causes, with_role
from sweep.analysis.measures.measure import Measure, Role
from sweep.analysis.measures.observations import PLAN, with_start_rule
from sweep.analysis.measures.totals import OF_APP
from sweep.analysis.runs import Runs
from sweep.analysis.statistics.common_settings import SEED
from sweep.analysis.statistics.estimates import INTERVAL, IntervalHeadings
from sweep.analysis.statistics.means import compared
from sweep.analysis.summary import planned_measures, realized_measures
from sweep.store.tables.schema import CAUSES

Columns = dict[str, list[float]]

RATIO_HEADINGS = ["ratio %", *INTERVAL]
REALIZED_RATIO_HEADINGS = ["planned %", "realized %", "realized from", "realized to"]
"""Without a bound the tables lack these columns, and their CSV files have them empty."""

MOST_APPS = 12
ALL_APPS = "(all)"
OTHER_APPS = "(the others)"
_COUNTS = ["requests", *(f"requests_{fate}" for fate in ("served", *CAUSES))]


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
    names = [with_start_rule(row, row["label"]) for row in means.to_dict("records")]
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


def columns_in_words(measures: Mapping[str, Measure]) -> str:
    """Return a sentence that says what the columns of some measures hold, given by heading."""
    parts = (f"“{heading}” is {_in_words(each)}" for heading, each in measures.items())
    return f"Here {'; '.join(parts)}."


def share_columns(measures: Mapping[str, Measure]) -> dict[str, str]:
    """Return a further column of a CSV file for each share, which says of what it is a share."""
    shares = {heading: each for heading, each in measures.items() if each.whole}
    return {f"{heading} is": _in_words(each) for heading, each in shares.items()}


def _in_words(measure: Measure) -> str:
    noun = measure.noun[:1].lower() + measure.noun[1:]
    return f"{noun}, in {measure.shown_unit}" if measure.shown_unit else noun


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


def cause_shares(runs: Runs) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each `setting`, `rank` and `app`, and notes on what the means leave out.

    Each share is the catalogue's mean in per cent, under its heading, without an interval.
    """
    measures = [with_role(Role.SERVICE), *causes()]
    keys = ["setting", "rank", *(key for key in runs.axes if key != SEED)]
    parts = []
    notes: dict[str, str] = {}
    for app, counts in _counts_by_app(runs.observations):
        shares = pd.DataFrame({m.heading: m.scale * m.compute(counts) for m in measures}).dropna()
        known = runs.observations.loc[shares.index, keys]
        for _, rows in known.groupby(known["setting"] != PLAN):
            comparable = compared(runs, rows)
            weighted = shares.loc[comparable.rows.index].mul(comparable.rows["weight"], axis=0)
            means = weighted.groupby([comparable.rows["setting"], comparable.rows["rank"]]).sum()
            parts.append(means.reset_index().assign(app=app))
            if comparable.note:
                text = comparable.note if app == ALL_APPS else f"{app}: {comparable.note}"
                notes.setdefault(comparable.note, text)
    table = pd.concat(parts).sort_values(["setting", "rank"], kind="stable", ignore_index=True)
    return table, list(notes.values())


def _counts_by_app(observations: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the counts of all requests, of the commonest applications, and of any that remain."""
    rest = observations[_COUNTS]
    yield ALL_APPS, rest
    apps = sorted(
        apps_in(observations), key=lambda app: -observations[f"requests{OF_APP}{app}"].sum()
    )
    for app in sorted(apps[:MOST_APPS]):
        own = observations[[name + OF_APP + app for name in _COUNTS]].set_axis(_COUNTS, axis=1)
        rest = rest - own
        yield repr(app) if app in (ALL_APPS, OTHER_APPS) else app, own
    if apps:
        yield OTHER_APPS, rest.mask(rest < 1e-6, 0)  # Means over draws leave rounding errors.
