"""Finds what a folder holds, and brings it to a consistent state before a sweep resumes."""

import uuid
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Set
from functools import cache, reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.scenario.files import FILE_SETTINGS
from sweep.console.messages import note, warn
from sweep.plan.backlog import Stored, values_key
from sweep.plan.trials import Plan
from sweep.plan.variants import generator_name
from sweep.plan.work import TrialFacts
from sweep.store.folder.folder import Folder
from sweep.store.tables.executions import (
    DRAW_KEY,
    FILLED,
    Drawn,
    by_measure,
    drawn,
    failed_in,
    of_runs,
)
from sweep.store.tables.migration import FORMAT_VERSION, tables_added_after
from sweep.store.tables.parts import DamagedPartError, part_names, serialise
from sweep.store.tables.rows import values_of
from sweep.store.tables.schema import (
    DRAW_TABLES,
    OPTIONAL_TABLES,
    RUN_DETAILS,
    SCHEMAS,
    TRIAL_DETAILS,
    Rows,
)
from sweep.store.tables.segments import read_segment, vouched_for, write_segment

SET_ASIDE = "set-aside"
_FILE_COLUMNS = ["workload.arrivals", *(f"scenario.{key}" for key in FILE_SETTINGS)]
FROM_USERS_FILES = pc.field("jobset_hash").is_valid() & reduce(
    or_, (pc.field(column).is_valid() for column in _FILE_COLUMNS)
)
_SURVEYED = {table: [*DRAW_KEY, FILLED[table]] for table in DRAW_TABLES}
_SURVEYED["measures"] += ["measure", "version"]

IsStale = Callable[[str, str, str], bool]
"""This says, from a row's plug-in, parameters and version, whether the row is outdated."""


class _Repair(NamedTuple):
    kept: Rows
    stale: Rows


class Survey:
    """What a driver would keep of a folder. Making one changes nothing.

    `retry` holds the trials whose failures are to be computed again. `measure_versions` has the
    current version of users' measures, by name.

    Attributes
    ----------
    stored
        The trials, runs and executions that stay.
    held
        How many trials, runs and executions the sound segments hold, whether they stay or not.
    damaged
        What is wrong with each segment that is set aside.
    stale
        By plug-in, how many results are of another version of it.
    from_users_files
        The rows of the trials whose jobsets were drawn from a user's files.
    """

    def __init__(
        self,
        folder: Folder,
        is_stale: IsStale,
        retry: Set[str] = frozenset(),
        measure_versions: Mapping[str, str] | None = None,
        is_stale_generator: IsStale = lambda *_: False,
    ) -> None:
        self.folder = folder
        self._is_stale_generator = cache(is_stale_generator)
        self._retry = retry
        self._measure_versions = measure_versions or {}
        self.stored = Stored()
        self.held: Counter[str] = Counter()
        self.damaged: dict[str, str] = {}
        self.stale: Counter[str] = Counter()
        self.from_users_files: list[pa.Table] = []
        self._repairs: dict[str, _Repair] = {}
        self._to_rewrite: set[str] = set()
        self._drawn: dict[str, list[tuple[str, Drawn]]] = {}
        self._orphans: defaultdict[str, set[tuple[str, str, str]]] = defaultdict(set)
        self._seen: set[str] = set()
        self._segments: defaultdict[tuple[Any, ...], set[str]] = defaultdict(set)
        """By trial, by run, and by run and setting, this has the segments with its rows."""
        self._add_segments(cache(is_stale))

    def catch_up(self) -> None:
        """Take in the segments that this command has saved since."""
        self._add_segments(lambda *_: False)

    def segments_of(self, plan: Plan) -> set[str]:
        """Return the segments that hold the trials, runs and draws which a plan asks for."""
        keys: list[tuple[Any, ...]] = []
        for trial, variants in plan.trials():
            keys.append((trial.id,))
            for variant in variants:
                keys += [(trial.id, variant.key), (trial.id, variant.key, None)]
            keys += [(trial.id, *executed) for executed in plan.draws(trial)]
        return {name for key in keys for name in self._segments.get(key, ())}

    def _add_segments(self, is_stale: IsStale) -> None:
        retry = self._retry
        segments = self._read_trials_and_results()
        unprepared = (
            rows["trials"].filter(pc.field("trial_error").is_valid()) for rows in segments.values()
        )
        restarted = retry & {id_ for rows in unprepared for id_ in rows["trial_id"].to_pylist()}
        outdated = self._outdated_trials(segments.values())
        restarted = restarted | outdated.keys()
        for name, rows in segments.items():
            results, trials = rows["results"], rows["trials"]
            versions = (results[key].to_pylist() for key in ("algorithm", "params", "version"))
            stale = np.fromiter(map(is_stale, *versions), bool)
            of_outdated = _is_in(results["trial_id"], outdated.keys())
            failed = _is_in(results["trial_id"], retry) & ~_is_in(results["status"], {"ok"})
            dropped = stale | failed | _is_in(results["trial_id"], restarted)
            kept = {"results": results.filter(~dropped)}
            kept["trials"] = trials.filter(~_is_in(trials["trial_id"], restarted))
            if name in self._to_rewrite or any(len(kept[t]) < len(rows[t]) for t in kept):
                aside = {"results": results.filter(stale | of_outdated)}
                aside["trials"] = trials.filter(_is_in(trials["trial_id"], outdated.keys()))
                self._repairs[name] = _Repair(kept, aside)
            self.stale.update(results["algorithm"].filter(stale & ~of_outdated).to_pylist())
            self.stale.update(
                outdated[each] for each in results["trial_id"].to_pylist() if each in outdated
            )
            self._record(name, kept)
        for name in segments:
            self._record_draws(name)

    def _outdated_trials(self, segments: Iterable[Rows]) -> dict[str, str]:
        """Return the trials that another version of a user's generator made, each with its name."""
        columns = "trial_id", "workload.generator", "workload.params", "generator_version"
        outdated = {}
        for rows in segments:
            own = rows["trials"].filter(pc.field("generator_version").is_valid())
            for trial_id, location, params, version in values_of(own, *columns):
                name = generator_name(location)
                if self._is_stale_generator(name, params, version):
                    outdated[trial_id] = name
        return outdated

    def repair(self) -> None:
        """Set aside what is damaged or stale, drop what a cut save left, and migrate the rest."""
        folder = self.folder
        folder.remove_drafts()
        for name, finding in self.damaged.items():
            warn(f"{finding}. The trials saved with it are computed again.")
            for table in reversed(SCHEMAS):
                data = folder.read(f"{table}/{name}")
                if data is not None:
                    folder.write(_aside(table, name), data)
                    folder.delete(f"{table}/{name}")
        # A trial's row lies in the first of its segments, and must outlast the rest of its rows.
        for name in sorted({*self._repairs, *self._orphans}, reverse=True):
            kept, stale = self._repairs.get(name, ({}, {}))
            parts = read_segment(folder, name)
            rows = {table: part.rows() for table, part in parts.items()}
            if stale:
                self._set_aside(
                    name, vouched_for(rows | stale), *RUN_DETAILS, *TRIAL_DETAILS, *stale
                )
            optional = [table for table in OPTIONAL_TABLES if len(rows[table])]
            outdated = self._outdated(rows["measures"])
            self._set_aside(name, {"measures": rows["measures"].filter(outdated)}, "measures")
            rows["measures"] = rows["measures"].filter(~outdated)
            for table in DRAW_TABLES:
                lost = of_runs(rows[table], self._orphans.get(name, ()))
                if self.stale:
                    self._set_aside(name, {table: rows[table].filter(lost)}, table)
                rows[table] = rows[table].filter(
                    ~lost & ~failed_in(table, rows[table], self._retry)
                )
            # A migrated `results` promises every table, so new tables are written before it.
            # The others follow it, since it must disown rows before they are dropped.
            new = tables_added_after(parts["results"].version)
            order = [*new, *(table for table in reversed(SCHEMAS) if table not in new)]
            write_segment(folder, name, vouched_for(rows | kept), order)
            for table in (table for table in optional if not len(rows[table])):
                folder.delete(f"{table}/{name}")
        for name, count in self.stale.items():
            note(f"{name} has changed: its {count:,} stale results are moved to {SET_ASIDE}/.")
        self._seen -= self.damaged.keys()  # Their names are free again.
        self._retry = frozenset()
        for mended in (self.damaged, self.stale, self._repairs, self._orphans):
            mended.clear()

    def _set_aside(self, segment: str, rows: Rows, *tables: str) -> None:
        for table in (table for table in tables if len(rows[table])):
            self.folder.write(_aside(table, segment), serialise(rows[table]))

    def _read_trials_and_results(self) -> dict[str, Rows]:
        segments = {}
        names = {name for table in SCHEMAS for name in part_names(self.folder, table)}
        for name in sorted(names - self._seen):
            self._seen.add(name)
            try:
                parts = read_segment(self.folder, name)
            except DamagedPartError as error:
                self.damaged[name] = error.finding
                continue
            segments[name] = {table: parts[table].rows() for table in ("trials", "results")}
            draws = {table: parts[table].rows(_SURVEYED[table]) for table in DRAW_TABLES}
            self._drawn[name] = []
            for table, rows in draws.items():
                again = failed_in(table, rows, self._retry)
                if again.any():
                    self._to_rewrite.add(name)
                if table == "measures":
                    self._survey_values(name, rows.filter(~again))
                else:
                    self._drawn[name] += [(table, each) for each in drawn(rows.filter(~again))]
            self.held.update({table: len(rows) for table, rows in segments[name].items()})
            self.held["executions"] += len(draws["executions"])
            saves = {(part.stamp, part.version) for part in parts.values()}
            if saves != {(parts["results"].stamp, FORMAT_VERSION)}:
                self._to_rewrite.add(name)
        return segments

    def _survey_values(self, segment: str, rows: pa.Table) -> None:
        """Note which draws each of the users' measures has, and which values are stale."""
        for name, version, own in by_measure(rows):
            if self._is_current(name, version):
                key = values_key(name, version)
                self._drawn[segment] += [(key, each) for each in drawn(rows.filter(own))]
            else:
                self.stale[name] += int(own.sum())
                self._to_rewrite.add(segment)

    def _outdated(self, values: pa.Table) -> np.ndarray:
        """Return whether each row of `measures` is of another version than the current one."""
        outdated = np.zeros(len(values), bool)
        for name, version, own in by_measure(values):
            if not self._is_current(name, version):
                outdated |= own
        return outdated

    def _is_current(self, measure: str, version: str) -> bool:
        """Return whether a measure's values count. Those of one that is not declared stay."""
        return self._measure_versions.get(measure, version) == version

    def _record(self, segment: str, rows: Rows) -> None:
        trials = values_of(rows["trials"], "trial_id", "bound_mj", "jobset_hash")
        for trial_id, bound_mj, jobset_hash in trials:
            self.stored.trials[trial_id] = TrialFacts(bound_mj, jobset_hash)
            self._segments[trial_id,].add(segment)
        self.from_users_files.append(rows["trials"].filter(FROM_USERS_FILES))
        runs = values_of(rows["results"], "trial_id", "algorithm", "params", "status")
        for trial_id, algorithm, params, status in runs:
            self.stored.runs[algorithm, params][trial_id] = segment if status == "ok" else None
            self._segments[trial_id, (algorithm, params)].add(segment)
        for_jobs = rows["results"].filter(pc.field("served_weight").is_valid())
        bounds = values_of(for_jobs, "trial_id", "algorithm", "params", "bound_weight")
        for trial_id, algorithm, params, bound_weight in bounds:
            self.stored.bound_weights[trial_id][algorithm, params] = bound_weight

    def _record_draws(self, segment: str) -> None:
        """Keep the draws whose run stays, in whichever segment."""
        for table, (trial_id, variant, setting, bits) in self._drawn.pop(segment):
            if self.stored.runs.get(variant, {}).get(trial_id):
                draws = self.stored.draws[table, variant, setting]
                draws[trial_id] = draws.get(trial_id, 0) | bits
                self._segments[trial_id, variant, setting].add(segment)
            else:
                self._orphans[segment].add((trial_id, *variant))


def _aside(table: str, name: str) -> str:
    return f"{SET_ASIDE}/{uuid.uuid4().hex[:8]}-{table}-{name}"


def _is_in(column: pa.ChunkedArray, values: Set[str]) -> np.ndarray:
    return np.asarray(pc.is_in(column, pa.array(values, pa.string())), bool)
