"""Makes the jobset that a seed stands for, by a built-in workload or by a user's generator."""

import copy

from emjs_core.model.jobset import Jobset
from emjs_core.scenario.network.city import City
from emjs_core.scenario.settings import Workload
from emjs_core.scenario.workloads.context import WorkloadContext, collect, length_needed_s
from emjs_core.scenario.workloads.generator import WorkloadGenerator
from emjs_core.scenario.workloads.sampling import Generated
from emjs_core.scenario.workloads.sustained import sample_sustained
from emjs_core.scenario.workloads.window import sample_window


def generate_jobset(city: City, workload: Workload, seed: int) -> Jobset:
    """Return the jobset of a built-in workload that `seed` stands for."""
    return generate(city, workload, seed).jobset


def generate(
    city: City, workload: Workload, seed: int, generator: WorkloadGenerator | None = None
) -> Generated:
    """Return the jobset that `seed` stands for, with its devices' paths."""
    if generator is None:
        assert not workload.generator
        sample = sample_sustained if workload.sustained else sample_window
        return sample(city, workload, seed)
    length_s: float | None = 0.0
    while length_s is not None:  # Jobs that outlast the trace are made again, earlier in it.
        context = WorkloadContext(city, workload, seed, length_s)
        generated = collect(context, copy.deepcopy(generator).generate(context))
        length_s = length_needed_s(context)
    return generated
