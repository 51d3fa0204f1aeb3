"""An offline algorithm is given a `Context`, and returns a schedule."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from emjs_core.algorithms.result import Sample, Step
from emjs_core.algorithms.seeds import generator_for
from emjs_core.lp.relaxation import Relaxation
from emjs_core.lp.restriction import RelaxationName
from emjs_core.lp.shared import SharedLps
from emjs_core.model.arrays import Problem, Records
from emjs_core.model.jobset import Jobset
from emjs_core.model.schedule import Assignment
from emjs_core.plugins.plugin import Plugin
from emjs_core.support import clock


class Context:
    """A context holds the inputs of one offline run, and what it reports besides a schedule.

    Attributes
    ----------
    jobset
        The problem.
    seed
        A seed for other libraries. It follows from the trial's, but makes none of its draws.
    details
        Facts to store with the result, as values that JSON can hold.
    """

    def __init__(self, lps: SharedLps, jobset: Jobset, seed: int) -> None:
        self.jobset = jobset
        self.seed = seed
        self.details: dict[str, Any] = {}
        self.steps: list[Step] = []
        self.samples: list[Sample] = []
        self._lps = lps
        self._lp_runtime_s: dict[RelaxationName, float] = {}
        self._lp_wait_s = 0.0

    @cached_property
    def rng(self) -> np.random.Generator:
        """Return a generator whose numbers follow from the trial's seed alone."""
        return generator_for(self.seed)

    @cached_property
    def problem(self) -> Problem:
        """Return the run's own copy of the jobset as arrays, for the built-in kernels."""
        return copy.deepcopy(self._lps.problem)

    def relaxation(self, name: RelaxationName = "full", basic: bool = True) -> Relaxation:
        """Return an LP's solution and prices. `basic=False` saves the time to reach a vertex."""
        asked = clock.now()
        relaxation = self._lps.relaxation(name, basic)
        self._lp_wait_s += clock.now() - asked
        if relaxation.runtime_s > self._lp_runtime_s.get(name, 0.0):
            self._lp_runtime_s[name] = relaxation.runtime_s
            self.steps = [step for step in self.steps if step.name != f"{name}_lp"]
            self.steps.append(Step(f"{name}_lp", relaxation.runtime_s, relaxation.lower_mj))
        return relaxation

    def assignments(self, instances: Records) -> list[Assignment]:
        """Return a relaxation's `instances`, or some of them, as assignments."""
        return self._lps.codec.assignments(self.jobset.jobs, instances)

    def now(self) -> float:
        """Return a clock's seconds. It counts every LP asked for in full, and no compilation."""
        return clock.now() - self._lp_wait_s + sum(self._lp_runtime_s.values())

    @contextmanager
    def step(self, name: str) -> Iterator[Step]:
        """Time a block for the `steps` table. The block may set the step's `value_mj`."""
        step = Step(name)
        started = self.now()
        yield step
        step.runtime_s = self.now() - started
        self.steps.append(step)


class OfflineAlgorithm(Plugin, ABC):
    """An offline algorithm sees the whole jobset. Annotated class attributes are its parameters."""

    @abstractmethod
    def solve(self, context: Context) -> Iterable[Assignment]:
        """Return an assignment for each job to offload."""
