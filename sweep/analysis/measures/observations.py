"""The frame that measures are computed on: a row for each run under each execution setting.

The plan is one of those settings, numbered `PLAN`. Its keys are null, as are the columns that only
an execution has. Under any other setting, those columns are means over the run's draws.
Both kinds of row also have the columns of `totals`, which count every request, of `pricing`,
and of the users' `own` measures.
"""

from collections.abc import Iterator
from typing import Any, get_args

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.execution.noise import Start
from sweep.analysis.measures.measure import EXECUTIONS, Measure
from sweep.analysis.measures.own import own_columns
from sweep.analysis.measures.pricing import priced_by_manifest
from sweep.analysis.measures.totals import totals
from sweep.analysis.statistics.common_settings import numbered
from sweep.console.formats import show
from sweep.plan.setting import IDLE, NEEDS, NO_FAULT
from sweep.store.manifest.manifest import declared_measures
from sweep.store.reader import SweepReader, query_values
from sweep.store.tables.executions import DRAW_KEY
from sweep.store.tables.schema import EXECUTION_SETTING, RUN_KEY, SCHEMAS

PLAN = -1
ALL_DRAWS = 2**62
NOISE = [key for key in EXECUTION_SETTING if key != "start"]
_TYPES = {key: float for key, kind in EXECUTION_SETTING.items() if kind == pa.int64()}

_ALWAYS_NAMED = ("processing_cv", "transfer_cv", "start")
_NO_SCORES = (*DRAW_KEY, "status", "error", "down_ids")
_SCORES = [name for name in SCHEMAS["executions"].names if name not in _NO_SCORES]
_OVER_DRAWS = f"""
    SELECT {", ".join([*RUN_KEY, *NOISE])}, start AS ran, count(*) AS draws,
        CASE WHEN $2 THEN down_ids END AS down_ids,
        {", ".join(f"favg({name}) AS {name}" for name in _SCORES)}
    FROM executions WHERE draw < $1 GROUP BY ALL HAVING count(error) = 0
"""
"""A mean over the draws that did not fail would flatter, so one failure leaves no mean."""
_VALUES_OVER_DRAWS = f"""
    SELECT {", ".join([*RUN_KEY, *NOISE])}, start AS ran, CASE WHEN ? THEN down_ids END AS down_ids,
        measure, favg(value) AS value, count(value) AS valued
    FROM current_values WHERE draw < ? GROUP BY ALL
"""


def observe(
    sweep: SweepReader, runs: pd.DataFrame, draws: int = ALL_DRAWS, by_failure: bool = False
) -> pd.DataFrame:
    """Return the observations of some successful runs, over their first `draws` draws.

    Beside the columns of `runs`, they have `run`, the index there; `setting`, which numbers the
    settings; `start`, the start rule that a row is listed under; and `ran`, the one it ran under.
    With `by_failure`, there is a row for each set of servers that were down, named in `down_ids`.
    """
    planned = runs.assign(run=runs.index)
    scores = sweep.query(_OVER_DRAWS, [draws, by_failure]).to_pandas().astype(_TYPES)
    executed = planned[[*RUN_KEY, "run"]].merge(scores, on=list(RUN_KEY))
    rows = pd.concat([planned[[*RUN_KEY, "run"]], executed], ignore_index=True)
    counts = totals(_outcomes_of(sweep, rows, draws, by_failure), len(rows))
    # Draws that are stored but not yet counted leave the whole run's counts unknown.
    counts = counts.where(counts["counted_draws"] == rows["draws"].fillna(1), axis=0)
    if declarations := declared_measures(sweep.manifest):
        means = query_values(sweep, _VALUES_OVER_DRAWS, by_failure, draws).to_pandas()
        counts = counts.join(own_columns(rows, means.astype(_TYPES), declarations))
    rows = planned.merge(pd.concat([rows.drop(columns=list(RUN_KEY)), counts], axis=1), on="run")
    rows = priced_by_manifest(rows, sweep.manifest)
    is_plan = rows["ran"].isna()
    executed = _with_settings(rows[~is_plan])
    return pd.concat([rows[is_plan].assign(setting=PLAN), executed], ignore_index=True)


def _outcomes_of(
    sweep: SweepReader, rows: pd.DataFrame, draws: int, by_failure: bool
) -> Iterator[tuple[np.ndarray, pa.Table]]:
    """Yield batches of `outcomes`, with the place in `rows` that each belongs to."""
    failure = ["down_ids"] if by_failure else []
    owners = rows[[*RUN_KEY, *NOISE, *failure]].assign(start=rows["ran"], owner=rows.index)
    trials = pa.array(rows["trial_id"].unique().tolist(), pa.string())
    for batch in sweep._batches("outcomes"):
        outcomes = batch.filter(pc.is_in(batch["trial_id"], trials))
        if not len(outcomes):
            continue
        keys = (
            outcomes.select([*DRAW_KEY, *failure])
            .to_pandas()
            .astype(_TYPES)
            .reset_index(names="row")
        )
        keys = keys[(keys["draw"] < draws) & np.asarray(outcomes["slot_ms"].is_valid())].merge(
            owners
        )
        if len(keys):
            yield keys["owner"].to_numpy(), outcomes.take(keys["row"].to_numpy())


def reported(observations: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    """Return the observations under whose settings a measure says something of its own."""
    if measure.of_plan:
        return observations[observations["setting"] == PLAN]
    if EXECUTIONS in measure.needs:
        return observations[observations["setting"] != PLAN]
    return observations


def _with_settings(executed: pd.DataFrame) -> pd.DataFrame:
    """Add `start` and `setting`.

    Not every algorithm can run under every start rule. One that never ran under a rule is listed
    beside those that did, with the same noise, and with the figures of the rule that it got.
    """
    rules_of = {name: set(ran) for name, ran in executed.groupby("algorithm")["ran"]}
    executed = executed.assign(noise=numbered(executed, NOISE))
    ran = executed[["noise", "algorithm", "ran"]].drop_duplicates()
    listed = [
        (noise, *row)
        for noise, own in ran.groupby("noise")
        for row in _listed_under(list(zip(own["algorithm"], own["ran"], strict=True)), rules_of)
    ]
    rows = executed.merge(pd.DataFrame(listed, columns=[*ran.columns, "start"]).astype(ran.dtypes))
    order = rows["start"].map(get_args(Start).index)
    rows["setting"] = rows.groupby([order, "noise"]).ngroup()
    return rows.drop(columns="noise").sort_values(
        ["setting", "rank", "trial_id"], ignore_index=True
    )


def _listed_under(
    runs: list[tuple[str, str]], rules_of: dict[str, set[str]]
) -> Iterator[tuple[str, str, str]]:
    """Yield each algorithm and the start rule it ran under, with each rule it is listed under.

    `rules_of` has all the rules that each algorithm ran under, with any noise.
    """
    asked: set[str] = set()
    for rule in ("early", "planned", "ready"):  # A rule was asked for unless it replaced another.
        if any(ran == rule and asked <= rules_of[name] for name, ran in runs):
            asked.add(rule)
    for name, ran in runs:
        rules = asked & {ran}
        # In place of a rule that it cannot have, an algorithm gets `planned`, or else `ready`.
        substitute = min(rules_of[name] - {"early"}, default=ran)
        if ran == substitute:
            rules |= asked - rules_of[name]
        for rule in sorted(rules) or [ran]:
            yield name, ran, rule


def setting_keys(rows: pd.DataFrame) -> list[str]:
    """Return the keys of the execution setting, with those about faults only if a row has one."""
    faulty = rows["faults"].notna() | (rows["down_servers"] > 0) | (rows["slow_servers"] > 0)
    return [key for key in EXECUTION_SETTING if faulty.any() or key not in NO_FAULT]


def varying(rows: pd.DataFrame) -> list[str]:
    """Return the keys of the execution setting that differ among the rows on which they act."""
    acting = {key: rows[key] for key in EXECUTION_SETTING}
    for key, needs in NEEDS.items():
        is_on = [rows[other].notna() & (rows[other] != 0) for other in needs.any_of]
        acting[key] = rows.loc[np.any(is_on, axis=0), key]
    return [key for key, values in acting.items() if values.nunique(dropna=False) > 1]


def setting_text(row: Any, keys: list[str] | None = None) -> str:
    """Return some keys of a setting as `processing_cv=0.1 start=early`; else all that act."""
    if keys is None:
        keys = [key for key in EXECUTION_SETTING if key in _ALWAYS_NAMED or row[key] != IDLE[key]]
    return " ".join(f"{key}={show(row[key])}" for key in keys if pd.notna(row[key]))


def with_start_rule(row: Any, name: str) -> str:
    """Return a name, followed by the start rule that its row ran under, if that is not `start`."""
    is_own = row["setting"] == PLAN or row["ran"] == row["start"]
    return name if is_own else f"{name} ({row['ran']})"
