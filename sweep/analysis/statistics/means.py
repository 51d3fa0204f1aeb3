"""Any measure's means and paired differences, by variant and execution setting."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sweep.analysis.measures.measure import BOUND, Measure
from sweep.analysis.measures.observations import PLAN, reported
from sweep.analysis.runs import MARGINS, Runs
from sweep.analysis.statistics.common_settings import Comparable, like_with_like, paired_difference
from sweep.analysis.statistics.estimates import UNKNOWN, estimate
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


def compared(runs: Runs, rows: pd.DataFrame, by: Sequence[str] = ()) -> Comparable:
    """Keep the observations whose point all variants have, under all of the rows' settings."""
    what = "algorithms" + " and execution settings" * (rows["setting"].nunique() > 1)
    return like_with_like(
        rows, ["setting", "rank", *by], runs.axes, what + " and levels" * bool(by)
    )


def means_of(
    runs: Runs, rows: pd.DataFrame, measures: Sequence[Measure], by: Sequence[str] = ()
) -> Means:
    """Return the means of some observations, all planned or all executed, at each level of `by`."""
    rows = rows.assign(cell=rows.groupby(["setting", *by, "rank"], dropna=False).ngroup())
    everything = compared(runs, rows, by)
    columns = list(dict.fromkeys([*_IDENTITY, *MARGINS, *by]))
    table = everything.rows.drop_duplicates("cell").set_index("cell").sort_index()[columns]
    table["runs"] = everything.rows.groupby("cell").size()
    notes = [everything.note]
    shared = everything.shared
    design = rows[list(dict.fromkeys(["cell", "unit", "setting", "rank", *by, *runs.axes]))]
    for measure in measures:
        values = measure.compute(rows).astype(float)
        alike = everything
        if not (known := np.isfinite(values)).all():
            alike = compared(runs, design[known], by)
            shared &= alike.shared
            notes += [f"{measure.name}: {alike.note}"] * (alike.note not in ("", everything.note))
        value = values[alike.rows.index].to_numpy()
        unit, stratum = (alike.rows[name].to_numpy() for name in ("unit", "stratum"))
        places = alike.rows.groupby("cell").indices
        estimates = [
            estimate(value[at], unit[at], stratum[at], measure.within)
            if (at := places.get(cell)) is not None
            else UNKNOWN
            for cell in table.index
        ]
        table[measure.name] = pd.Series(estimates, table.index, dtype=object)
    return Means(table.reset_index(drop=True), [note for note in notes if note], shared)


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
    columns = ["algorithm", f"less {reference}", "95 % from", "to", "trials", "better", "worse"]
    return pd.DataFrame(table, columns=columns)


class Differences(NamedTuple):
    """A table of `paired_differences` under one setting, which the observation `first` has."""

    first: pd.Series
    reference: str
    table: pd.DataFrame
    note: str


def differences_of(runs: Runs, measure: Measure) -> Iterator[Differences]:
    """Yield the algorithms' differences under each setting, in the unit that people are shown.

    Shares of a bound are set against each other only within one objective.
    """
    apart = ["setting", *["objective"] * (BOUND in measure.needs)]
    for part in plan_and_executions(runs, measure):
        alike = compared(runs, measure.shown(part))
        for _, rows in alike.rows.groupby(apart) if alike.shared else ():
            if len(labels := list(rows["label"].unique())) > 1:
                table = paired_differences(rows, reference := runs.reference_among(labels))
                if measure.better == "lower":
                    table[["better", "worse"]] = table[["worse", "better"]].to_numpy()
                elif measure.better is None:
                    table = table.rename(columns={"better": "higher", "worse": "lower"})
                yield Differences(rows.iloc[0], reference, table, alike.note)
