"""The jobsets from which a point's prices are learned."""

from collections.abc import Mapping
from typing import Any

from emjs_core.algorithms.planning import Planning
from emjs_core.algorithms.prices.learning import learn
from emjs_core.algorithms.prices.prices import Prices
from emjs_core.model.jobset import Jobset
from emjs_core.scenario.network.city import City
from emjs_core.scenario.settings import Workload
from sweep.plan.identity import training_seed
from sweep.plan.jobsets import generate_with
from sweep.plan.variants import own_params
from sweep.plan.work import Point, Variant

TRAINING_S = 1.0
"""A training jobset holds at most this much of a sustained workload."""


def prices_for(
    city: City,
    point: Point,
    training: int,
    planning: Planning,
    shared: Mapping[str, Any] | None = None,
    time_s: float | None = None,
) -> Prices:
    """Learn from so many jobsets of a point's workload, cut short if it is built in and sustained.

    The last two arguments are for a user's generator, as in `generate_with`.
    """
    assert point.workload
    workload: Workload = point.workload
    seeds = [training_seed(point, index) for index in range(training)]

    def jobset(seed: int) -> Jobset:
        generated = generate_with(point.generator, city, workload, seed, shared, time_s)
        return planning.copy_of(generated.jobset)

    if workload.arrivals:  # A log's first second need not be typical: draw from all of it.
        return learn([jobset(seeds[0])] * len(seeds), sustained=True)
    if workload.sustained and workload.duration_s and not workload.generator:
        workload = workload.model_copy(update={"duration_s": min(workload.duration_s, TRAINING_S)})
    return learn(map(jobset, seeds), sustained=workload.sustained)


def idle_training(variant: Variant, has_inputs: bool) -> str:
    """Return why a sweep learns no prices for a variant whose `training` asks for some, if so."""
    params = own_params(variant.params)
    if variant.prices_file and params.get("training"):
        return f"they are those of {variant.prices_file}"
    if variant.training and has_inputs:
        return "the files of inputs have no workload to learn from, so none are learned"
    if not variant.training and params.get("training"):
        return "the class does not set uses_prices, so none are learned"
    return ""
