"""The jobsets from which a point's prices are learned."""

from collections.abc import Sequence

from emjs_core.algorithms.planning import Planning
from emjs_core.algorithms.prices.learning import learn
from emjs_core.algorithms.prices.prices import Prices
from emjs_core.model.jobset import Jobset
from emjs_core.scenario.city import City
from emjs_core.scenario.generation import generate_jobset
from emjs_core.scenario.settings import Workload

TRAINING_S = 1.0
"""A training jobset holds at most this much of a sustained workload."""


def prices_for(city: City, workload: Workload, seeds: Sequence[int], planning: Planning) -> Prices:
    """Learn from a workload's jobsets with these seeds, cut short if it is sustained."""

    def jobset(seed: int) -> Jobset:
        return planning.copy_of(generate_jobset(city, workload, seed))

    if workload.arrivals:  # A log's first second need not be typical: draw from all of it.
        return learn([jobset(seeds[0])] * len(seeds), sustained=True)
    if workload.sustained and workload.duration_s:
        workload = workload.model_copy(update={"duration_s": min(workload.duration_s, TRAINING_S)})
    return learn(map(jobset, seeds), sustained=workload.sustained)
