import pytest
from hypothesis import given

from emjs_core import InputError, bound, check, registry, solve
from tests.support.jobsets import job, small_jobsets, street


@pytest.mark.parametrize("name", registry.BUILT_IN)
@given(small_jobsets())
def test_every_schedule_passes_the_checker_and_respects_the_bound(name, jobset):
    result = solve(jobset, name)
    assert check(jobset, result.schedule).feasible
    assert result.saved_energy_mj <= bound(jobset).upper_mj


@pytest.mark.parametrize("name", registry.BUILT_IN)
def test_a_lone_job_is_offloaded(name):
    assert solve(street(job("a")), name).saved_energy_mj == pytest.approx(35)


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("lhsj", {}, "Did you mean 'lhjs'"),
        ("lhjs", {"kapa": 2}, "Did you mean 'kappa'"),
        ("lhjs", {"kappa": 0.5}, "at least 1"),
        ("lhjs", {"kappa": float("nan")}, "finite"),
        ("lhjs", {"samples": 1.5}, "samples"),
        ("lbs", {"kappa": 2}, "no parameters"),
    ],
)
def test_wrong_names_and_parameters_are_explained(name, params, message):
    with pytest.raises(InputError, match=message):
        solve(street(), name, params)
