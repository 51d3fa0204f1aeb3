"""Any prices certify an upper bound on the LP, and any weights a lower one."""

import numpy as np

from emjs_core.compiled.jit import inline_kernel, kernel, leaf_kernel
from emjs_core.lp.pricing import accumulate, best_instance
from emjs_core.lp.workspace import Workspace
from emjs_core.model.arrays import Floats, Problem, Records
from emjs_core.model.load import occupy, peak_load

ROUNDING_MARGIN = 1e-12


@leaf_kernel
def price_jobs(
    problem: Problem, prices: Floats, sums: Floats, work: Workspace, best: Records
) -> float:
    """Return the upper bound that `prices`, none negative, prove.

    It is the price of all capacity plus each job's best priced saving. `best` receives each
    job's instance, with a saving of 0 if none is worth its price. `sums` is scratch.
    """
    accumulate(prices, sums)
    bound = 0.0
    for machine in range(len(prices)):
        bound += sums[machine, -1] * problem.mec.capacity[machine]
    for job in range(len(problem.jobs)):
        worth = best_instance(problem, job, sums, None, work, best[job])
        bound += worth
        if worth == 0:
            best[job].saving_mj = 0
    return bound * (1 + ROUNDING_MARGIN)


@kernel
def feasible_weights(problem: Problem, instances: Records, weights: Floats, load: Floats) -> Floats:
    """Divide each weight by the worst overload that its instance meets. `load` is scratch."""
    by_job = np.zeros(len(problem.jobs))
    _tally(instances, weights, load, by_job)
    feasible = np.empty(len(weights))
    for i in range(len(instances)):
        it = instances[i]
        server = peak_load(load, it.server, it.process_start, it.process_end)
        feasible[i] = weights[i] / max(
            1.0,
            by_job[it.job],
            peak_load(load, it.uplink, it.upload_start, it.upload_end),
            server / problem.mec.capacity[it.server],
            peak_load(load, it.downlink, it.download_start, it.download_end),
        )
    return feasible


@kernel
def fill_room(problem: Problem, instances: Records, weights: Floats, load: Floats) -> None:
    """Raise each feasible weight in turn, as far as its job and its machines allow."""
    by_job = np.zeros(len(problem.jobs))
    _tally(instances, weights, load, by_job)
    for i in range(len(instances)):
        it = instances[i]
        server = peak_load(load, it.server, it.process_start, it.process_end)
        room = min(
            1 - by_job[it.job],
            1 - peak_load(load, it.uplink, it.upload_start, it.upload_end),
            (problem.mec.capacity[it.server] - server) / it.units,
            1 - peak_load(load, it.downlink, it.download_start, it.download_end),
        )
        if room > 0:
            weights[i] += room
            by_job[it.job] += room
            occupy(load, it, room)


@inline_kernel
def _tally(instances: Records, weights: Floats, load: Floats, by_job: Floats) -> None:
    """Make `load` that of the weighted instances, and add each weight to its job's sum."""
    load.fill(0)
    for i in range(len(instances)):
        occupy(load, instances[i], weights[i])
        by_job[instances[i].job] += weights[i]
