"""Executed schedules: one observation for each run and execution setting."""

from typing import Any

import pandas as pd

from sweep.console.formats import show
from sweep.store.reader import SweepReader
from sweep.store.schema import EXECUTION_SETTING, RUN_KEY

NOISE = [key for key in EXECUTION_SETTING if key != "start"]
MEASURES = ["realized_ratio", "realized_energy_mj", "miss_share"]

_OVER_DRAWS = f"""
    SELECT {", ".join([*RUN_KEY, *NOISE])}, start AS ran, count(*) AS draws,
        favg(realized_ratio) AS realized_ratio, favg(realized_energy_mj) AS realized_energy_mj,
        sum(missed) / nullif(sum(on_time + local + missed), 0) AS miss_share
    FROM executions WHERE draw < ? GROUP BY ALL
"""


def over_draws(sweep: SweepReader, draws: int = 2**62) -> pd.DataFrame:
    """Return `MEASURES` over each run's first `draws` draws. `ran` is the stored `start`."""
    return sweep.query(_OVER_DRAWS, [draws]).to_pandas()


def with_settings(executed: pd.DataFrame) -> pd.DataFrame:
    """Add `start`, the gate that a row stands under, and `setting`, which numbers the settings.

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
    return name if row["ran"] == row["start"] else f"{name} ({row['ran']})"
