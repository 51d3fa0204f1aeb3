"""Where an environment's episodes come from: the jobsets, noise and prices of one config."""

from collections.abc import Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple, Self

from emjs_core.algorithms.episode import Episode
from emjs_core.algorithms.planning import Planning
from emjs_core.algorithms.prices.learning import TRAINING_JOBSETS
from emjs_core.algorithms.prices.public import PublicPrices, to_public
from emjs_core.execution.executor import Executor
from emjs_core.execution.traffic import traffic_of
from emjs_core.model.jobset import load_jobset
from emjs_core.model.network import Network
from emjs_core.reading.inputs.hardware import Kinds
from emjs_core.scenario.workloads.sampling import Generated
from emjs_core.support.errors import require
from sweep.config.grid import expand
from sweep.console.messages import note
from sweep.plan.announcing import announce
from sweep.plan.executions import setting_of
from sweep.plan.inputs import Inputs
from sweep.plan.jobsets import generate_with
from sweep.plan.training import prices_for
from sweep.plan.trials import Plan

_learned: dict[tuple[str, Planning], PublicPrices] = {}
"""Environments of one process share their prices."""


class EpisodeKey(NamedTuple):
    """An episode is one draw on the jobset of a seed, or on a file."""

    seed: int
    draw: int
    path: str | None


class EpisodeSource:
    """An episode source checks overrides as a sweep does, and starts episodes."""

    def __init__(self, overrides: Sequence[str], config_dir: Path | None) -> None:
        grid = expand(overrides, config_dir, axes=False)
        require(not grid.axes, f"an environment has one value of {', '.join(grid.axes)}.")
        asked = grid.given.get("execution.start", ["ready"])
        require(list(asked) == ["ready"], "a policy always runs under execution.start=ready.")
        self.config = config = grid.configs[0]
        plan = Plan(grid)
        inputs = Inputs(plan)
        announce(inputs)
        self.planning = Planning(config.margin, config.objective)
        self._trials = plan.points[0]
        self.point = self._trials.point
        self.paths = list(self._trials.files.values())
        self._files = {path: Generated(load_jobset(path), None, {}) for path in self.paths}
        if not self.paths:
            self._city = inputs.city_of(self.point)
        self.mode_count = max(map(len, inputs.mode_lists), default=1)
        self.noise, self.faults = setting_of(config.execution, object).conditions(inputs.tables)
        table = next(filter(None, inputs.hardware.values()), None)
        self.hardware: Kinds | None = table.kinds if table else None

    def __deepcopy__(self, _: object) -> Self:
        """Return the source itself, since no episode changes it."""
        return self

    @cached_property
    def network(self) -> Network:
        """The network of every episode."""
        if not self.paths:
            return self._city.network(self.config.workload.slot_ms)
        first, *others = (each.jobset.network for each in self._files.values())
        require(all(other == first for other in others), "inputs should share one network.")
        return first

    @property
    def prices(self) -> PublicPrices | None:
        """The prices that a sweep would learn for a policy. Jobset files have none."""
        key = self.point.id, self.planning
        if not self.paths and key not in _learned:
            note("Learning prices from other jobsets.")
            prices = prices_for(self._city, self.point, TRAINING_JOBSETS, self.planning)
            _learned[key] = to_public(prices)
        return _learned.get(key)

    def of_trial(self, number: int, draw: int) -> EpisodeKey:
        """Return a draw of the sweep's trial with this number."""
        point = self._trials
        require(0 <= number < point.size and draw >= 0, f"there are trials 0 to {point.size - 1}.")
        trial, _ = next(islice(point.trials(), number, None))
        return EpisodeKey(trial.seed, draw, trial.path)

    def episode(self, key: EpisodeKey) -> Episode:
        """Return an episode at its first request."""
        seed, draw, path = key
        if path:
            made = self._files[path]
        else:
            made = generate_with(self.point.generator, self._city, self.config.workload, seed)
        traffic = traffic_of(made.jobset, made.no_device, made.duration_ms, made.warm_up_slots)
        executor = Executor(made.jobset, made.paths, traffic)
        simulation = executor.new_simulation(self.noise, "ready", seed, draw, self.faults)
        seen = self.planning.copy_of(made.jobset)
        return Episode(seen, simulation, self.faults.drawn.detect_ms, self.prices, self.mode_count)
