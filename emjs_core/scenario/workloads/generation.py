"""Runs a workload's generator, which is built in unless the user gives one."""

import copy
from collections.abc import Iterable

from emjs_core.model.job import Job
from emjs_core.scenario.network.city import City
from emjs_core.scenario.settings import Workload
from emjs_core.scenario.workloads.context import (
    DrawnAtOnce,
    WorkloadContext,
    collect,
    length_needed_s,
)
from emjs_core.scenario.workloads.generator import WorkloadGenerator
from emjs_core.scenario.workloads.sampling import Generated
from emjs_core.scenario.workloads.sustained import sample_sustained
from emjs_core.scenario.workloads.window import sample_window


class OneWindow(WorkloadGenerator):
    """The paper's workload: a number of jobs whose lifetimes lie in one window."""

    def generate(self, context: WorkloadContext) -> Iterable[Job]:
        """Return the jobs."""
        return DrawnAtOnce(context, sample_window)


class SustainedTraffic(WorkloadGenerator):
    """Jobs that keep arriving: at random, periodically, or as logged."""

    def generate(self, context: WorkloadContext) -> Iterable[Job]:
        """Return the jobs."""
        return DrawnAtOnce(context, sample_sustained)


def generate(
    city: City, workload: Workload, seed: int, generator: WorkloadGenerator | None = None
) -> Generated:
    """Return the jobset that `seed` stands for, with its devices' paths."""
    if generator is None:
        assert not workload.generator
        generator = SustainedTraffic() if workload.sustained else OneWindow()
    length_s: float | None = 0.0
    while length_s is not None:  # Jobs that outlast the trace are made again, earlier in it.
        context = WorkloadContext(city, workload, seed, length_s)
        generated = collect(context, copy.deepcopy(generator).generate(context))
        length_s = length_needed_s(context)
    return generated
