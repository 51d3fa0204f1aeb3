"""Makes a stored trial's jobset and schedules again."""

import tempfile
from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from emjs_core.model.jobset import Jobset, load_jobset
from emjs_core.model.schedule import Schedule
from emjs_core.reading.account import Account
from emjs_core.scenario.accounts import accounts, repair_texts
from emjs_core.scenario.files import FILE_SETTINGS, ScenarioFiles, ScenarioReader
from emjs_core.scenario.network.city import City, build_city
from emjs_core.scenario.network.coverage import Paths
from emjs_core.scenario.settings import Scenario, Workload
from emjs_core.scenario.workloads.generator import GENERATOR
from emjs_core.scenario.workloads.sampling import Generated
from emjs_core.support.errors import InputError, require, unknown
from sweep.analysis.runs import load_runs
from sweep.plan.identity import jobset_digest
from sweep.plan.jobsets import generate_with
from sweep.plan.variants import generator_name
from sweep.store.folder.folder import Folder
from sweep.store.folder.kept import kept_source, kept_variant, restored
from sweep.store.manifest.manifest import Manifest
from sweep.store.reader import SweepReader
from sweep.store.tables.rows import schedule_of, settings_of


class StoredTrial(NamedTuple):
    """A trial's jobset, with its city and its jobs' paths if it was generated."""

    id: str
    seed: int
    jobset: Jobset
    city: City | None
    paths: Paths | None


def stored_trial(sweep: SweepReader, prefix: str) -> StoredTrial:
    """Return the trial whose id starts with `prefix`; with an empty one, the first trial."""
    sql = "SELECT * FROM trials WHERE starts_with(trial_id, ?) ORDER BY trial_id LIMIT 2"
    rows = sweep.query(sql, [prefix]).to_pylist()
    require(rows, f"{sweep.folder} has no trial {prefix!r}. The table `trials` lists them.")
    require(len(rows) == 1 or not prefix, f"several trials start with {prefix!r}.")
    row = rows[0]
    city = None
    paths = None
    require(row["jobset_hash"], f"trial {row['trial_id']} failed: {row['trial_error']}")
    lost = f"trial {row['trial_id']} cannot be made again"
    copies: dict[str, str] = {}
    read: Collection[Account] = ()
    with tempfile.TemporaryDirectory(prefix="emjs-kept-") as scratch:
        kept = partial(restored, sweep.folder, sweep.manifest, scratch=Path(scratch))
        if row["input"]:
            jobset = load_jobset(kept(row["input"]))
        else:
            scenario, workload = settings_of(row)
            copies = {name: kept(name) for name in files_of(scenario, workload)}
            try:
                files = read_again(ScenarioReader(), scenario, workload, copies)
                city = build_city(scenario, files)
                read = accounts(city, workload).values()
                jobset, paths, *_ = generated_again(sweep.folder, sweep.manifest, row, city)
            except InputError as error:
                raise InputError(f"{lost}: {read_differently(copies, (), str(error))}") from None
    require(
        jobset_digest(jobset) == row["jobset_hash"], f"{lost}: {read_differently(copies, read)}"
    )
    return StoredTrial(row["trial_id"], row["seed"], jobset, city, paths)


def generated_again(
    folder: Folder, manifest: Manifest, row: Mapping[str, Any], city: City
) -> Generated:
    """Return the jobset of a trial's row, from the kept copy of any generator of the user's."""
    _, workload = settings_of(row)
    if not workload.generator:
        return generate_with(None, city, workload, row["seed"])
    version = row["generator_version"]
    source = kept_source(folder, manifest, GENERATOR, generator_name(workload.generator), version)
    if source is None:
        raise InputError(f"{folder} lacks its copy of {workload.generator}. Run the sweep again.")
    generator, shared = kept_variant(folder, manifest, source, row["workload.params"], version)
    return generate_with(generator, city, workload, row["seed"], shared)


def files_of(scenario: Scenario, workload: Workload) -> list[str]:
    """Return the names of the user's files that a point reads."""
    names = [*(getattr(scenario, key) for key in sorted(FILE_SETTINGS)), workload.arrivals]
    return [name for name in names if name]


def read_again(
    reader: ScenarioReader, scenario: Scenario, workload: Workload, paths: dict[str, str]
) -> ScenarioFiles:
    """Read a point's files from `paths`, which says where each of `files_of` is."""
    named = scenario.model_dump(include=FILE_SETTINGS, exclude_none=True)
    copies = scenario.model_copy(update={key: paths[name] for key, name in named.items()})
    log = workload.arrivals and paths[workload.arrivals]
    return reader.read(copies, workload.model_copy(update={"arrivals": log}))


def read_differently(names: Collection[str], read: Collection[Account], refusal: str = "") -> str:
    """Say why the files `names` give other jobsets than the stored ones, or none."""
    if not names:
        return refusal or "a library has changed."
    cause = refusal or " ".join(repair_texts(read))
    cause = cause or "`emjs inspect` shows the reading. If it is as it was, a library has changed."
    return (
        f"this version reads {', '.join(names)} differently from the one that computed the "
        f"sweep, so the jobsets differ. {cause}"
    )


def first_solved(sweep: SweepReader, label: str | None) -> str:
    """Return the id of the first trial that an algorithm, or any, has solved; else nothing."""
    runs = load_runs(sweep).ok
    solved = runs[runs["label"] == label] if label else runs
    return str(min(solved["trial_id"], default=""))


def stored_run(sweep: SweepReader, trial_id: str, label: str | None) -> dict[str, Any] | None:
    """Return a trial's run of an algorithm such as `lbs` or `lhjs kappa=2`, even if it failed.

    By default it is the best, for `energy` if any run has that objective. If all failed, it is
    the first.
    """
    runs = load_runs(sweep, [trial_id]).frame
    solved = runs[runs["status"] == "ok"].sort_values(
        ["objective", "gain"], ascending=[True, False]
    )
    if label is not None:
        runs = runs[runs["label"] == label]
        if runs.empty:
            raise unknown("successful algorithm", label, solved["label"], f"trial {trial_id}")
    elif len(solved):
        runs = solved
    return dict(runs.iloc[0]) if len(runs) else None


def stored_schedule(sweep: SweepReader, run: Mapping[str, Any]) -> Schedule:
    """Return the schedule of a run that succeeded."""
    sql = "SELECT * FROM assignments WHERE trial_id = ? AND algorithm = ? AND params = ?"
    return schedule_of(sweep.query(sql, [run["trial_id"], run["algorithm"], run["params"]]))
