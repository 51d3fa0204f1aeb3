"""Makes a stored trial's jobset and schedules again."""

import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

from emjs_core.model.jobset import Jobset, load_jobset
from emjs_core.model.schedule import Schedule
from emjs_core.scenario.city import City, build_city
from emjs_core.scenario.coverage import Paths
from emjs_core.scenario.files import FILE_SETTINGS, ScenarioReader
from emjs_core.scenario.generation import generate
from emjs_core.support.errors import require, unknown
from sweep.analysis.runs import load_runs
from sweep.plan.identity import jobset_digest
from sweep.store.kept import restored
from sweep.store.rows import schedule_of, settings_of
from sweep.store.tables import Sweep


class StoredTrial(NamedTuple):
    """A trial's jobset, with its city and its jobs' paths if it was generated."""

    id: str
    seed: int
    jobset: Jobset
    city: City | None
    paths: Paths | None


def stored_trial(sweep: Sweep, prefix: str) -> StoredTrial:
    """Return the trial whose id starts with `prefix`; with an empty one, the first trial."""
    sql = "SELECT * FROM trials WHERE starts_with(trial_id, ?) ORDER BY trial_id LIMIT 2"
    rows = sweep.query(sql, [prefix]).to_pylist()
    require(rows, f"{sweep.folder} has no trial {prefix!r}. The table `trials` lists them.")
    require(len(rows) == 1 or not prefix, f"several trials start with {prefix!r}.")
    row, city, paths = rows[0], None, None
    require(row["jobset_hash"], f"trial {row['trial_id']} failed: {row['trial_error']}")
    with tempfile.TemporaryDirectory(prefix="emjs-kept-") as scratch:
        kept = partial(restored, sweep.folder, sweep.manifest, scratch=Path(scratch))
        if row["input"]:
            jobset = load_jobset(kept(row["input"]))
        else:
            scenario, workload = settings_of(row)
            named = scenario.model_dump(include=FILE_SETTINGS, exclude_none=True)
            copies = scenario.model_copy(update={key: kept(name) for key, name in named.items()})
            log = workload.arrivals and kept(workload.arrivals)
            city = build_city(scenario, ScenarioReader().read(copies, log))
            jobset, paths, *_ = generate(city, workload, row["seed"])
    same = jobset_digest(jobset) == row["jobset_hash"]
    require(same, f"trial {row['trial_id']} cannot be made again: a library has changed.")
    return StoredTrial(row["trial_id"], row["seed"], jobset, city, paths)


def first_solved(sweep: Sweep, label: str | None) -> str:
    """Return the id of the first trial that an algorithm, or any, has solved; else nothing."""
    runs = load_runs(sweep).ok
    solved = runs[runs["label"] == label] if label else runs
    return str(min(solved["trial_id"], default=""))


def stored_schedule(sweep: Sweep, trial_id: str, label: str | None) -> tuple[str, Schedule] | None:
    """Return the schedule of an algorithm such as `lbs` or `lhjs kappa=2`; by default the best."""
    runs = load_runs(sweep, [trial_id]).ok.sort_values("saved_energy_mj", ascending=False)
    if label is not None and label not in set(runs["label"]):
        raise unknown("successful algorithm", label, runs["label"], f"trial {trial_id}")
    for run in runs.itertuples():
        if label in (None, run.label):
            sql = "SELECT * FROM assignments WHERE trial_id = ? AND algorithm = ? AND params = ?"
            return run.label, schedule_of(sweep.query(sql, [trial_id, run.algorithm, run.params]))
    return None
