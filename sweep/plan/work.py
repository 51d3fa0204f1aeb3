"""What the driver asks of workers."""

from dataclasses import dataclass, field
from typing import NamedTuple

from emjs_core.algorithms.registry import Source
from emjs_core.lp.relaxation import LpSettings
from emjs_core.lp.shared import Solutions
from emjs_core.model.arrays import Floats
from emjs_core.scenario.settings import Scenario, Workload


class Point(NamedTuple):
    """One combination of the keys that define jobsets. Input files have no settings."""

    id: str
    seed_key: str
    """Like `id`, but blind to the scenario's files: however they are saved, seeds are the same."""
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
    """An algorithm with all of its parameters, as JSON."""

    source: Source
    params: str
    version: str
    data_files: tuple[tuple[str, str], ...] = ()
    """The path and hash of each file that it reads."""
    training: int = 0
    """From how many other jobsets to learn prices for it."""
    prices_file: str | None = None

    @property
    def key(self) -> tuple[str, str]:
        """The `algorithm` and `params` of its rows."""
        return self.source.name, self.params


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
    files_key: str | None = None
    """Which of the shared files its scenario reads."""
    text: str | None = None
    """The content of its input file."""
    saved_lps: SavedLps | None = None
    prices: dict[Variant, Floats] = field(default_factory=dict)
    workers_lost: int = 0

    @property
    def shared_keys(self) -> set[str]:
        """What it needs from the object store: its scenario's files, and its algorithms'."""
        data = {sha256 for variant in self.variants for _, sha256 in variant.data_files}
        return data | {self.files_key} if self.files_key else data


class WorkSettings(NamedTuple):
    """The settings that hold for all work."""

    lp: LpSettings
    bound: bool
    return_lps: bool
    time_s: float | None
    memory_mb: float | None
    retries: int
