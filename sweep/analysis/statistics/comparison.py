"""Pairs the runs of two sweeps on the trials that they share, and compares them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from emjs_core.support.errors import require
from sweep.analysis.measures.catalogue import distinct, with_role
from sweep.analysis.measures.caveats import demand_caveats
from sweep.analysis.measures.measure import BOUND, FRACTION, Measure, Role
from sweep.analysis.measures.observations import ALL_DRAWS, NOISE, PLAN, observe, setting_text
from sweep.analysis.measures.own import own_caveats, own_of
from sweep.analysis.runs import Runs, known_measures, load_runs
from sweep.analysis.statistics.common_settings import like_with_like, mean_of
from sweep.analysis.statistics.estimates import estimate, relative_difference, wins_and_losses
from sweep.analysis.summary import planned_measures, realized_measures
from sweep.console.formats import with_margin
from sweep.console.messages import note, warn
from sweep.store.manifest.factor_readings import factors_hash
from sweep.store.manifest.manifest import declared_measures
from sweep.store.manifest.prices_and_watts import values_in
from sweep.store.reader import SweepReader

_LABELS = ["label_a", "label_b"]

_TABLES = ("factors", "faults")
_SAME_NOISE = [f"{key}_hash" if key in _TABLES else key for key in NOISE]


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
    shown += _own_in_both(a, b, asked)
    for sweep, own in zip((a, b), runs, strict=True):
        for caveat in own_caveats(own.observations, shown):
            warn(f"{sweep.folder}: {caveat}")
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


def _own_in_both(a: SweepReader, b: SweepReader, asked: Sequence[Measure]) -> list[Measure]:
    """Return the users' measures that were not `asked` for, and that both have in one version."""
    in_a, in_b = (declared_measures(sweep.manifest) for sweep in (a, b))
    asked_for = {each.name for each in asked}
    found = []
    for name, measure in own_of(a.manifest, b.manifest).items():
        if name not in in_a or name not in in_b:
            note(f"{name} is left out: only one of the sweeps has it.")
        elif in_a[name]["version"] != in_b[name]["version"]:
            cause = "the sweeps have different versions of it. Run the older one's command again."
            require(name not in asked_for, f"{name} cannot be compared: {cause}")
            note(f"{name} is left out: {cause}")
        elif name not in asked_for:
            found.append(measure)
    return found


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
    rules = {key: rows[key].mask(rows["setting"] == PLAN, "") for key in ("start", "ran")}
    return rows.assign(draws=rows["draws"].fillna(ALL_DRAWS), **hashes, **rules)


def _suffixed(rows: pd.DataFrame, side: str) -> pd.DataFrame:
    return rows.rename(columns=lambda name: name if name in _SAME_NOISE else f"{name}_{side}")
