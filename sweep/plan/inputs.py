"""Reads and tests everything that trials need, so that bad input is found before Ray starts."""

import hashlib
import math
import os
import pickle
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from itertools import islice
from typing import Any

from emjs_core.algorithms.margins import margin_warning
from emjs_core.algorithms.prices.files import read_prices
from emjs_core.model.jobset import Jobset, load_jobset, table_of
from emjs_core.model.network import Server
from emjs_core.model.objective import with_objective
from emjs_core.reading.account import Account
from emjs_core.reading.inputs.factors import Factors, are_as_listed
from emjs_core.reading.inputs.faults import outside_run
from emjs_core.reading.inputs.hardware import Hardware, lack, require_listed
from emjs_core.scenario.accounts import accounts, links_account, run_ms, warnings
from emjs_core.scenario.files import ScenarioFiles, ScenarioReader
from emjs_core.scenario.idle import idle_in_scenario
from emjs_core.scenario.network.city import City, build_city, require_servers
from emjs_core.scenario.network.prices_and_watts import HARDWARE_KEY, among, hardware_of
from emjs_core.scenario.network.reach import reach_hint
from emjs_core.scenario.overview import (
    dealt_text,
    log_facts,
    log_text,
    one_line,
    overview,
    shortcut_text,
)
from emjs_core.scenario.rounding import rounding_text
from emjs_core.scenario.settings import Scenario, Workload
from emjs_core.scenario.workloads.extent import duration_s, expected_arrivals, require_room
from emjs_core.scenario.workloads.generation import generate_jobset
from emjs_core.scenario.workloads.replay import excerpt
from emjs_core.support.errors import InputError, require
from emjs_core.support.files import existing_file, read_text
from sweep.console.messages import note, warn
from sweep.plan.executions import read_tables
from sweep.plan.identity import digest, file_digest, jobset_digest
from sweep.plan.jobsets import generate_with
from sweep.plan.setting import Setting, table_key
from sweep.plan.training import idle_training
from sweep.plan.trials import Plan
from sweep.plan.work import Variant, Work

TRY_GENERATING_S = 3.0
ARRIVALS_TRIED = 1000


class Inputs:
    """A plan's parsed files."""

    def __init__(self, plan: Plan, reader: ScenarioReader | None = None) -> None:
        self.plan = plan
        self._keys: dict[ScenarioFiles, str] = {}
        self.key_by_point: dict[str, str] = {}
        self._hash_by_path = {path: sha for each in plan.points for sha, path in each.files.items()}
        self._kinds_in_files: set[str | None] = set()
        self._apps_in_files: set[str] = set()
        self._modes_in_files: set[str | None] = set()
        self._margin_warnings: dict[str, str] = {}
        self._idle_faults: dict[str, str] = {}
        self._tables = read_tables(plan.grid)
        self.tables = {table_key(*key): table.values for key, (table, _) in self._tables.items()}
        for path in self._hash_by_path:
            jobset = load_jobset(path)
            self._try_margins(jobset, plan.variants, path)
            self._kinds_in_files |= {server.hardware for server in jobset.servers}
            self._apps_in_files |= {job.app for job in jobset.jobs if job.app}
            self._modes_in_files.update(table_of(jobset).mode_names)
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
                if faulty := {
                    key[1] for key in each.executed if key[1].conditions(self.tables)[1].any
                }:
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

    def _cities(self) -> Iterator[City]:
        for point in (each.point for each in self.plan.points):
            if point.scenario:
                yield self._city_of(
                    point.scenario, self.reader.read(point.scenario, point.workload)
                )

    def _fleets(self) -> Iterator[tuple[Scenario, set[str | None]]]:
        """Yield each point's scenario, with its kinds of server."""
        for point in (each.point for each in self.plan.points):
            if point.scenario:
                files = self.reader.read(point.scenario, point.workload)
                servers = self._city_of(point.scenario, files).servers
                yield point.scenario, {server.hardware for server in servers}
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
        for (files, _), (scenario, workload) in self._readings.items():
            if files.accounts:
                found += accounts(self._city_of(scenario, files), workload).items()
        linked = dict.fromkeys(city for city in self._cities() if city.files.links)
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

    def announce(self) -> None:
        """Say what was read, as the first point that reads it has it, and warn of what is amiss."""
        facts = cache(overview)
        lines = []
        for (files, _), (scenario, workload) in self._readings.items():
            lines.append(one_line(facts(self._city_of(scenario, files))))
            if workload.arrivals:
                lines.append(f"Read {workload.arrivals}: {log_text(log_facts(files, workload))}.")
        cities = [
            self._city_of(point.scenario, self.reader.read(point.scenario, point.workload))
            for point in (each.point for each in self.plan.points)
            if point.scenario and (point.scenario.profile or point.scenario.cloud)
        ]
        lines += islice(filter(None, map(dealt_text, cities)), 1)
        lines += islice(filter(None, map(reach_hint, self._cities())), 1)
        for line in dict.fromkeys(lines):
            note(line)
        for text in warnings(account for _, account in self.accounts):
            warn(text)
        for source, text in self._idle_faults.items():
            warn(f"{source}: {text}")
        if text := next(filter(None, map(shortcut_text, dict.fromkeys(cities))), ""):
            warn(text)
        if text := self.rounding_warning():
            warn(text)
        self._announce_idle_training()
        if self._deadlines_move_releases():
            warn(
                "these profiles differ in their deadlines, and a job is released only while its "
                "deadline fits the window. So they do not meet the same jobs, even with "
                "common_jobs=true. To change the deadlines alone, sweep scenario.deadline_scale."
            )

    def _announce_idle_training(self) -> None:
        """Warn where `training` was set in vain. Files leave even its default without effect."""
        configs = self.plan.grid.configs
        has_inputs = bool(self.plan.config.inputs)
        asked = {name for each in configs for name, own in each.params.items() if "training" in own}
        messages = {}
        for variant in self.plan.variants:
            name = variant.source.name
            reason = idle_training(variant, has_inputs)
            if reason and (name in asked or variant.training):
                text = f"params.{name}.training has no effect on {name}'s prices: {reason}."
                messages[text] = warn if name in asked else note
        for text, say in messages.items():
            say(text)

    def rounding_warning(self) -> str:
        """Say so if, at some point, rounding to slots adds much to an application's work."""
        rounding = cache(rounding_text)
        for point in (each.point for each in self.plan.points):
            if point.scenario and point.workload:
                files = self.reader.read(point.scenario, point.workload)
                if text := rounding(self._city_of(point.scenario, files), point.workload.slot_ms):
                    return text
        return ""

    def applications(self) -> set[str]:
        """Return the names of the applications that the plan's jobsets can have."""
        profiled = {app.name for files in self._keys for app in files.profile.applications}
        return profiled | self._apps_in_files

    def modes(self) -> set[str | None]:
        """Return the modes that the plan's jobs can have. A generator's first jobset shows its."""
        names = self._modes_in_files.copy()
        for each in self.plan.points:
            point = each.point
            if point.scenario and point.workload:
                files = self.reader.read(point.scenario, point.workload)
                if point.generator:
                    city = self._city_of(point.scenario, files)
                    seed = each.trial(0, 0)[0].seed
                    jobset = self._tried(city, point.generator, point.workload, seed)
                    names.update(table_of(jobset).mode_names)
                applications = files.profile.applications
                names.update(mode.mode for app in applications for mode in app.in_each_mode)
        return names if any(names) else set()

    def _deadlines_move_releases(self) -> bool:
        """Return whether windows that share their seeds give an application several deadlines."""
        deadlines_ms: dict[tuple[str, str], set[float]] = defaultdict(set)
        for point in (each.point for each in self.plan.points):
            if (
                point.scenario
                and point.workload
                and not (point.workload.sustained or point.generator)
            ):
                for app in self.reader.read(point.scenario, point.workload).profile.applications:
                    deadlines_ms[point.seed_key, app.name].add(app.deadline_ms)
        return any(len(each) > 1 for each in deadlines_ms.values())

    def try_generating(self) -> None:
        """Generate each point's first jobset, from both ends of the grid, for a few seconds."""
        points = self.plan.points
        deadline = None
        files = {key: files for files, key in self._keys.items()}
        for turn in range(len(points) if files else 0):
            trial, variants = points[-1 - turn // 2 if turn % 2 else turn // 2].trial(0, 0)
            scenario, workload = trial.point.scenario, trial.point.workload
            if scenario and workload:
                city = self._city_of(scenario, files[self.key_by_point[trial.point.id]])
                jobset = self._tried(city, trial.point.generator, workload, trial.seed)
                self._try_margins(jobset, variants, f"trial {trial.id}")
            deadline = deadline or time.monotonic() + TRY_GENERATING_S
            if turn and time.monotonic() > deadline:
                break

    def _tried(
        self, city: City, generator: Variant | None, workload: Workload, seed: int
    ) -> Jobset:
        """Return a jobset. A user's generator must give the same one twice."""
        if generator is None:
            return generate_jobset(city, _shortened(city, workload), seed)
        limit_s = self.plan.config.limits.time_s
        first, again = (
            generate_with(generator, city, workload, seed, time_s=limit_s).jobset for _ in range(2)
        )
        require(
            jobset_digest(first) == jobset_digest(again),
            f"{workload.generator}: one seed gave two different jobsets, so the results could "
            "not be repeated. Draw every random number from context.rng.",
        )
        return first

    def warn_of_margins(self) -> None:
        """Warn of each margin that rules out an application, in the first jobset that showed it."""
        for text, name in self._margin_warnings.items():
            warn(f"{name}: {text}")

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

    def _try_faults(
        self, settings: Iterable[Setting], servers: Iterable[Server], name: str
    ) -> None:
        ids = [server.id for server in servers]
        for setting in settings:
            try:
                setting.conditions(self.tables)[1].require_fitting(ids)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None

    def _note_idle_faults(self, settings: Iterable[Setting], slot_ms: float, end_ms: float) -> None:
        """Keep a warning for each table or key whose faults lie outside a run."""
        for setting in settings:
            listed, drawn = setting.conditions(self.tables)[1]
            if text := outside_run(listed, slot_ms, end_ms):
                self._idle_faults.setdefault(setting.tables["faults"], text)
            if drawn.fault_from_ms >= end_ms:
                key = f"execution.fault_from_ms={drawn.fault_from_ms:g}"
                text = f"these faults have no effect on a run that ends at {end_ms:,.10g} ms."
                self._idle_faults.setdefault(key, text)

    def _try_margins(self, jobset: Jobset, variants: Iterable[Variant], name: str) -> None:
        for planning in dict.fromkeys(each.planning for each in variants if each.planning.margin):
            try:
                planning.checked_copy_of(jobset)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            if text := margin_warning(with_objective(jobset, planning.objective), planning.margin):
                self._margin_warnings.setdefault(text, name)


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
