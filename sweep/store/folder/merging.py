"""Joins sweeps into a new one, which resumes and grows like any other."""

import hashlib
from collections.abc import Callable, Sequence

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sweep.plan.input_globs import GLOBS
from sweep.store.folder.conflicts import RUN_AGAIN, agreed, require_consistent
from sweep.store.folder.folder import Folder
from sweep.store.folder.kept import KEPT, read_kept
from sweep.store.folder.lock import locked
from sweep.store.folder.unfinished import clear_for_merge, unfinished
from sweep.store.manifest import factor_readings
from sweep.store.manifest.manifest import (
    PLUGIN_FILES,
    Manifest,
    declared_measures,
    new_manifest,
    record_measures,
    write_manifest,
)
from sweep.store.manifest.prices_and_watts import joined_hardware
from sweep.store.manifest.provenance import provenance
from sweep.store.reader import SweepReader, query_values
from sweep.store.tables.executions import DRAW_KEY, FILLED
from sweep.store.tables.schema import PRICES, RUN_KEY, SCHEMAS, Rows
from sweep.store.tables.segments import (
    ROWS_PER_SEGMENT,
    SegmentWriter,
    read_segment,
    saved_segments,
    vouched_for,
)

_TRIALS = """
    SELECT trial_id, point_id, jobset_hash, bound_mj, bound_gap, trial_error,
        "workload.generator", "workload.params", generator_version,
        trial_id NOT IN (SELECT trial_id FROM jobs) AS unlisted
    FROM trials
"""
_RESULTS = """
    SELECT trial_id, algorithm, params, status, saved_energy_mj, bound_weight, version FROM results
"""


def merge_sweeps(sweeps: Sequence[SweepReader], output: Folder, command: list[str]) -> SweepReader:
    """Write the union of `sweeps`, which are only read. A success replaces a failure."""
    clear_for_merge(output)
    manifest = _joined_manifest(sweeps, output)
    results, trials = (_from_each(sweeps, sql) for sql in (_RESULTS, _TRIALS))
    # A cut save may have left executions whose run is not there.
    succeeded = results.loc[results["status"] == "ok", [*RUN_KEY, "source"]]
    executions = _from_each(sweeps, "SELECT * FROM executions").merge(succeeded)
    require_consistent(sweeps, trials, results, executions)
    prices = [_learned_prices(sweep.folder) for sweep in sweeps]
    hashes = ({k: hashlib.sha256(v).hexdigest() for k, v in own.items()} for own in prices)
    agreed(sweeps, hashes, "the file")

    trials, results = _chosen(trials, results)
    missing = sum(_still_missing(sweep, trials, results) for sweep in sweeps)
    staying = results.loc[results["status"] == "ok", list(RUN_KEY)]
    executions = _each_once(executions.merge(staying), "executions")
    executions = executions.merge(results[[*RUN_KEY, "bound_weight"]])
    outcomes = _from_each(sweeps, f"SELECT {', '.join(DRAW_KEY)}, slot_ms FROM outcomes")
    outcomes = _each_once(outcomes.merge(succeeded).merge(staying), "outcomes")
    values = _from_each(sweeps, "FROM current_values", query_values).merge(succeeded)
    values = _each_once(values.merge(staying), "measures", "measure")
    manifest["planned"] = {"results": len(results) + missing} | {
        table: max(len(rows), *(sweep.manifest["planned"].get(table, 0) for sweep in sweeps))
        for table, rows in (("trials", trials), ("executions", executions))
    }
    manifest["commands"].append({"command": command, "trials": 0, **provenance()})
    copied = {f"{KEPT}/{sha256}" for sweep in sweeps for sha256 in sweep.folder.names(KEPT)}
    with locked(output) as confirm_lock, unfinished(output, copied.union(*prices)):
        writer = SegmentWriter(output)
        bounds = trials.set_index("trial_id")["bound_mj"]
        for index, (sweep, own_prices) in enumerate(zip(sweeps, prices, strict=True)):
            own_trials = trials[trials["source"] == index]
            own_results = results[results["source"] == index]
            own_outcomes = outcomes[outcomes["source"] == index]
            for name in saved_segments(sweep.folder):
                rows = {t: part.rows() for t, part in read_segment(sweep.folder, name).items()}
                rows["outcomes"] = _among(rows["outcomes"], own_outcomes)
                writer.add(_share_of(rows, own_trials, own_results, bounds))
                confirm_lock()
                writer.save()
            for name, data in own_prices.items():
                output.write(name, data)
            for sha256 in set(sweep.folder.names(KEPT)) - set(output.names(KEPT)):
                output.write(f"{KEPT}/{sha256}", read_kept(sweep.folder, sha256) or b"")
        executions["realized_ratio"] = _ratio(
            executions, "realized_energy_mj", "realized_weight", bounds
        )
        for table, draws in (("executions", executions), ("measures", values)):
            for first in range(0, len(draws), ROWS_PER_SEGMENT):
                writer.add({table: _as_table(table, draws.iloc[first : first + ROWS_PER_SEGMENT])})
                confirm_lock()
                writer.save()
        write_manifest(output, manifest)  # Last, so that half a merge is never taken for a sweep.
    return SweepReader(output)


def _joined_manifest(sweeps: Sequence[SweepReader], output: Folder) -> Manifest:
    manifests = [sweep.manifest for sweep in sweeps]
    joined = new_manifest(output, agreed(sweeps, (m["fixed"] for m in manifests), "the setting"))
    joined["inputs"] = agreed(sweeps, (m["inputs"] for m in manifests), "the hash of the input")
    if globs := {sha256: glob for m in manifests for sha256, glob in m.get(GLOBS, {}).items()}:
        joined[GLOBS] = globs
    declared = [declared_measures(m) for m in manifests]
    versions = ({name: each["version"] for name, each in own.items()} for own in declared)
    agreed(sweeps, versions, "the version of the measure", RUN_AGAIN)
    for own in declared:
        record_measures(joined, own)
    joined["hardware"] = joined_hardware(sweeps)
    hashes = (
        {path: factor_readings.factors_hash(m, path) for path in m["inputs"]} for m in manifests
    )
    agreed(sweeps, hashes, "the hash of the factors read from")
    for manifest in manifests:
        joined.setdefault(factor_readings.KEY, {}).update(manifest.get(factor_readings.KEY, {}))
    joined |= {key: manifests[-1][key] for key in ("git", "packages")} | {"axes": {}, "paired": []}
    joined["repairs"] = {k: v for m in manifests for k, v in m.get("repairs", {}).items()}
    readings = {m.get("reading_version") for m in manifests}
    if len(readings) == 1:
        joined["reading_version"] = readings.pop()
    for manifest in manifests:
        for key in ("accounts", "commands", "paired", "too_large_to_keep"):
            joined[key] += [each for each in manifest[key] if each not in joined[key]]
        for key, values in manifest["axes"].items():
            known = joined["axes"].setdefault(key, [])
            known += [value for value in values if value not in known]
        for entry in PLUGIN_FILES:
            for name, versions in manifest[entry].items():
                joined[entry].setdefault(name, {}).update(versions)
    config = manifests[-1]["config"]
    tracking = config["tracking"] | {"uri": None}  # The sources' stores are on their machines.
    return joined | {"config": config | {"output": output.name, "tracking": tracking}}


def _from_each(
    sweeps: Sequence[SweepReader],
    sql: str,
    query: Callable[[SweepReader, str], pa.Table] = SweepReader.query,
) -> pd.DataFrame:
    frames = [query(sweep, sql).to_pandas().assign(source=i) for i, sweep in enumerate(sweeps)]
    return pd.concat(frames, ignore_index=True)


def _learned_prices(folder: Folder) -> dict[str, bytes]:
    names = [f"{PRICES}/{name}" for name in folder.names(PRICES)]
    return {name: folder.read(name) or b"" for name in names}


def _chosen(trials: pd.DataFrame, results: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each trial and run once, from the first source in which it succeeded, if any.

    A source that lists a trial's jobs goes before one that does not.
    """
    trials = trials.assign(failed=trials["trial_error"].notna())
    order = ["failed", "unlisted", "source"]
    first = trials.sort_values(order).drop_duplicates("trial_id")
    # Runs that failed because their trial did are void where another source has that trial.
    usable = trials.merge(first[["trial_id", "failed"]])[["trial_id", "source", "unlisted"]]
    results = results.merge(usable).assign(failed=lambda rows: rows["status"] != "ok")
    results = results.sort_values(order)
    return first, results.drop_duplicates(list(RUN_KEY))


def _still_missing(sweep: SweepReader, trials: pd.DataFrame, results: pd.DataFrame) -> int:
    """Return by how many runs a source's plan exceeds what all hold at its points and variants."""
    points = sweep.query("SELECT DISTINCT point_id FROM trials").to_pandas()
    variants = sweep.query("SELECT DISTINCT algorithm, params FROM results").to_pandas()
    held = results.merge(variants).merge(trials.merge(points)[["trial_id"]])
    return max(0, int(sweep.manifest["planned"]["results"]) - len(held))


def _share_of(rows: Rows, trials: pd.DataFrame, results: pd.DataFrame, bounds: pd.Series) -> Rows:
    """Return a segment's chosen trials and runs, with ratios to the merged sweep's bounds."""
    wanted = pa.array(trials["trial_id"], pa.string())
    runs = rows["results"].to_pandas().merge(results[list(RUN_KEY)])
    runs["ratio"] = _ratio(runs, "saved_energy_mj", "served_weight", bounds)
    chosen = {"trials": rows["trials"].filter(pc.field("trial_id").isin(wanted))}
    chosen["results"] = _as_table("results", runs)
    written_later = {table: SCHEMAS[table].empty_table() for table in ("executions", "measures")}
    return vouched_for(rows | chosen | written_later)


def _each_once(draws: pd.DataFrame, table: str, *keys: str) -> pd.DataFrame:
    """Return each draw from the first source in which it succeeded, if any."""
    order = draws[FILLED[table]].isna().sort_values(kind="stable").index
    return draws.loc[order].drop_duplicates([*DRAW_KEY, *keys])


def _among(rows: pa.Table, draws: pd.DataFrame) -> pa.Table:
    """Return the rows that are among some draws."""
    numbered = rows.select(DRAW_KEY).to_pandas().reset_index(names="row")
    return rows.take(pa.array(numbered.merge(draws)["row"], pa.int64()))


def _ratio(rows: pd.DataFrame, energy: str, weight: str, bounds: pd.Series) -> pd.Series:
    """Divide energy by its trial's bound, and weight, where there is any, by its run's."""
    bound = rows["trial_id"].map(bounds).astype(float)
    bound = bound.mask(rows[weight].notna(), rows["bound_weight"])
    return rows[weight].fillna(rows[energy]) / bound.where(bound > 0)


def _as_table(name: str, rows: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(rows, SCHEMAS[name]).replace_schema_metadata(None)
