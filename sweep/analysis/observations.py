"""The frame that measures are computed on: a row for each run under each execution setting.

The plan is one of those settings, numbered `PLAN`. Its keys are null, as are the columns that only
an execution has. Under any other setting, those columns are means over the run's draws.
Both kinds of row also have the columns of `totals`, which count every request, and of `pricing`.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sweep.analysis.measure import EXECUTIONS, Measure
from sweep.analysis.pricing import priced_by_manifest
from sweep.analysis.totals import totals
from sweep.console.formats import show
from sweep.store.executions import DRAW_KEY
from sweep.store.reader import SweepReader
from sweep.store.schema import EXECUTION_SETTING, RUN_KEY, SCHEMAS

PLAN = -1
ALL_DRAWS = 2**62
NOISE = [key for key in EXECUTION_SETTING if key != "start"]

_SCORES = [
    name for name in SCHEMAS["executions"].names if name not in (*RUN_KEY, *NOISE, "start", "draw")
]
_OVER_DRAWS = f"""
    SELECT {", ".join([*RUN_KEY, *NOISE])}, start AS ran, count(*) AS draws,
        {", ".join(f"favg({name}) AS {name}" for name in _SCORES)}
    FROM executions WHERE draw < ? GROUP BY ALL
"""


def observe(sweep: SweepReader, runs: pd.DataFrame, draws: int = ALL_DRAWS) -> pd.DataFrame:
    """Return the observations of some successful runs, over their first `draws` draws.

    Beside the columns of `runs`, they have `run`, the index there; `setting`, which numbers the
    settings; `start`, the gate that a row stands under; and `ran`, the gate that it ran under.
    """
    planned = runs.assign(run=runs.index)
    scores = sweep.query(_OVER_DRAWS, [draws]).to_pandas()
    executed = planned[[*RUN_KEY, "run"]].merge(scores, on=list(RUN_KEY))
    rows = pd.concat([planned[[*RUN_KEY, "run"]], executed], ignore_index=True)
    counts = totals(_outcomes_of(sweep, rows, draws), len(rows))
    # Draws that are stored but not yet counted leave the whole run's counts unknown.
    counts = counts.where(counts["counted_draws"] == rows["draws"].fillna(1), axis=0)
    rows = planned.merge(pd.concat([rows.drop(columns=list(RUN_KEY)), counts], axis=1), on="run")
    rows = priced_by_manifest(rows, sweep.manifest)
    is_plan = rows["ran"].isna()
    executed = _with_settings(rows[~is_plan])
    return pd.concat([rows[is_plan].assign(setting=PLAN), executed], ignore_index=True)


def _outcomes_of(
    sweep: SweepReader, rows: pd.DataFrame, draws: int
) -> Iterator[tuple[np.ndarray, pa.Table]]:
    """Yield batches of `outcomes`, with the place in `rows` that each belongs to."""
    owners = rows[[*RUN_KEY, *NOISE]].assign(start=rows["ran"], owner=rows.index)
    for outcomes in sweep._batches("outcomes"):
        keys = outcomes.select(DRAW_KEY).to_pandas().reset_index(names="row")
        keys = keys[keys["draw"] < draws].merge(owners)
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

    An algorithm that never ran under `early`, as no online one can, stands beside the others
    under each gate that they ran under with the same noise.
    """
    can_hurry = executed["algorithm"].isin(executed.loc[executed["ran"] == "early", "algorithm"])
    own = executed[can_hurry].assign(start=lambda rows: rows["ran"])
    beside = executed[~can_hurry].merge(own[[*NOISE, "start"]].drop_duplicates(), "left", NOISE)
    rows = pd.concat([own, beside.fillna({"start": "planned"})], ignore_index=True)
    keys = [rows["start"] == "early", *(rows[key] for key in NOISE)]
    rows["setting"] = rows.groupby(keys, dropna=False).ngroup()
    return rows.sort_values(["setting", "rank", "trial_id"], ignore_index=True)


def varying(rows: pd.DataFrame) -> list[str]:
    """Return the keys of the execution setting that differ among some rows."""
    return [key for key in EXECUTION_SETTING if rows[key].nunique(dropna=False) > 1]


def setting_text(row: Any, keys: list[str] | None = None) -> str:
    """Return some keys of a setting as `processing_cv=0.1 start=early`; else all that act."""
    if keys is None:
        keys = [key for key in EXECUTION_SETTING if row[key] != 0 or key.endswith("_cv")]
    return " ".join(f"{key}={show(row[key])}" for key in keys if pd.notna(row[key]))


def gated(row: Any, name: str) -> str:
    """Return a name, marked if the row ran under another gate than the one it stands under."""
    is_own = row["setting"] == PLAN or row["ran"] == row["start"]
    return name if is_own else f"{name} ({row['ran']})"
