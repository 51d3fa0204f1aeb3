"""The loss of the local-ratio rounding is measured as one factor changes.

Run it with `python -m benchmarks.rounding`.
"""

from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np

from emjs_core import Jobset, bound
from emjs_core.algorithms.offline.local_ratio import frac_lr, round_by_local_ratio
from emjs_core.lp import highs, relaxation
from emjs_core.lp.enumeration import enumerate_instances, literal_program
from emjs_core.lp.relaxation import LpSettings, solve_relaxation, to_vertex
from emjs_core.lp.restriction import restrict
from emjs_core.model.arrays import Floats, Problem, Records, horizon_of, total_mj
from emjs_core.model.codec import Codec
from emjs_core.model.load import empty_table, fits, occupy
from sweep import generate

SEEDS = range(100, 110)
Solution = tuple[Records, Floats]


def _ours(gap: float = 1e-3, basic: bool = True) -> Callable[..., Solution]:
    def solve(jobset: Jobset, _: Problem, name: Any) -> Solution:
        lp = bound(jobset, name, gap=gap, basic=basic)
        return lp.instances, lp.weights

    return solve


def _simplex(_: Jobset, problem: Problem, name: Any) -> Solution:
    weights = highs.run(highs.load(literal_program(problem, name), solver="simplex")).values
    return enumerate_instances(problem, name)[weights > 1e-9], weights[weights > 1e-9]


def _largest_first(_: Jobset, problem: Problem, name: Any) -> Solution:
    """Reach another optimum of the same LP: pricing's ties go to the largest allocation."""
    restricted = restrict(problem, name)
    settings = LpSettings()
    for host in restricted.hosts:
        options = restricted.options[host["first_option"] : host["end_option"]]
        options[:] = options[::-1].copy()
    with mock.patch.object(relaxation, "restrict", return_value=restricted):
        lp = to_vertex(problem, solve_relaxation(problem, name, settings), settings)
    return lp.instances, lp.weights


def _heaviest_first(problem: Problem, instances: Records, weights: Floats) -> Records:
    return frac_lr(problem, instances, np.argsort(-weights, kind="stable"), problem.mec.capacity)


def _shuffled(problem: Problem, instances: Records, _: Floats) -> Records:
    order = np.random.default_rng(0).permutation(len(instances))
    return frac_lr(problem, instances, order, problem.mec.capacity)


def _topped_up(problem: Problem, instances: Records, weights: Floats) -> Records:
    """Round as printed, then add each further instance of the solution that still fits."""
    load = empty_table(problem.mec, horizon_of(problem))
    kept = {}
    by_value = instances[np.argsort(-weights * instances["saving_mj"])]
    for instance in (*round_by_local_ratio(problem, instances, weights), *by_value):
        if instance["job"] not in kept and fits(problem.mec, load, instance):
            occupy(load, instance, 1.0)
            kept[instance["job"]] = instance
    return np.array(list(kept.values()), instances.dtype)


def _row(
    label: str,
    jobs: int = 80,
    slot_ms: int = 1,
    solve: Callable[..., Solution] | None = None,
    rounding: Callable[..., Records] = round_by_local_ratio,
) -> str:
    measured = []
    for seed in SEEDS:
        jobset = generate(f"workload.jobs={jobs}", f"workload.slot_ms={slot_ms}", f"seed={seed}")
        problem = Codec(jobset).problem(jobset.jobs)
        for name in ("heavy", "full"):
            instances, weights = (solve or _ours())(jobset, problem, name)
            kept = total_mj(rounding(problem, instances, weights)) / total_mj(instances, weights)
            measured += [100 * (1 - kept), len(weights) / weights.sum()]
    means = np.reshape(measured, (len(SEEDS), -1)).mean(axis=0)
    return f"| {label} | {' | '.join(f'{mean:.1f}' for mean in means)} |"


def _rows() -> Iterator[str]:
    yield _row("None: a vertex, 80 jobs, 1 ms")
    yield _row("Vertex: gap 1e-5", solve=_ours(gap=1e-5))
    yield _row("Vertex: none, as in the experiments", solve=_ours(basic=False))
    yield _row("Vertex: ours, 40 jobs, 10 ms", jobs=40, slot_ms=10)
    yield _row("Vertex: simplex on all instances, 40 jobs, 10 ms", 40, 10, _simplex)
    for jobs in (20, 40, 80):
        yield _row(f"Vertex: ties to the largest allocation, {jobs} jobs", jobs, 1, _largest_first)
    yield _row("Order: largest weight first", rounding=_heaviest_first)
    yield _row("Order: random", rounding=_shuffled)
    yield _row("Way back: then add what still fits", rounding=_topped_up)
    for slot_ms in (2, 5, 10):
        yield _row(f"Slots: {slot_ms} ms", slot_ms=slot_ms)
    for jobs in (20, 30, 40, 60, 160):
        yield _row(f"Workload: {jobs} jobs", jobs=jobs)


if __name__ == "__main__":
    print(
        "| Change | SortSched's loss, % | Instances a job | SortAll's loss, % | Instances a job |"
    )
    print("| --- " * 5 + "|")
    for row in _rows():
        print(row, flush=True)
