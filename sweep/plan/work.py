"""What the driver asks of workers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from emjs_core.algorithms.planning import Planning
from emjs_core.algorithms.prices.prices import Prices
from emjs_core.execution.service import Service
from emjs_core.lp.relaxation import LpSettings
from emjs_core.lp.shared import Solutions
from emjs_core.model.schedule import Schedule
from emjs_core.plugins.source import Source
from emjs_core.scenario.settings import Scenario, Workload
from sweep.plan.setting import Setting, table_key

VariantKey = tuple[str, str]
"""A variant is known by the `algorithm` and `params` of its rows."""
Down = Sequence[Sequence[str]]
"""By draw, this has the ids of the servers that were drawn to be down."""


class Point(NamedTuple):
    """One combination of the keys that define jobsets. Input files have no settings."""

    id: str
    seed_key: str
    """This leaves the scenario's files out of `id`, so how they are saved changes no seed."""
    sweep_seed: int
    scenario: Scenario | None
    workload: Workload | None
    generator: "Variant | None" = None
    """A user's generator is in `id` with its version, and in `seed_key` without."""


class Trial(NamedTuple):
    """One jobset: the point's `number`th, or the file at `path`."""

    id: str
    seed: int
    point: Point
    number: int
    path: str | None


class Variant(NamedTuple):
    """A plug-in with all of its parameters, as JSON. Those of an algorithm include its planning.

    The fields after `data_files` are for algorithms alone.
    """

    source: Source
    params: str
    version: str
    data_files: tuple[tuple[str, str], ...] = ()
    """The plug-in reads these files, each given by its path and its hash."""
    training: int = 0
    """Its prices are learned from this many other jobsets."""
    prices_file: str | None = None
    planning: Planning = Planning()
    reacts: bool = False
    """If this is set, it runs again in each draw."""

    @property
    def key(self) -> VariantKey:
        """The `algorithm` and `params` of its rows."""
        return self.source.name, self.params


class ExecutionRequest(NamedTuple):
    """Some draws on which to execute one run's schedule, and the tables that lack them."""

    variant: VariantKey
    setting: Setting | None
    """`None` stands for the plan."""
    draws: range
    tables: tuple[str, ...] = ("executions", "outcomes")
    measures: tuple[Variant, ...] = ()
    """In a draw of an algorithm that reacts, these users' measures lack their values."""


class Observed(NamedTuple):
    """What happened in some draws."""

    service: Service
    down: Down = ()


class Measuring(NamedTuple):
    """A user's measure, to be taken on one run's plan or on some of its draws."""

    measure: Variant
    request: ExecutionRequest
    observed: Observed | None = None
    """An algorithm that reacts leaves its draw here. Any other run's schedule is executed."""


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
    reactions: tuple[tuple[Variant, ExecutionRequest], ...] = ()
    """Each of these is one draw of an algorithm that reacts, with the limits of a run."""
    measurings: tuple[Measuring, ...] = ()
    """Each of these has the limits of a run too. They go before the next reaction."""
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
    def running(self) -> list[Variant]:
        """The variants whose algorithms it runs, with no noise or in a draw."""
        return list(dict.fromkeys([*self.variants, *(variant for variant, _ in self.reactions)]))

    @property
    def requests(self) -> list[ExecutionRequest]:
        """All the draws that it asks for."""
        measured = (each.request for each in self.measurings)
        return [*self.executions, *(request for _, request in self.reactions), *measured]

    @property
    def measures(self) -> set[Variant]:
        """The users' measures that it takes."""
        in_reactions = {measure for _, request in self.reactions for measure in request.measures}
        return in_reactions | {each.measure for each in self.measurings}

    @property
    def is_left(self) -> bool:
        """Whether any run, draw or measuring is left."""
        return bool(self.variants or self.executions or self.reactions or self.measurings)

    @property
    def shared_keys(self) -> set[str]:
        """What it needs from the object store: its scenario's and plug-ins' files, and tables."""
        plugins = filter(None, [self.trial.point.generator, *self.running, *self.measures])
        keys = {sha256 for variant in plugins for _, sha256 in variant.data_files}
        for setting in {request.setting for request in self.requests}:
            keys.update(table_key(*table) for table in (setting.tables.items() if setting else ()))
        return keys | {self.files_key} if self.files_key else keys


class WorkSettings(NamedTuple):
    """The settings that hold for all work."""

    lp: LpSettings
    bound: bool
    return_lps: bool
    time_s: float | None
    memory_mb: float | None
    retries: int
    store_jobs: bool = True
