"""Reads and tests everything that trials need, so that bad input is found before Ray starts."""

import hashlib
import math
import os
import pickle
import time
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from typing import Any

from emjs_core.algorithms.margins import margin_warning
from emjs_core.algorithms.prices.files import read_prices
from emjs_core.execution.faults import Faults
from emjs_core.model.jobset import Jobset, load_jobset, table_of
from emjs_core.model.network import Server
from emjs_core.model.objective import with_objective
from emjs_core.reading.account import Account
from emjs_core.reading.inputs.factors import Factors, are_as_listed
from emjs_core.reading.inputs.faults import outside_run
from emjs_core.reading.inputs.hardware import Hardware, lack, require_listed
from emjs_core.reading.inputs.profile import Application
from emjs_core.scenario.accounts import accounts, links_account
from emjs_core.scenario.files import ScenarioFiles, ScenarioReader
from emjs_core.scenario.idle import idle_in_scenario
from emjs_core.scenario.network.city import City, build_city, require_servers
from emjs_core.scenario.network.prices_and_watts import HARDWARE_KEY, among, hardware_of
from emjs_core.scenario.settings import Scenario, Workload
from emjs_core.scenario.workloads.extent import duration_s, expected_arrivals, require_room, run_ms
from emjs_core.scenario.workloads.replay import excerpt
from emjs_core.support.errors import InputError, require
from emjs_core.support.files import existing_file, read_text
from sweep.plan.executions import read_tables
from sweep.plan.identity import digest, file_digest, jobset_digest, trial_seed
from sweep.plan.jobsets import generate_with
from sweep.plan.setting import Setting, table_key
from sweep.plan.trials import Plan
from sweep.plan.work import Point, Variant, Work

TRY_GENERATING_S = 3.0
ARRIVALS_TRIED = 1000

ModeNames = tuple[str | None, ...]
"""The names of one job's modes, in order. A job without modes has one, with no name."""


class Inputs:
    """A plan's parsed files.

    Attributes
    ----------
    idle_faults
        By table or key, a warning that its faults lie outside the run.
    margin_warnings
        Each warning that a margin rules out an application, with the first jobset that showed it.
    """

    def __init__(self, plan: Plan, reader: ScenarioReader | None = None) -> None:
        self.plan = plan
        self._keys: dict[ScenarioFiles, str] = {}
        self.key_by_point: dict[str, str] = {}
        self._hash_by_path = {path: sha for each in plan.points for sha, path in each.files.items()}
        self._kinds_in_files: set[str | None] = set()
        self._apps_in_files: set[str] = set()
        self._mode_lists_in_files: set[ModeNames] = set()
        self.margin_warnings: dict[str, str] = {}
        self.idle_faults: dict[str, str] = {}
        self._tables = read_tables(plan.grid)
        self.tables = {table_key(*key): table.values for key, (table, _) in self._tables.items()}
        for path in self._hash_by_path:
            jobset = load_jobset(path)
            self._try_margins(jobset, plan.variants, path)
            self._kinds_in_files |= {server.hardware for server in jobset.servers}
            self._apps_in_files |= {job.app for job in jobset.jobs if job.app}
            self._mode_lists_in_files |= _mode_lists_in(jobset)
            self._try_faults(plan.settings, jobset.servers, path)
            self._note_idle_faults(plan.settings, jobset.slot_ms, jobset.horizon * jobset.slot_ms)
        saved = {variant.prices_file for variant in plan.variants if variant.prices_file}
        self._prices = {path: read_prices(path) for path in saved}
        self.reader = reader or ScenarioReader()
        self._city_of = cache(build_city)
        idle = []
        self._readings: dict[tuple[ScenarioFiles, Workload | None], tuple[Scenario, Workload]] = {}
        for each in plan.points:
            point = each.point
            if point.scenario and point.workload:
                files = self.reader.read(point.scenario, point.workload)
                replayed = point.workload if point.workload.arrivals else None
                self._readings.setdefault((files, replayed), (point.scenario, point.workload))
                if point.workload.sustained:
                    require_room(self._city_of(point.scenario, files), point.workload)
                if files not in self._keys:  # By content: workers outlast one round of a search.
                    self._keys[files] = hashlib.sha256(pickle.dumps(files)).hexdigest()
                self.key_by_point[point.id] = self._keys[files]
                settings = {setting for _, setting, _ in each.executed}
                faulty = {setting for setting in settings if self._faults_of(setting).any}
                if faulty:
                    city = self._city_of(point.scenario, files)
                    self._try_faults(faulty, city.servers, f"scenario={point.scenario.name}")
                    workload = point.workload
                    self._note_idle_faults(faulty, workload.slot_ms, run_ms(city, workload))
                idle.append(idle_in_scenario(point.scenario, files))
        plan.grid.require_effect("scenario", idle)
        for config in plan.grid.configs:  # Points that differ by a count of 0 are one, so ask each.
            if (config.scenario.fleet or config.scenario.cloud) and not config.inputs:
                require_servers(config.scenario, self.reader.read(config.scenario, config.workload))
        self.hardware = self._read_hardware()
        """This has the table of hardware, or else what each profile says of it, by path."""

    def adopt(self, hashes: Mapping[str, str]) -> None:
        """Give the plan the hashes by which a folder knows some of its files."""
        if hashes:
            self.plan.adopt(hashes)
            for point in (each.point for each in self.plan.points):
                if point.scenario:
                    files = self.reader.read(point.scenario, point.workload)
                    self.key_by_point[point.id] = self._keys[files]

    def hardware_lack(self, columns: Iterable[str]) -> str:
        """Say which kinds of server of the plan's networks lack one of `columns`, if any do."""
        for scenario, used in self._fleets():
            path = scenario.hardware or scenario.profile
            hardware = self.hardware.get(os.path.normpath(path)) if path else None
            if text := lack(hardware.kinds if hardware else {}, used, columns):
                return text
        return ""

    def city_of(self, point: Point) -> City:
        """Return the city of a point that generates its jobsets."""
        assert point.scenario
        return self._city_of(point.scenario, self.reader.read(point.scenario, point.workload))

    def cities(self) -> Iterator[tuple[Point, City, Workload]]:
        """Yield each point that generates its jobsets, with its city and its workload."""
        for point in (each.point for each in self.plan.points):
            if point.workload:
                yield point, self.city_of(point), point.workload

    def readings(self) -> Iterator[tuple[City, Workload]]:
        """Yield the city and the workload of the first point to read some files in each way."""
        for (files, _), (scenario, workload) in self._readings.items():
            yield self._city_of(scenario, files), workload

    def _fleets(self) -> Iterator[tuple[Scenario, set[str | None]]]:
        """Yield each point's scenario, with its kinds of server."""
        for point in (each.point for each in self.plan.points):
            if point.scenario:
                yield point.scenario, {server.hardware for server in self.city_of(point).servers}
            else:
                yield self.plan.config.scenario, self._kinds_in_files

    def _read_hardware(self) -> dict[str, Hardware | None]:
        scenario = self.plan.config.scenario
        table = hardware_of(scenario) if scenario.hardware else None
        if scenario.hardware and table:
            require_listed(table, (kind for _, used in self._fleets() for kind in used))
            known = self._kinds_in_files.union(*(files.profile.hardware for files in self._keys))
            return {os.path.normpath(scenario.hardware): among(table, known)}
        readers = {each.profile: each for each, _ in self._readings.values()}
        return {os.path.normpath(path): hardware_of(each) for path, each in readers.items() if path}

    @cached_property
    def accounts(self) -> list[tuple[str, Account]]:
        """Each distinct reading of a user's file, with the key that names the file."""
        found = [(f"execution.{k}", table.account) for (k, _), (table, _) in self._tables.items()]
        for city, workload in self.readings():
            if city.files.accounts:
                found += accounts(city, workload).items()
        linked = dict.fromkeys(city for _, city, _ in self.cities() if city.files.links)
        found += [("scenario.links", links_account(city)) for city in linked]
        tables = (each.account for each in self.hardware.values() if each)
        found += [(HARDWARE_KEY, each) for each in tables if each.rows or each.doubts]
        return list(dict.fromkeys(found))

    def factor_readings(self) -> dict[str, dict[str, Any] | None]:
        """Return, by path, what the manifest keeps about the reading of factors and faults."""
        readings: dict[str, dict[str, Any] | None] = {}
        for (_, path), (table, options) in self._tables.items():
            given = {
                key: value for key, value in options._asdict().items() if value and key != "prefix"
            }
            reading = {"hash": digest(table.values), "options": given}
            readings[path] = (
                None if isinstance(table, Factors) and are_as_listed(table) else reading
            )
        return readings

    def applications(self) -> set[str]:
        """Return the names of the applications that the plan's jobsets can have."""
        profiled = {app.name for files in self._keys for app in files.profile.applications}
        return profiled | self._apps_in_files

    def modes(self) -> set[str | None]:
        """Return the modes that the plan's jobs can have, with all those of its profiles."""
        names = {name for modes in self.mode_lists for name in modes}
        for files in self._keys:
            names.update(*map(_modes_of, files.profile.applications))
        return names if any(names) else set()

    @cached_property
    def mode_lists(self) -> set[ModeNames]:
        """Each list of modes that some job has. Of a user's generator, its first jobset counts."""
        lists = self._mode_lists_in_files.copy()
        for point, city, workload in self.cities():
            if point.generator:
                lists |= _mode_lists_in(self._first_jobset(point, city, workload))
            else:
                lists.update(map(_modes_of, city.applications))
        return lists

    def try_generating(self) -> None:
        """Generate each point's first jobset, from both ends of the grid, for a few seconds."""
        points = self.plan.points
        deadline = None
        for turn in range(len(points) if self._keys else 0):
            trial, variants = points[-1 - turn // 2 if turn % 2 else turn // 2].trial(0, 0)
            if trial.point.workload:
                jobset = self._tried(trial.point, trial.point.workload)
                self._try_margins(jobset, variants, f"trial {trial.id}")
            deadline = deadline or time.monotonic() + TRY_GENERATING_S
            if turn and time.monotonic() > deadline:
                break

    def _tried(self, point: Point, workload: Workload) -> Jobset:
        """Return a point's first jobset, perhaps cut short. A user's generator must repeat it."""
        city = self.city_of(point)
        if point.generator is None:
            return self._first_jobset(point, city, _shortened(city, workload))
        first, again = (self._first_jobset(point, city, workload) for _ in range(2))
        require(
            jobset_digest(first) == jobset_digest(again),
            f"{workload.generator}: one seed gave two different jobsets, so the results could "
            "not be repeated. Draw every random number from context.rng.",
        )
        return first

    def _first_jobset(self, point: Point, city: City, workload: Workload) -> Jobset:
        seed = trial_seed(point, 0)
        limit_s = self.plan.config.limits.time_s
        return generate_with(point.generator, city, workload, seed, time_s=limit_s).jobset

    def shared(self) -> Iterator[tuple[str, bytes]]:
        """Yield what goes into the object store, pickled, under the keys of `Work.shared_keys`."""
        for files, key in self._keys.items():
            yield key, pickle.dumps(files)
        for key, values in self.tables.items():
            yield key, pickle.dumps(values)
        for path, sha256 in {file for v in self.plan.plugins for file in v.data_files}:
            data = existing_file(path).read_bytes()
            if hashlib.sha256(data).hexdigest() != sha256:
                raise InputError(f"{path} changed while the sweep was starting.")
            yield sha256, pickle.dumps(data)

    def attach(self, work: Work) -> None:
        """Give `work` its input file's text or the key of its files, and any saved prices."""
        work.files_key = self.key_by_point.get(work.trial.point.id)
        work.prices = {v: self._prices[v.prices_file] for v in work.running if v.prices_file}
        if path := work.trial.path:
            work.text = read_text(path)
            if file_digest(path) != self._hash_by_path[path]:
                raise InputError(f"{path} changed while the sweep was running.")

    def _faults_of(self, setting: Setting) -> Faults:
        return setting.conditions(self.tables)[1]

    def _try_faults(
        self, settings: Iterable[Setting], servers: Iterable[Server], name: str
    ) -> None:
        ids = [server.id for server in servers]
        for setting in settings:
            try:
                self._faults_of(setting).require_fitting(ids)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None

    def _note_idle_faults(self, settings: Iterable[Setting], slot_ms: float, end_ms: float) -> None:
        """Keep a warning for each table or key whose faults lie outside a run."""
        for setting in settings:
            listed, drawn = self._faults_of(setting)
            if text := outside_run(listed, slot_ms, end_ms):
                self.idle_faults.setdefault(setting.tables["faults"], text)
            if drawn.fault_from_ms >= end_ms:
                key = f"execution.fault_from_ms={drawn.fault_from_ms:g}"
                text = f"these faults have no effect on a run that ends at {end_ms:,.10g} ms."
                self.idle_faults.setdefault(key, text)

    def _try_margins(self, jobset: Jobset, variants: Iterable[Variant], name: str) -> None:
        for planning in dict.fromkeys(each.planning for each in variants if each.planning.margin):
            try:
                planning.checked_copy_of(jobset)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            if text := margin_warning(with_objective(jobset, planning.objective), planning.margin):
                self.margin_warnings.setdefault(text, name)


def _modes_of(app: Application) -> ModeNames:
    return tuple(each.mode for each in app.in_each_mode)


def _mode_lists_in(jobset: Jobset) -> set[ModeNames]:
    labels = table_of(jobset).labels
    return {
        (first, *(mode.name for mode in others))
        for first, others in zip(labels["mode"], labels["modes"], strict=True)
    }


def _shortened(city: City, workload: Workload) -> Workload:
    """Return a workload that is quick to try. Its whole length has passed `require_room`."""
    count = expected_arrivals(city, workload) if workload.sustained else 0
    if count <= ARRIVALS_TRIED:
        return workload
    if workload.arrivals:
        part = excerpt(city.files, workload)
        short_ms = float(part.even_ms[part.first + ARRIVALS_TRIED]) - part.start_ms + 1
        short_s = min(short_ms / 1000, workload.duration_s or math.inf)
        update = {"arrivals_start_s": part.start_ms / 1000, "duration_s": short_s}
        return workload.model_copy(update=update)
    short_s = duration_s(city, workload) * ARRIVALS_TRIED / count
    return workload.model_copy(update={"duration_s": short_s})
