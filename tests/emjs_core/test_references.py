import pytest

from emjs_core import bound, check, load_jobset, load_schedule, solve
from emjs_core.algorithms import registry
from emjs_core.lp.enumeration import count_instances
from emjs_core.scenario.workloads.utilization import utilization
from tests.support.jobsets import EXPECTED, SHARED, needs_shared, problem_of

pytestmark = needs_shared
each_reference = pytest.mark.parametrize("name", EXPECTED)


def reference(name):
    return load_jobset(SHARED / "jobsets" / name), EXPECTED[name]


@each_reference
def test_instances_and_utilizations_match(name):
    jobset, expected = reference(name)
    assert count_instances(problem_of(jobset)) == expected["instances"]
    wanted = expected["uplink_utilization"], expected["compute_utilization"]
    assert utilization(problem_of(jobset)) == pytest.approx(wanted, abs=5.1e-5)


@each_reference
def test_online_energies_match(name):
    jobset, expected = reference(name)
    energies = {each: solve(jobset, each).saved_energy_mj for each in expected["online"]}
    assert energies == pytest.approx(expected["online"], abs=1e-6)


@each_reference
def test_relaxations_overlap_the_expected_intervals(name):
    jobset, expected = reference(name)
    gap = 1e-7 if name.startswith("tiny") else 1e-3
    for relaxation, (low, high) in expected["lp"].items():
        lp = bound(jobset, relaxation, gap=gap)
        assert lp.gap <= gap
        assert lp.lower_mj <= high + 1e-6
        assert lp.upper_mj >= low - 1e-6


def test_the_reference_schedule_is_feasible():
    jobset, expected = reference("small-060.json")
    verdict = check(jobset, load_schedule(SHARED / "jobsets/small-060.schedule.json"))
    assert verdict.feasible
    assert verdict.saved_energy_mj == pytest.approx(expected["best_known"], abs=1e-6)


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.startswith("tiny")])
def test_exact_and_refine_find_the_optimum_and_nothing_exceeds_it(name):
    jobset, expected = reference(name)
    energies = {each: solve(jobset, each).saved_energy_mj for each in registry.BUILT_IN}
    for energy in (energies["exact"], energies["refine"], max(energies.values())):
        assert energy == pytest.approx(expected["optimum"], abs=1e-6)
