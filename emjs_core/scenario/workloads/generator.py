"""The interface of workload generators, built in or a user's."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from emjs_core.model.job import Job
from emjs_core.plugins.plugin import Plugin
from emjs_core.plugins.source import Kind
from emjs_core.scenario.workloads.context import WorkloadContext


class WorkloadGenerator(Plugin, ABC):
    """A generator makes the jobs of one jobset. Annotated class attributes are its parameters."""

    @abstractmethod
    def generate(self, context: WorkloadContext) -> Iterable[Job]:
        """Yield the jobs, in any order. `context.job` makes one, and `context.rng` draws."""


GENERATOR = Kind(
    "generator", (WorkloadGenerator,), "a subclass of WorkloadGenerator with generate()"
)
