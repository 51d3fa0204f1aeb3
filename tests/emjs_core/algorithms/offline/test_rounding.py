import numpy as np
import pytest
from hypothesis import given

from emjs_core import bound, solve
from emjs_core.algorithms.offline.local_ratio import (
    conflict,
    elimination_order,
    frac_lr,
    round_by_local_ratio,
)
from emjs_core.algorithms.offline.rand_round import _distribution_of, _select_operations
from emjs_core.model.arrays import INSTANCE
from sweep import generate
from tests.support.jobsets import job, problem_of, small_jobsets, street


def values(result):
    return {step.name: step.value_mj for step in result.steps}


def instance(index, saving, upload, process, download):
    """An instance on the street's first uplink, its first server whole, and its first downlink."""
    return (saving, index, 0, 1, *upload, 6, 4, *process, 3, 1, *download, 0)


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
    jobset = generate("workload.jobs=30")
    lp = bound(jobset, "heavy", basic=True)
    capacity = problem_of(jobset).mec.capacity
    near = np.array([[conflict(a, b, capacity) for b in lp.instances] for a in lp.instances])
    assert set(near.ravel()) == {0, 1}
    left = lp.weights.copy()
    for index in elimination_order(lp.instances, lp.weights, capacity):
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
    rounded = frac_lr(problem, np.array(chain, INSTANCE), np.arange(3), problem.mec.capacity)
    assert rounded["job"].tolist() == kept


def on_units(units, index, saving, upload):
    return (saving, index, 0, 1, upload, upload + 1, 6, units, 5, 9, 3, 1, 9 + index, 10 + index, 0)


@pytest.mark.parametrize(
    ("units", "upload", "part"), [(1, 2, 0.25), (3, 2, 0.75), (4, 2, 1), (1, 1, 1)]
)
def test_an_instance_that_fits_beside_the_chosen_one_loses_only_its_share(units, upload, part):
    chosen, other = np.array([on_units(1, 0, 1.0, 1), on_units(units, 1, 1.0, upload)], INSTANCE)
    assert conflict(chosen, other, problem_of(street()).mec.capacity) == part


@pytest.mark.parametrize(("share_servers", "kept"), [(True, 3), (False, 1)])
def test_light_instances_that_fit_together_are_all_kept(share_servers, kept):
    light = np.array([on_units(1, index, 5.0, 1 + index) for index in range(3)], INSTANCE)
    problem = problem_of(street(job("a"), job("b"), job("c")))
    assert len(round_by_local_ratio(problem, light, np.ones(3), share_servers)) == kept


@given(small_jobsets())
def test_sort_all_removes_the_instance_whose_rivals_weigh_least(jobset):
    lp = bound(jobset, "full", basic=False)
    capacity = problem_of(jobset).mec.capacity
    parts = np.array([[conflict(a, b, capacity) for b in lp.instances] for a in lp.instances])
    left = lp.weights.copy()
    for index in elimination_order(lp.instances, lp.weights, capacity):
        crowding = left + parts @ left
        assert crowding[index] <= crowding[left > 0].min() + 1e-9
        left[index] = 0


def test_sort_all_keeps_its_strict_rule_as_a_parameter():
    jobset = generate("workload.jobs=30")
    strict = solve(jobset, "sort_all", {"share_servers": False}).saved_energy_mj
    assert strict < solve(jobset, "sort_all").saved_energy_mj


def test_an_interval_keeps_its_place_though_its_instance_fails_elsewhere():
    drawn = [
        instance(0, 1.0, (1, 3), (3, 4), (4, 5)),
        instance(1, 1.0, (2, 4), (5, 8), (8, 9)),  # Loses the uplink to the first.
        instance(2, 1.0, (4, 5), (6, 9), (9, 10)),  # Loses the server to the second all the same.
    ]
    distribution = _distribution_of(
        np.array(drawn, INSTANCE), np.ones(3), problem_of(street()).mec.capacity
    )
    survives = np.ones(3, bool)
    for kind in range(3):
        _select_operations(distribution, np.arange(3), kind, survives)
    assert survives.tolist() == [True, False, False]
