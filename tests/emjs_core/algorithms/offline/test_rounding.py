import numpy as np
import pytest
from hypothesis import given

from emjs_core import bound, solve
from emjs_core.algorithms.offline.local_ratio import are_neighbours, elimination_order, frac_lr
from emjs_core.algorithms.offline.rand_round import _lottery, _select_operations
from emjs_core.model.arrays import INSTANCE
from sweep import generate
from tests.support.jobsets import job, problem_of, small_jobsets, street


def values(result):
    return {step.name: step.value_mj for step in result.steps}


def instance(index, saving, upload, process, download):
    """An instance on the street's first uplink, its first server whole, and its first downlink."""
    return (saving, index, 0, 1, *upload, 6, 4, *process, 3, 1, *download)


@given(small_jobsets())
def test_sort_sched_gets_a_seventh_of_its_lp(jobset):
    result = solve(jobset, "sort_sched")
    assert result.saved_energy_mj >= values(result)["heavy_lp"] / 7


@given(small_jobsets())
def test_rand_round_gets_a_sixteenth_of_its_lp_and_at_most_an_eighth(jobset):
    result = solve(jobset, "rand_round", {"samples": 4000})
    light, mean = values(result)["light_lp"], np.mean([s.saved_energy_mj for s in result.samples])
    assert light / 16 <= mean <= 1.2 * light / 8
    assert result.samples[0].guarantee_mj == pytest.approx(light / 16)
    assert result.saved_energy_mj == pytest.approx(max(result.samples).saved_energy_mj)


@given(small_jobsets())
def test_lhjs_is_the_better_of_its_halves(jobset):
    halves = [solve(jobset, name, seed=5).saved_energy_mj for name in ("rand_round", "sort_sched")]
    assert solve(jobset, "lhjs", seed=5).saved_energy_mj == pytest.approx(max(halves))


def test_each_instance_removed_has_the_lightest_neighbourhood_and_at_most_six():
    lp = bound(generate("workload.jobs=30"), "heavy", basic=True)
    near = np.array([[are_neighbours(a, b) for b in lp.instances] for a in lp.instances])
    left = lp.weights.copy()
    for index in elimination_order(lp.instances, lp.weights):
        crowding = left + near @ left
        assert crowding[index] <= min(6, crowding[left > 0].min() + 1e-9)
        left[index] = 0


@pytest.mark.parametrize(("middle", "kept"), [(9.0, [0, 2]), (12.0, [1])])
def test_frac_lr_weighs_an_instance_against_the_two_that_it_blocks(middle, kept):
    chain = [
        instance(0, 5.0, (1, 2), (3, 6), (9, 10)),
        instance(1, middle, (2, 3), (5, 8), (10, 11)),
        instance(2, 5.0, (3, 4), (7, 9), (11, 12)),
    ]
    problem = problem_of(street(job("a"), job("b"), job("c")))
    assert frac_lr(problem, np.array(chain, INSTANCE), np.arange(3))["job"].tolist() == kept


def test_an_interval_keeps_its_place_though_its_instance_fails_elsewhere():
    drawn = [
        instance(0, 1.0, (1, 3), (3, 4), (4, 5)),
        instance(1, 1.0, (2, 4), (5, 8), (8, 9)),  # Loses the uplink to the first.
        instance(2, 1.0, (4, 5), (6, 9), (9, 10)),  # Loses the server to the second all the same.
    ]
    lottery = _lottery(np.array(drawn, INSTANCE), np.ones(3), problem_of(street()).mec.capacity)
    survives = np.ones(3, bool)
    for kind in range(3):
        _select_operations(lottery, np.arange(3), kind, survives)
    assert survives.tolist() == [True, False, False]
