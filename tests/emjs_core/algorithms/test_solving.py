import pytest
from hypothesis import given

from emjs_core import (
    InfeasibleError,
    InputError,
    OfflineAlgorithm,
    bound,
    check,
    create,
    registry,
    solve,
)
from emjs_core.algorithms.online.lbs import Lbs
from emjs_core.algorithms.solving import run_algorithm
from emjs_core.lp.relaxation import LpSettings
from emjs_core.lp.shared import SharedLps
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


def test_an_algorithm_that_alters_its_arrays_fools_neither_the_checker_nor_the_next_one():
    class Teleports(Lbs):
        def start(self, *arguments):
            super().start(*arguments)
            self.timetable.codec.mec.ms_per_mb[:] = 0

    class Devalues(OfflineAlgorithm):
        def solve(self, context):
            context.problem.jobs["local_mj"] = 0
            return []

    jobset = street(job("a", windows=[{"ap": "far", "ring": 1, "start": 1, "end": 12}]))
    with pytest.raises(InfeasibleError, match="precedence"):
        solve(jobset, Teleports())
    lps = SharedLps(jobset, LpSettings())
    run_algorithm("devalues", Devalues(), lps, 0)
    assert run_algorithm("sort_all", create("sort_all"), lps, 0).saved_energy_mj == pytest.approx(
        35
    )
