"""What a sweep amounts to: each variant's means of the leading measures, caveats and failures."""

from collections.abc import Collection, Iterator, Sequence

import pandas as pd

from emjs_core.algorithms.registry import FIRST_MODE_ONLY
from sweep.analysis.measures.catalogue import distinct, with_role
from sweep.analysis.measures.caveats import demand_caveats, drift_caveats, warm_up_caveats
from sweep.analysis.measures.measure import EXECUTIONS, Measure, Role
from sweep.analysis.measures.observations import setting_text
from sweep.analysis.measures.own import own_caveats
from sweep.analysis.runs import MODES, Runs
from sweep.analysis.statistics.estimates import UNKNOWN
from sweep.analysis.statistics.means import Means, compared, means_of

OWN_BOUNDS = (
    f"Each value of {MODES} has its own bound, so a ratio does not say which of them is best."
)


def planned_measures(asked: Sequence[Measure] = ()) -> list[Measure]:
    """Return the measures that a summary gives of the plan."""
    leading = map(with_role, (Role.SCORE, Role.AMOUNT, Role.EFFORT))
    return distinct([*leading, *(each for each in asked if EXECUTIONS not in each.needs)])


def realized_measures(asked: Sequence[Measure] = ()) -> list[Measure]:
    """Return the measures that a summary gives under each execution setting."""
    leading = (with_role(role, realized=True) for role in (Role.SCORE, Role.RISK, Role.AMOUNT))
    return distinct([*leading, *(each for each in asked if not each.of_plan)])


def planned_summary(runs: Runs, asked: Sequence[Measure] = ()) -> Means:
    """Return the plan's means, with a row for every variant and its runs `ok` and `failed`."""
    measures = planned_measures(asked)
    means = means_of(runs, runs.ok, measures)
    succeeded = (runs.frame["status"] == "ok").groupby(runs.frame["label"], sort=False)
    table = runs.frame.drop_duplicates("label")[["algorithm", "params", "label"]]
    table = table.assign(
        ok=succeeded.sum().array, failed=(succeeded.size() - succeeded.sum()).array
    )
    table = table.merge(means.table.drop(columns=["algorithm", "params"]), "left", "label")
    table["runs"] = table["runs"].fillna(0).astype(int)
    for measure in measures:
        estimates = [UNKNOWN if pd.isna(each) else each for each in table[measure.name]]
        table[measure.name] = pd.Series(estimates, table.index, dtype=object)
    return means._replace(table=table)


def executed_summary(runs: Runs, asked: Sequence[Measure] = ()) -> Means:
    """Return each execution setting's means, and those of the plan over the same runs."""
    measures = distinct([*planned_measures(asked), *realized_measures(asked)])
    return means_of(runs, runs.executed, measures)


def caveats(runs: Runs, means: Means) -> Iterator[str]:
    """Yield what a reader must know before comparing the `means` of the plan."""
    kept = compared(runs, runs.ok)
    for note in means.notes:
        yield note if kept.shared else f"{note} Each mean is over its algorithm's own."
    solved_by = kept.rows.groupby("trial_id").size()
    common = (solved_by == runs.ok["label"].nunique()).sum()
    if kept.shared and common < len(solved_by):
        yield (
            f"These means are over different trials: the algorithms share {common:,} of "
            f"{len(solved_by):,}. Compare them by the report's paired differences."
        )
    jobsets = kept.rows.groupby("stratum")["unit"].nunique()
    if len(jobsets) > 1 and jobsets.max() == 1:
        yield (
            "Each setting has only one jobset, so the intervals show the spread between the "
            "settings. For true ones, raise jobsets."
        )
    for objective, rows in runs.frame.groupby("objective"):
        if hopeless := rows.loc[rows["bound"] == 0, "trial_id"].nunique():
            how = "and at a saving" if objective == "energy" else "at any cost in energy"
            yield (
                f"Trials without a ratio, since their bound is 0: {hopeless:,}. None of their jobs "
                f"can be offloaded in time {how}."
            )
        if objective == "jobs" and rows["ratio"].notna().any():
            yield (
                "Under objective=jobs, a ratio is the weight served over its own bound. It cannot "
                "be compared with a ratio of energy."
            )
    if runs.frame["other_releases"].any():
        yield (
            "The profiles did not meet the same jobs: theirs were released at other times, as "
            "happens in a window when deadlines differ. A difference between the profiles includes "
            "that. To change the deadlines alone, sweep scenario.deadline_scale."
        )
    yield from first_mode_caveats(runs)
    if MODES in runs.axes:
        yield f"These means are over all values of {MODES}, which the report sets side by side."
        if runs.frame["ratio"].notna().any():
            yield OWN_BOUNDS
    yield from demand_caveats(runs.frame)
    yield from warm_up_caveats(runs.frame)
    yield from drift_caveats(runs.observations)
    yield from own_caveats(runs.observations)


def first_mode_caveats(runs: Runs) -> Iterator[str]:
    """Say so if an algorithm that cannot choose among modes met several."""
    met = runs.ok.loc[runs.ok["named_modes"] > 1, "algorithm"].unique()
    if names := [runs.name_of(name) for name in met if name in FIRST_MODE_ONLY]:
        yield f"{', '.join(names)} cannot choose among modes, and used each job's first."


def execution_notes(runs: Runs, means: Means) -> Iterator[str]:
    """Yield what a reader must know about the `means` of the executions."""
    executed = runs.executed
    settings = executed["setting"].nunique()
    if settings == 1:
        yield f"Executed with {setting_text(executed.iloc[0])}."
    for rule in sorted(set(executed.loc[executed["ran"] != executed["start"], "ran"])):
        yield f"({rule}): ran under start={rule}, since it cannot run under the others' start rule."
    if (executed["down_servers"] > 0).any():
        yield (
            "With servers down, a mean pools the draws, in which different servers fail. So it can "
            "hide the loss of a large server. `emjs optimize` judges the worst failure."
        )
    if len(executed) < settings * len(runs.ok):
        yield (
            f"Only {len(executed):,} of {settings * len(runs.ok):,} pairs of a run and a setting "
            "were executed. A planned mean beside a realized one is over the same runs."
        )
    for note in means.notes:
        yield f"Realized means: {note}"


def failed_rows(runs: Runs, measures: Collection[str] | None = None) -> pd.DataFrame:
    """Return each failed run, draw, measure and bound. Its `label` says which of them it is.

    If `measures` are given, the other measures' failures are left out.
    """
    frame = runs.frame
    columns = ["label", "algorithm", "status", "error", "trial_id"]
    bounds = frame[frame["trial_error"].notna()].drop_duplicates("trial_id")
    bounds = bounds.assign(
        label="(jobset or bound)", algorithm=None, status="error", error=bounds["trial_error"]
    )
    draws = runs.failed_draws.assign(label=runs.failed_draws["label"] + " (in a draw)")
    values = runs.failed_values
    if measures is not None:
        values = values[values["measure"].isin(measures)]
    values = values.assign(label=values["label"] + " (measure " + values["measure"] + ")")
    return pd.concat(
        [each[columns] for each in (frame[frame["status"] != "ok"], draws, values, bounds)]
    )


def failures(runs: Runs, measures: Collection[str] | None = None) -> pd.DataFrame:
    """Return the `failed_rows`, grouped by their error's first line."""
    failed = failed_rows(runs, measures)
    failed["example"] = [error.partition("\n")[0] for error in failed["error"]]
    # Ids and numbers differ from trial to trial; the cause does not.
    failed["kind"] = failed["example"].astype("str").str.replace(r"\d[\d.]*", "#", regex=True)
    grouped = failed.groupby(["label", "status", "kind"], sort=False).agg(
        runs=("trial_id", "size"), cause=("example", "first"), trial=("trial_id", "first")
    )
    table = grouped.reset_index().drop(columns="kind").sort_values("runs", ascending=False)
    return table.rename(columns={"label": "algorithm", "trial": "for example trial"})
