"""Any measure's means and paired differences, by variant and execution setting."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.analysis.measures.measure import BOUND, Measure
from sweep.analysis.measures.observations import PLAN, reported
from sweep.analysis.runs import MARGINS, Runs
from sweep.analysis.statistics.common_settings import Comparable, like_with_like, paired_difference
from sweep.analysis.statistics.estimates import INTERVAL, UNKNOWN, estimate
from sweep.store.tables.schema import EXECUTION_SETTING

_IDENTITY = ["setting", *EXECUTION_SETTING, "ran", "algorithm", "params", "label", "family", "rank"]


class Means(NamedTuple):
    """A table of means, and what a reader must be told about it.

    `table` has a row for each execution setting and variant. Each measure is a column of
    `Estimate`s under its name, and `runs` counts the runs that were compared. `shared` is false if
    the variants have no setting in common.
    """

    table: pd.DataFrame
    notes: list[str]
    shared: bool
    notes_by_measure: Mapping[str, str] = {}
    """Those of the `notes` that are about one measure alone, by its name."""


def compared(runs: Runs, rows: pd.DataFrame, by: Sequence[str] = ()) -> Comparable:
    """Keep the observations whose point all variants have, under all of the rows' settings."""
    what = "algorithms"
    if rows["setting"].nunique() > 1:
        what += " and execution settings"
    if by:
        what += " and levels"
    return like_with_like(rows, ["setting", "rank", *by], runs.axes, what)


def means_of(
    runs: Runs, rows: pd.DataFrame, measures: Sequence[Measure], by: Sequence[str] = ()
) -> Means:
    """Return the means of some observations, all planned or all executed, at each level of `by`."""
    rows = rows.assign(cell=rows.groupby(["setting", *by, "rank"], dropna=False).ngroup())
    everything = compared(runs, rows, by)
    columns = list(dict.fromkeys([*_IDENTITY, *MARGINS, *by]))
    table = everything.rows.drop_duplicates("cell").set_index("cell").sort_index()[columns]
    table["runs"] = everything.rows.groupby("cell").size()
    notes_by_measure = {}
    means = {}
    shared = everything.shared
    design = rows[list(dict.fromkeys(["cell", "unit", "setting", "rank", *by, *runs.axes]))]
    for measure in measures:
        values = measure.compute(rows).astype(float)
        comparable = everything
        known = np.isfinite(values)
        if not known.all():
            comparable = compared(runs, design[known], by)
            shared &= comparable.shared
            if comparable.note not in ("", everything.note):
                notes_by_measure[measure.name] = f"{measure.name}: {comparable.note}"
        value = values[comparable.rows.index].to_numpy()
        unit, stratum = (comparable.rows[name].to_numpy() for name in ("unit", "stratum"))
        places = comparable.rows.groupby("cell").indices
        estimates = []
        for cell in table.index:
            if cell in places:
                at = places[cell]
                estimates.append(estimate(value[at], unit[at], stratum[at], measure.within))
            else:
                estimates.append(UNKNOWN)
        means[measure.name] = pd.Series(estimates, table.index, dtype=object)
    table = table.drop(columns=list(means), errors="ignore").join(pd.DataFrame(means, table.index))
    notes = [note for note in (everything.note, *notes_by_measure.values()) if note]
    return Means(table.reset_index(drop=True), notes, shared, notes_by_measure)


def plan_and_executions(runs: Runs, measure: Measure) -> Iterator[pd.DataFrame]:
    """Yield the planned and the executed observations, as far as a measure is taken on them."""
    rows = reported(runs.observations, measure)
    for _, part in rows.groupby(rows["setting"] != PLAN):
        if measure.is_known(part):
            yield part


def paired_differences(rows: pd.DataFrame, reference: str) -> pd.DataFrame:
    """Return each label's `value` less the reference's, over the trials that both solved."""
    table = []
    base = rows[rows["label"] == reference]
    for label, own in rows[rows["label"] != reference].groupby("label", sort=False):
        difference, *counts = paired_difference(own, base, "trial_id")
        table.append((label, *difference, *counts))
    columns = ["algorithm", f"less {reference}", *INTERVAL, "trials", "better", "worse"]
    return pd.DataFrame(table, columns=columns)


class Differences(NamedTuple):
    """A table of `paired_differences`. `first` is an observation that tells their setting."""

    first: pd.Series
    reference: str
    table: pd.DataFrame
    note: str


def differences_of(runs: Runs, measure: Measure) -> Iterator[Differences]:
    """Yield the algorithms' differences under each setting, in the unit that people are shown.

    Shares of a bound are set against each other only within one objective.
    """
    apart = ["setting"]
    if BOUND in measure.needs:
        apart.append("objective")
    for part in plan_and_executions(runs, measure):
        comparable = compared(runs, measure.shown(part))
        if not comparable.shared:
            continue
        for _, rows in comparable.rows.groupby(apart):
            labels = list(rows["label"].unique())
            if len(labels) > 1:
                reference = runs.reference_among(labels)
                table = paired_differences(rows, reference)
                if measure.better == "lower":
                    table[["better", "worse"]] = table[["worse", "better"]].to_numpy()
                elif measure.better is None:
                    table = table.rename(columns={"better": "higher", "worse": "lower"})
                yield Differences(rows.iloc[0], reference, table, comparable.note)
