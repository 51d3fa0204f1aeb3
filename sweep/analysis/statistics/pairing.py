"""Which runs of two sweeps are set against each other, and under which settings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from emjs_core.support.errors import require
from sweep.analysis.measures.measure import BOUND, Measure
from sweep.analysis.measures.observations import ALL_DRAWS, NOISE, PLAN, observe
from sweep.analysis.runs import Runs
from sweep.console.messages import note
from sweep.store.manifest.factor_readings import factors_hash
from sweep.store.reader import SweepReader

_TABLES = ("factors", "faults")
_SAME_NOISE = [f"{key}_hash" if key in _TABLES else key for key in NOISE]


def paired_runs(a: SweepReader, b: SweepReader, runs: tuple[Runs, Runs]) -> pd.DataFrame:
    """Return a row for each pair of runs on one jobset, with their columns as `_a` and `_b`.

    A variant is paired with itself; failing that with its algorithm's other variants; and if the
    sweeps share no algorithm, with everything.
    """
    wanted = ["trial_id", "jobset_hash", "algorithm", "params", "label", "status", "unit"]
    wanted += ["objective", "served_weight"]
    left, right = (each.frame[wanted].assign(run=each.frame.index) for each in runs)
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
    if (pairs["objective_a"] != pairs["objective_b"]).any():
        note("Pairs with different objectives have no difference of ratios: their bounds differ.")
    return pairs.rename(columns={"unit_a": "unit"})


def paired_observations(
    pairs: pd.DataFrame,
    sweeps: tuple[SweepReader, SweepReader],
    runs: tuple[Runs, Runs],
    measures: Sequence[Measure],
) -> pd.DataFrame:
    """Return the successful `pairs` once for each setting that both have, the plan included.

    Each measure is the columns `NAME_a` and `NAME_b`, taken over the draws that both have.
    """
    rows = pairs
    on: list[str] = []
    for side, sweep, own in zip("ab", sweeps, runs, strict=True):
        settings = _settings(own.observations, sweep)
        rows = rows.merge(_suffixed(settings, side), on=[f"run_{side}", *on])
        on = _SAME_NOISE
    beside = (rows["start_a"] == rows["start_b"]) & (rows["algorithm_a"] != rows["algorithm_b"])
    rows = rows[(rows["ran_a"] == rows["ran_b"]) | beside]
    rows = rows.drop_duplicates(["run_a", "run_b", *_SAME_NOISE, "ran_a", "ran_b"])

    parts = []
    for draws, part in rows.groupby(rows[["draws_a", "draws_b"]].min(axis=1)):
        for side, sweep, own in zip("ab", sweeps, runs, strict=True):
            seen = own.observations
            if (part[f"draws_{side}"] > draws).any():
                seen = observe(sweep, own.frame[own.frame["status"] == "ok"], int(draws))
            # Fewer draws may leave out a failure, and so number the settings differently.
            keys = _settings(seen, sweep)[["run", *_SAME_NOISE, "ran"]].drop_duplicates()
            values = keys.assign(**{m.name: m.compute(seen)[keys.index] for m in measures})
            part = part.merge(_suffixed(values, side))
        other_bounds = part["objective_a"] != part["objective_b"]
        for measure in measures:
            if BOUND in measure.needs:
                part.loc[other_bounds, [f"{measure.name}_a", f"{measure.name}_b"]] = np.nan
        parts.append(part)
    return pd.concat(parts, ignore_index=True) if parts else rows


def _settings(observations: pd.DataFrame, sweep: SweepReader) -> pd.DataFrame:
    """Return each observation's setting. Its tables are equal by content, not by path."""
    rows = observations[["run", "setting", *NOISE, "start", "ran", "draws"]]
    files = sweep.manifest["inputs"]
    hashes = {
        f"{table}_hash": pd.Series(
            [factors_hash(sweep.manifest, p) or files.get(p, p) for p in rows[table]],
            rows.index,
            "str",
        )
        for table in _TABLES
    }
    gates = {gate: rows[gate].mask(rows["setting"] == PLAN, "") for gate in ("start", "ran")}
    return rows.assign(draws=rows["draws"].fillna(ALL_DRAWS), **hashes, **gates)


def _suffixed(rows: pd.DataFrame, side: str) -> pd.DataFrame:
    return rows.rename(columns=lambda name: name if name in _SAME_NOISE else f"{name}_{side}")
