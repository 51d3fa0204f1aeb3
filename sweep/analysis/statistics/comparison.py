"""Pairs the runs of two sweeps on the trials that they share, and compares them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sweep.analysis.measures.catalogue import distinct, with_role
from sweep.analysis.measures.demand import demand_caveats
from sweep.analysis.measures.measure import FRACTION, Measure, Role
from sweep.analysis.measures.observations import NOISE, PLAN, setting_text
from sweep.analysis.runs import known_measures, load_runs
from sweep.analysis.statistics.common_settings import like_with_like, mean_of
from sweep.analysis.statistics.estimates import estimate, relative_difference, wins_and_losses
from sweep.analysis.statistics.pairing import paired_observations, paired_runs
from sweep.analysis.summary import planned_measures, realized_measures
from sweep.console.formats import with_margin
from sweep.console.messages import note, warn
from sweep.store.manifest.prices_and_watts import values_in
from sweep.store.reader import SweepReader

_LABELS = ["label_a", "label_b"]


def compare_sweeps(
    a: SweepReader, b: SweepReader, asked: Sequence[Measure] = ()
) -> dict[str, pd.DataFrame]:
    """Return tables of paired differences, B less A, by the text of their execution setting.

    The plan's text is empty. A measure that was `asked` for also gets each side's own mean.
    """
    runs = load_runs(a), load_runs(b)
    for sweep, own in zip((a, b), runs, strict=True):
        asked = known_measures(own, asked, sweep)
    is_priced = any(need.columns for measure in asked for need in measure.needs)
    if is_priced and [*values_in(a.manifest).values()] != [*values_in(b.manifest).values()]:
        note("The sweeps' prices or watts differ, and each is priced by its own.")
    served = with_role(Role.SERVICE)
    shown = list(asked)
    if all(served.is_known(own.observations) for own in runs):
        shown.insert(0, served)
    planned = planned_measures(shown)
    realized = [each for each in realized_measures(shown) if _is_compared(each, asked)]
    realized.insert(0, with_role(Role.SCORE))
    pairs = paired_runs(a, b, runs)
    trials = pd.concat([own.frame for own in runs], ignore_index=True)
    for caveat in demand_caveats(trials[trials["trial_id"].isin(pairs["trial_id"])]):
        warn(caveat)
    rows = paired_observations(pairs, (a, b), runs, distinct([*planned, *realized]))

    solved = _comparable_rows(
        rows[rows["setting_a"] == PLAN], _LABELS, runs[0].axes, "pairs of algorithms"
    )
    failed = (pairs["status_a"] != "ok") | (pairs["status_b"] != "ok")
    table = []
    for (label_a, label_b), count in failed.groupby([pairs[k] for k in _LABELS], sort=False):
        own = solved[(solved["label_a"] == label_a) & (solved["label_b"] == label_b)]
        counts = {"A": label_a, "B": label_b, "pairs": len(own), "failed": int(count.sum())}
        table.append(counts | _cells(own, planned, asked))
    tables = {"": pd.DataFrame(table)}

    executed = rows[rows["setting_a"] != PLAN]
    if len(executed):
        tables |= _by_setting(executed, runs[0].axes, realized, asked)
    elif any(len(each.executed) for each in runs):
        note("Realized figures are left out: the paired runs share no execution setting.")
    return tables


def _is_compared(measure: Measure, asked: Sequence[Measure]) -> bool:
    return measure in asked or measure.role is not Role.AMOUNT


def _comparable_rows(
    rows: pd.DataFrame, levels: list[str], axes: list[str], what: str
) -> pd.DataFrame:
    comparable = like_with_like(rows, levels, axes, what)
    if comparable.note:
        note(comparable.note)
    return comparable.rows


def _by_setting(
    rows: pd.DataFrame, axes: list[str], measures: list[Measure], asked: Sequence[Measure]
) -> dict[str, pd.DataFrame]:
    a = rows["ran_a"]
    b = rows["ran_b"]
    rows = rows.assign(
        factors=rows["factors_a"], faults=rows["faults_a"], start=a.where(a == b, a + "/" + b)
    )
    levels = [*_LABELS, *NOISE, "start"]
    tables: dict[str, list[dict[str, object]]] = {}
    rows = _comparable_rows(rows, levels, axes, "executed pairs and their settings")
    for (label_a, label_b, *_), own in rows.groupby(levels, dropna=False, sort=False):
        row = {"A": label_a, "B": label_b, **_cells(own, measures, asked), "executed": len(own)}
        tables.setdefault(setting_text(own.iloc[0]), []).append(row)
    return {text: pd.DataFrame(tables[text]) for text in sorted(tables)}


def _cells(
    pairs: pd.DataFrame, measures: Sequence[Measure], asked: Sequence[Measure]
) -> dict[str, object]:
    """Return what one row says of each measure, by heading."""
    cells: dict[str, object] = {}
    if pairs.empty:
        return cells
    for measure in measures:
        both = pairs.dropna(subset=[f"{measure.name}_a", f"{measure.name}_b"])
        both = both.assign(a=both[f"{measure.name}_a"], b=both[f"{measure.name}_b"])
        means = {side: mean_of(both, side, measure.within) for side in "ab"}
        design = (both["unit"], both["stratum"])
        gain = both["b"] - both["a"]
        if measure in asked:
            for side, mean in means.items():
                cells[f"{measure.heading} of {side.upper()}"] = measure.text(mean)
        if measure in asked or measure.role not in (Role.AMOUNT, Role.EFFORT):
            unit = "points" if measure.unit == FRACTION else measure.unit
            heading = f"{measure.word} B-A, {unit}".rstrip(", ")
            cells[heading] = measure.text(estimate(gain, *design), sign="+")
        if measure.role is Role.AMOUNT:
            relative = relative_difference(both["a"], both["b"], *design).scaled(100)
            cells[f"{measure.word} B-A, % of A"] = with_margin(*relative[:3], sign="+")
            if measure.of_plan:  # Two plans for the objective `jobs` are judged by it.
                gain = (both["served_weight_b"] - both["served_weight_a"]).fillna(gain)
            cells["B better"], cells["B worse"] = wins_and_losses(gain)
        if measure.role is Role.EFFORT:
            cells[f"{measure.word} B/A"] = means["b"].mean / (means["a"].mean or np.nan)
    return cells
