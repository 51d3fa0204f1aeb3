"""Brings a folder to a consistent state before a sweep resumes, and says what is done."""

import uuid
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sweep.console.messages import note, warn
from sweep.plan.backlog import Stored
from sweep.plan.work import TrialFacts
from sweep.store.folder import Folder
from sweep.store.schema import DETAIL_TABLES, RUN_KEY, SCHEMAS, Rows
from sweep.store.segments import STAMP, damage, part_names, serialise, write_segment

SET_ASIDE = "set-aside"


def recover(folder: Folder, versions: Mapping[str, str], retry: set[str] | None = None) -> Stored:
    """Set aside damaged parts and stale results, and drop what an interrupted save left.

    `versions` gives the current version of some algorithms. `retry` holds the trials whose
    failures are to be computed again.
    """
    folder.remove_drafts()
    parts = sorted({name for table in SCHEMAS for name in part_names(folder, table)})
    sound = [part for part in parts if _keep_if_sound(folder, part)]
    heads = {part: _read_all(folder, part, ("trials", "results")) for part in sound}
    retry = retry or set()
    unprepared = (
        rows["trials"].filter(pc.field("trial_error").is_valid()) for rows in heads.values()
    )
    restarted = retry & {id_ for trials in unprepared for id_ in trials["trial_id"].to_pylist()}
    stored, stale = Stored(), defaultdict[str, int](int)
    for part, rows in heads.items():
        results, trials = rows["results"], rows["trials"]
        outdated = np.zeros(len(results), bool)
        for name, version in versions.items():
            old = _is_in(results["algorithm"], {name}) & ~_is_in(results["version"], {version})
            stale[name] += int(old.sum())
            outdated |= old
        failed = _is_in(results["trial_id"], retry) & ~_is_in(results["status"], {"ok"})
        dropped = outdated | failed | _is_in(results["trial_id"], restarted)
        kept = {"results": results.filter(~dropped)}
        kept["trials"] = trials.filter(~_is_in(trials["trial_id"], restarted))
        if outdated.any():
            folder.write(_aside(f"results/{part}"), serialise(results.filter(outdated)))
        if any(len(kept[name]) < len(rows[name]) for name in kept) or _is_torn(folder, part):
            _rewrite(folder, part, kept)
        _record(stored, kept)
    for name in (name for name, count in stale.items() if count):
        note(f"{name} has changed: its {stale[name]:,} stale results are moved to {SET_ASIDE}/.")
    return stored


def _keep_if_sound(folder: Folder, part: str) -> bool:
    problems = {table: damage(folder, f"{table}/{part}") for table in SCHEMAS}
    if not any(problems.values()):
        return True
    for table, problem in problems.items():
        if problem:
            warn(f"{folder}/{table}/{part} {problem}. The trials saved with it are computed again.")
    for table in reversed(SCHEMAS):
        if (data := folder.read(f"{table}/{part}")) is not None:
            folder.write(_aside(f"{table}/{part}"), data)
            folder.delete(f"{table}/{part}")
    return False


def _aside(name: str) -> str:
    return f"{SET_ASIDE}/{uuid.uuid4().hex[:8]}-{name.replace('/', '-')}"


def _read_all(folder: Folder, part: str, tables: tuple[str, ...]) -> Rows:
    return {
        table: pq.read_table(pa.BufferReader(folder.read(f"{table}/{part}")), schema=SCHEMAS[table])
        for table in tables
    }


def _is_torn(folder: Folder, part: str) -> bool:
    paths = [folder.path(f"{table}/{part}") for table in SCHEMAS]
    schemas = [pq.read_schema(path, filesystem=folder.filesystem) for path in paths]
    return len({(schema.metadata or {}).get(STAMP) for schema in schemas}) > 1


def _is_in(column: pa.ChunkedArray, values: set[str]) -> np.ndarray:
    return np.asarray(pc.is_in(column, pa.array(values, pa.string())), bool)


def _rewrite(folder: Folder, part: str, kept: Rows) -> None:
    """Write a segment without the rows that `results` does not vouch for; `results` goes first."""
    vouched = kept["results"].select(list(RUN_KEY))
    details = {
        name: table.join(vouched, list(RUN_KEY), join_type="left semi", use_threads=False)
        for name, table in _read_all(folder, part, DETAIL_TABLES).items()
    }
    write_segment(folder, part, kept | details, reversed(SCHEMAS))


def _record(stored: Stored, rows: Rows) -> None:
    trials = rows["trials"].select(["trial_id", *TrialFacts._fields]).to_pydict().values()
    stored.trials.update(
        {trial_id: TrialFacts(*known) for trial_id, *known in zip(*trials, strict=True)}
    )
    runs = rows["results"].select(list(RUN_KEY)).to_pydict().values()
    for trial_id, algorithm, params in zip(*runs, strict=True):
        stored.runs[algorithm, params].add(trial_id)
