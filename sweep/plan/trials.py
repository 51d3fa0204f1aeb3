"""From a grid of configs to trials: which jobsets, and which algorithms on each."""

import glob
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from emjs_core.algorithms import registry
from emjs_core.algorithms.planning import Planning
from emjs_core.plugins import classes
from emjs_core.scenario.files import (
    ACCURACY_PROFILE,
    DATA,
    FILE_SETTINGS,
    MEASURED_GPU_TIMES,
    READING_SETTINGS,
)
from emjs_core.scenario.idle import idle_in_workload
from emjs_core.scenario.network.fleet import FLEET_SETTINGS, present
from emjs_core.scenario.network.prices_and_watts import HARDWARE_KEY, unpriced
from emjs_core.scenario.settings import HARDWARE_SETTINGS, LOG_READING
from emjs_core.support.errors import InputError, require, unknown
from emjs_core.support.files import existing_file, nearest_path
from emjs_core.support.limits import MAX_DOCUMENT_BYTES, MAX_TRIALS
from sweep.config.grid import Grid
from sweep.config.schema import Config
from sweep.plan.executions import check_executions, setting_of
from sweep.plan.identity import canonical, digest, file_digest, trace_digest, trial_id, trial_seed
from sweep.plan.input_globs import InputGlobs, Patterns
from sweep.plan.measures import find_measures
from sweep.plan.setting import Setting
from sweep.plan.variants import DATA_MARK, make_generator, make_variant
from sweep.plan.work import Point, Trial, Variant, VariantKey

_BUILT_IN = "built-in "


@dataclass
class PointPlan:
    """A point's trials. Each variant runs on as many of them as `jobsets` gives it."""

    point: Point
    files: dict[str, str] = field(default_factory=dict)
    """In a sweep over files, this has their paths by hash."""
    jobsets: dict[Variant, int] = field(default_factory=dict)
    executed: dict[tuple[VariantKey, Setting, int], int] = field(default_factory=dict)
    """By variant, setting and number of draws, this says how many trials are executed."""
    size: int = 0

    def trial(self, index: int, member: int | str) -> tuple[Trial, tuple[Variant, ...]]:
        """Return one trial with its variants."""
        point = self.point
        path = self.files[member] if isinstance(member, str) else None
        trial = Trial(trial_id(point, member), trial_seed(point, member), point, index, path)
        return trial, tuple(variant for variant, count in self.jobsets.items() if index < count)

    def trials(self) -> Iterator[tuple[Trial, tuple[Variant, ...]]]:
        """Yield each trial with its variants."""
        members: Iterable[int | str] = self.files or range(self.size)
        for index, member in enumerate(members):
            yield self.trial(index, member)


class Plan:
    """Everything that a command asks for. Trials are made on demand, so it stays small."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.config = grid.configs[0]
        self.output = self.config.output or f"results/{self.config.experiment}"
        self.file_hashes: dict[str, str] = {}
        self.hardware_hashes = self._hash_hardware()
        self.globs = InputGlobs()
        self._variant = cache(make_variant)
        self._generator = cache(make_generator)
        self._find = cache(lambda name: registry.find(name, self.config.plugins))
        self._input_files = cache(self._find_input_files)
        self.measures = find_measures(self.config.measures)
        check_executions(grid)
        self._make_points()
        self.variants = list({variant: None for each in self.points for variant in each.jobsets})
        for variant in self.variants:
            if variant.prices_file:
                self._hash_document(variant.prices_file)
        self.generators = list(
            dict.fromkeys(filter(None, (p.point.generator for p in self.points)))
        )
        self.settings = list({key[1]: None for each in self.points for key in each.executed})
        for setting in self.settings:
            for path in setting.tables.values():
                self._hash(path)
        require(self.size <= MAX_TRIALS, f"{self.size:,} trials exceed the limit, {MAX_TRIALS:,}.")
        self._check_names()
        self._check_common_jobs()
        workloads = (each.point.workload for each in self.points)
        grid.require_effect("workload", [idle_in_workload(each) for each in workloads if each])

    def trials(self) -> Iterator[tuple[Trial, tuple[Variant, ...]]]:
        """Yield each trial with its variants, taking the points in turn.

        So a partial sweep covers every point, and the time left is estimated from all of them.
        """
        streams = [each.trials() for each in self.points]
        while streams:
            unfinished = []
            for stream in streams:
                if item := next(stream, None):
                    unfinished.append(stream)
                    yield item
            streams = unfinished

    def adopt(self, hashes: Mapping[str, str]) -> None:
        """Make the ids anew from the hashes by which a folder knows some of the plan's files."""
        adopted = {path: hashes.get(path, own) for path, own in self.file_hashes.items()}
        if adopted != self.file_hashes:
            self.file_hashes |= adopted
            self._make_points()

    def draws(self, trial: Trial) -> dict[tuple[VariantKey, Setting], int]:
        """Return how many draws each of a trial's runs gets under each of its settings."""
        wanted: dict[tuple[VariantKey, Setting], int] = {}
        plan = self._points[trial.point.id, self.globs.by_path.get(trial.path)]
        for (key, setting, draws), count in plan.executed.items():
            if trial.number < count:
                wanted[key, setting] = max(wanted.get((key, setting), 0), draws)
        return wanted

    @property
    def plugins(self) -> list[Variant]:
        """Every plug-in whose code and data files are kept with the sweep and sent to workers."""
        return [*self.variants, *self.generators, *self.measures]

    def users_files(self) -> list[str]:
        """Return the paths of the input files and plug-ins' files that the plan reads."""
        own = {path for v in self.plugins for path in (*v.source.texts, *dict(v.data_files))}
        hashed = self.file_hashes | self.hardware_hashes
        return [path for path in hashed if not path.startswith(_BUILT_IN)] + sorted(own)

    def _make_points(self) -> None:
        self._points: dict[tuple[str, Patterns | None], PointPlan] = {}
        for config in self.grid.configs:
            self._add(config)
        self.points: list[PointPlan] = list(self._points.values())
        self.size: int = sum(each.size for each in self.points)

    def _add(self, config: Config) -> None:
        point = self._point(config)
        plan = self._points.setdefault((point.id, config.inputs or None), PointPlan(point))
        if config.inputs:
            plan.files = self._input_files(config.inputs)
        count = len(plan.files) or config.jobsets
        plan.size = max(plan.size, count)
        for name in config.algorithms:
            source = self._find(name)
            given = canonical(config.params.get(source.name, {}))
            variant = self._variant(source, given, Planning(config.margin, config.objective))
            plan.jobsets[variant] = max(plan.jobsets.get(variant, 0), count)
            if config.execution.enabled:
                setting = setting_of(config.execution, classes.load(source))
                key = variant.key, setting, config.execution.draws
                plan.executed[key] = max(plan.executed.get(key, 0), count)

    def _point(self, config: Config) -> Point:
        if config.inputs:
            point_id = digest({"inputs": True, "seed": config.seed})
            return Point(point_id, point_id, config.seed, None, None)
        scenario = unpriced(config.scenario).model_dump(exclude_defaults=True, exclude={"name"})
        for key in scenario.keys() & FILE_SETTINGS:
            scenario[key] = self._hash(scenario[key], is_trace=key == "trace")
        for name in ("adlershof.parquet", "profile.csv"):
            self._hash(_BUILT_IN + name, DATA / name)
        if config.scenario.gpu_times == "measured":
            self._hash(_BUILT_IN + MEASURED_GPU_TIMES, DATA / MEASURED_GPU_TIMES)
        if config.scenario.built_in_profile == "accuracy":
            self._hash(_BUILT_IN + ACCURACY_PROFILE, DATA / ACCURACY_PROFILE)
        workload = config.workload.model_dump(exclude_defaults=True, exclude={"name"})
        if config.scenario.fleet is not None:
            scenario["fleet"] = present(config.scenario.fleet)
            scenario.pop("servers", None)
        scenario.pop("cloud", None)
        if cloud := present(config.scenario.cloud):
            scenario["cloud"] = cloud
        # All fleets meet the same jobs, so no seed depends on a kind's name.
        unseeded = {
            *FILE_SETTINGS,
            *READING_SETTINGS,
            *FLEET_SETTINGS,
            "cloud_latency_ms",
            "reach",
            "modes",
        }
        seeded = {} if config.common_jobs else {k: scenario[k] for k in scenario.keys() - unseeded}
        path = workload.pop("arrivals", None)
        id_only = {"arrivals": self._hash(path)} if path else {}
        # Both demands, and all warm-ups, meet the same arrivals, so their differences are paired.
        same_arrivals = {*LOG_READING, "demand", "warm_up_s"}
        id_only |= {key: workload.pop(key) for key in same_arrivals & workload.keys()}
        own = config.workload
        generator = None
        if own.generator:
            generator = self._generator(own.generator, own.params or "{}")
            own = own.model_copy(update={"params": generator.params})
            workload |= {"generator": generator.source.name, "params": generator.params}
            id_only["generator_version"] = generator.version
        point_id = digest(
            {"scenario": scenario, "workload": workload | id_only, "seed": config.seed}
        )
        seed_key = digest({"scenario": seeded, "workload": workload, "seed": config.seed})
        return Point(point_id, seed_key, config.seed, config.scenario, own, generator)

    def _hash(self, name: str, path: Path | None = None, is_trace: bool = False) -> str:
        key = name if path else os.path.normpath(name)
        if key not in self.file_hashes:
            self.file_hashes[key] = trace_digest(name) if is_trace else file_digest(path or name)
        return self.file_hashes[key]

    def _hash_hardware(self) -> dict[str, str]:
        """Return the hash of the table of hardware, by its path. It is in no id."""
        scenarios = [config.scenario for config in self.grid.configs]
        for key in HARDWARE_SETTINGS:
            require(
                len({getattr(each, key) for each in scenarios}) == 1,
                f"scenario.{key} cannot be an axis: it only prices what was computed. Run the "
                "same command with each value in turn, which computes nothing again.",
            )
        if path := scenarios[0].hardware:
            return {os.path.normpath(path): file_digest(path)}
        idle = dict.fromkeys(HARDWARE_SETTINGS[1:], f"it needs {HARDWARE_KEY}")
        self.grid.require_effect("scenario", [idle])
        return {}

    def _hash_document(self, name: str) -> str:
        existing_file(name, MAX_DOCUMENT_BYTES)
        return self._hash(name)

    def _find_input_files(self, patterns: tuple[str, ...]) -> dict[str, str]:
        files: dict[str, str] = {}
        for pattern in map(os.path.expanduser, patterns):
            if os.path.isdir(pattern):
                pattern = os.path.join(glob.escape(pattern), "*.json")
            paths = [pattern] if os.path.isfile(pattern) else glob.glob(pattern, recursive=True)
            if not paths:
                raise InputError(
                    f"inputs: no file matches {pattern}. {nearest_path(Path(pattern))}"
                )
            for path in sorted(paths):
                files.setdefault(self._hash_document(path), path)
        self.globs.add(patterns, files)
        return files

    def _check_common_jobs(self) -> None:
        networks: dict[tuple[str, str], set[str]] = {}
        for point in (each.point for each in self.points if self.config.common_jobs):
            load = point.workload
            if load and (load.uplink_utilization or load.compute_utilization):
                networks.setdefault((point.seed_key, load.demand), set()).add(point.id)
        require(
            all(len(points) == 1 for points in networks.values()),
            "common_jobs: a range of utilization chooses jobs to suit each network, so several "
            "networks cannot share them. Give workload.jobs or a rate in place of the range.",
        )

    def _check_names(self) -> None:
        sources = {variant.source for variant in self.variants}
        names = {source.name for source in sources}
        require(len(names) == len(sources), "two algorithm files share a name. Use plugins.NAME.")
        files = {
            (each.source.name, each.version.partition(DATA_MARK)[0]) for each in self.generators
        }
        require(len(dict(files)) == len(files), "two generators' files share a name. Rename one.")
        for name in self.config.params.keys() - names:
            known = [*registry.available(), *self.config.plugins, *names]
            if name not in known:
                raise unknown("algorithm", name, known, "params")
            given = any(key.startswith(f"params.{name}.") for key in self.grid.given)
            require(not given, f"params.{name} is set, but {name} is not among the algorithms.")
        for key in self.grid.given if self.config.inputs else ():
            group = key.partition(".")[0]
            if group in ("scenario", "workload") and not key.startswith(HARDWARE_KEY):
                raise InputError(f"{key} has no effect on inputs: those jobsets exist already.")
