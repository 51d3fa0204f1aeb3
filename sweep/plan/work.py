"""What the driver asks of workers."""

from dataclasses import dataclass, field
from typing import NamedTuple

from emjs_core.algorithms.planning import Planning
from emjs_core.algorithms.prices.prices import Prices
from emjs_core.algorithms.registry import Source
from emjs_core.execution.noise import Start
from emjs_core.lp.relaxation import LpSettings
from emjs_core.lp.shared import Solutions
from emjs_core.model.schedule import Schedule
from emjs_core.scenario.settings import Scenario, Workload

VariantKey = tuple[str, str]
"""A variant is known by the `algorithm` and `params` of its rows."""


class Point(NamedTuple):
    """One combination of the keys that define jobsets. Input files have no settings."""

    id: str
    seed_key: str
    """This leaves the scenario's files out of `id`, so how they are saved changes no seed."""
    sweep_seed: int
    scenario: Scenario | None
    workload: Workload | None


class Trial(NamedTuple):
    """One jobset: the point's `number`th, or the file at `path`."""

    id: str
    seed: int
    point: Point
    number: int
    path: str | None


class Variant(NamedTuple):
    """An algorithm with all of its parameters and its planning, as JSON."""

    source: Source
    params: str
    version: str
    data_files: tuple[tuple[str, str], ...] = ()
    """The algorithm reads these files, each given by its path and its hash."""
    training: int = 0
    """Its prices are learned from this many other jobsets."""
    prices_file: str | None = None
    planning: Planning = Planning()

    @property
    def key(self) -> VariantKey:
        """The `algorithm` and `params` of its rows."""
        return self.source.name, self.params


class Setting(NamedTuple):
    """What a schedule is executed under, as the columns of `executions` have it."""

    processing_cv: float | None
    transfer_cv: float | None
    factors: str | None
    position_error_m: float
    start: Start

    @property
    def factors_key(self) -> str | None:
        """Where the object store has its table of factors."""
        return self.factors and f"factors {self.factors}"


class ExecutionRequest(NamedTuple):
    """Some draws on which to execute one run's schedule, and the tables that lack them."""

    variant: VariantKey
    setting: Setting | None
    """`None` stands for the plan of a stored run whose outcomes were never counted."""
    draws: range
    tables: tuple[str, ...] = ("executions", "outcomes")


class TrialFacts(NamedTuple):
    """What a trial's row says, once it has one."""

    bound_mj: float | None
    jobset_hash: str | None


class SavedLps(NamedTuple):
    """LP solutions, with the hash of the jobset that they solve."""

    jobset_hash: str
    solutions: Solutions


@dataclass
class Work:
    """What is missing of one trial."""

    trial: Trial
    variants: tuple[Variant, ...]
    known: TrialFacts | None
    executions: tuple[ExecutionRequest, ...] = ()
    schedules: dict[VariantKey, Schedule] = field(default_factory=dict)
    """These are to be executed: first the stored schedules, and then each that a run makes."""
    bound_weights: dict[VariantKey, float | None] = field(default_factory=dict)
    """Those of them that were planned for the objective `jobs` have these bounds."""
    files_key: str | None = None
    """Ray's object store holds the scenario's files under this key."""
    text: str | None = None
    """If the jobset comes from a file, this is the file's content."""
    saved_lps: SavedLps | None = None
    prices: dict[Variant, Prices] = field(default_factory=dict)
    refusals: dict[Variant, str] = field(default_factory=dict)
    """These variants cannot run, each for the reason given."""
    workers_lost: int = 0

    @property
    def shared_keys(self) -> set[str]:
        """What it needs from the object store: its scenario's and algorithms' files, factors."""
        data = {sha256 for variant in self.variants for _, sha256 in variant.data_files}
        settings = (request.setting for request in self.executions)
        keys = {self.files_key, *(setting.factors_key for setting in settings if setting)}
        return data | {key for key in keys if key}


class WorkSettings(NamedTuple):
    """The settings that hold for all work."""

    lp: LpSettings
    bound: bool
    return_lps: bool
    time_s: float | None
    memory_mb: float | None
    retries: int
    store_jobs: bool = True
