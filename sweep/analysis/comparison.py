"""Two sweeps against each other, on the trials that they share."""

import numpy as np
import pandas as pd

from emjs_core.support.errors import require
from sweep.analysis.alike import like_with_like
from sweep.analysis.paired_executions import paired_executions, realized_differences
from sweep.analysis.runs import load_runs
from sweep.analysis.statistics import estimate, wins_and_losses
from sweep.console.formats import with_margin
from sweep.console.messages import note
from sweep.store.reader import SweepReader

_COLUMNS = [
    "A",
    "B",
    "pairs",
    "failed",
    "ratio B-A, points",
    "energy B-A, % of A",
    "B better",
    "B worse",
    "runtime B/A",
]


def compare_sweeps(a: SweepReader, b: SweepReader) -> pd.DataFrame:
    """Return paired differences with 95 % intervals.

    A variant is paired with itself; failing that with its algorithm's other variants; and if the
    sweeps share no algorithm, with everything. If both executed the runs, there is a row for each
    execution setting that they share.
    """
    wanted = ["trial_id", "jobset_hash", "algorithm", "params", "label", "status", "ratio"]
    wanted += ["saved_energy_mj", "runtime_s", "unit", "stratum"]
    runs = load_runs(a), load_runs(b)
    left, right = (each.frame[wanted] for each in runs)
    pairs = left.merge(right, on="trial_id", suffixes=("_a", "_b"))
    pairs = pairs.merge(runs[0].frame[["trial_id", *runs[0].axes]].drop_duplicates("trial_id"))
    differ = (pairs["jobset_hash_a"] != pairs["jobset_hash_b"]) & pairs["jobset_hash_a"].notna()
    pairs = pairs[~(differ & pairs["jobset_hash_b"].notna())]
    fix = "Trials are shared when seed, scenario and workload, or the input files, are the same."
    require(len(pairs), f"{a.folder} and {b.folder} share no trial. {fix}")

    same_algorithm = pairs["algorithm_a"] == pairs["algorithm_b"]
    same = same_algorithm & (pairs["params_a"] == pairs["params_b"])
    twinned = [pairs[label].isin(pairs.loc[same, label]) for label in ("label_a", "label_b")]
    if same_algorithm.any():
        pairs = pairs[same | (same_algorithm & ~(twinned[0] & twinned[1]))]
    for side, frame in (("a", left), ("b", right)):
        if alone := sorted(set(frame["label"]) - set(pairs[f"label_{side}"])):
            note(f"Left out, with nothing to pair with: {side.upper()}'s {', '.join(alone)}.")
    solved = pairs[(pairs["status_a"] == "ok") & (pairs["status_b"] == "ok")]
    alike = like_with_like(solved, ["label_a", "label_b"], runs[0].axes, "pairs of algorithms")
    if alike.note:
        note(alike.note)
    pairs = pairs.drop(solved.index.difference(alike.rows.index))
    rows = [
        (*labels, *_differences(group))
        for labels, group in pairs.groupby(["label_a", "label_b"], sort=False)
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    if all(each.executed.empty for each in runs):
        return table
    executed = paired_executions(pairs, (a, b), runs)
    if executed.empty:
        note("Realized figures are left out: the paired runs share no execution setting.")
        return table
    realized = realized_differences(executed, runs[0].axes)
    after = _COLUMNS.index("ratio B-A, points") + 1
    order = [*_COLUMNS[:after], *realized.columns[2:], *_COLUMNS[after:]]
    return table.merge(realized, "left", ["A", "B"])[order]


def _differences(pairs: pd.DataFrame) -> tuple[object, ...]:
    ok = pairs[(pairs["status_a"] == "ok") & (pairs["status_b"] == "ok")]
    units, strata = ok["unit_a"], ok["stratum_a"]

    def mean(column: str) -> float:
        return estimate(ok[column], units, strata).mean

    gain = ok["saved_energy_mj_b"] - ok["saved_energy_mj_a"]
    relative = gain / (mean("saved_energy_mj_a") or np.nan)
    differences = ok["ratio_b"] - ok["ratio_a"], relative
    return (
        len(ok),
        len(pairs) - len(ok),
        *(with_margin(*estimate(100 * each, units, strata)[:3], sign="+") for each in differences),
        *wins_and_losses(gain),
        mean("runtime_s_b") / (mean("runtime_s_a") or np.nan),
    )
