"""The executions of two sweeps, on the settings and draws that they share."""

import pandas as pd

from sweep.analysis.alike import like_with_like
from sweep.analysis.executions import MEASURES, NOISE, over_draws, setting_text
from sweep.analysis.runs import Runs
from sweep.analysis.statistics import estimate
from sweep.console.formats import with_margin
from sweep.console.messages import note
from sweep.store.reader import SweepReader
from sweep.store.schema import RUN_KEY

REALIZED_COLUMNS = ["realized B-A, points", "missed B-A, points", "executed"]
_KEY = [*RUN_KEY, *NOISE, "ran"]
_SHARED = ["trial_id", *(key for key in NOISE if key != "factors"), "factors_hash"]


def paired_executions(
    pairs: pd.DataFrame, sweeps: tuple[SweepReader, SweepReader], runs: tuple[Runs, Runs]
) -> pd.DataFrame:
    """Return `pairs` once for each shared setting, with `MEASURES` as `_a` and `_b`."""
    rows = pairs[["trial_id", "label_a", "label_b", "unit_a", *runs[0].axes]]
    shared = ["trial_id"]
    for side, sweep, own in zip("ab", sweeps, runs, strict=True):
        executed = own.executed[[*_KEY, "start", "draws", "label"]]
        # Tables of factors are equal by content, wherever they lie.
        hashes = [sweep.manifest["inputs"].get(path, path) for path in executed["factors"]]
        executed = executed.assign(factors_hash=pd.Series(hashes, dtype="str"))
        rows = rows.merge(_suffixed(executed, side), on=[*shared, f"label_{side}"])
        shared = _SHARED
    beside = (rows["start_a"] == rows["start_b"]) & (rows["algorithm_a"] != rows["algorithm_b"])
    rows = rows[(rows["ran_a"] == rows["ran_b"]) | beside]
    rows = rows.drop_duplicates([*_SHARED, "label_a", "label_b", "ran_a", "ran_b"])

    parts = []
    for draws, part in rows.groupby(rows[["draws_a", "draws_b"]].min(axis=1)):
        for side, sweep in zip("ab", sweeps, strict=True):
            means = over_draws(sweep, int(draws))[[*_KEY, *MEASURES]]
            part = part.merge(_suffixed(means, side))
        parts.append(part)
    return pd.concat(parts, ignore_index=True) if parts else rows


def realized_differences(executed: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    """Return B less A by pair of variants and by setting, which `execution` names."""
    a, b = executed["ran_a"], executed["ran_b"]
    executed = executed.assign(factors=executed["factors_a"], start=a.where(a == b, a + "/" + b))
    rows, levels = [], ["label_a", "label_b", *NOISE, "start"]
    alike = like_with_like(executed, levels, axes, "pairs and execution settings")
    if alike.note:
        note(f"Realized differences: {alike.note}")
    for key, group in alike.rows.groupby(levels, dropna=False):
        gains = (
            group[f"{name}_b"] - group[f"{name}_a"] for name in ("realized_ratio", "miss_share")
        )
        differences = [estimate(100 * gain, group["unit_a"], group["stratum"]) for gain in gains]
        texts = [with_margin(*each[:3], sign="+") for each in differences]
        rows.append((*key[:2], setting_text(group.iloc[0]), *texts, str(len(group))))
    return pd.DataFrame(rows, columns=["A", "B", "execution", *REALIZED_COLUMNS])


def _suffixed(rows: pd.DataFrame, side: str) -> pd.DataFrame:
    return rows.rename(columns=lambda name: name if name in _SHARED else f"{name}_{side}")
