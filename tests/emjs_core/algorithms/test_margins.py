import pytest

from emjs_core import InputError, check, solve
from tests.support.jobsets import job, street


@pytest.mark.parametrize("algorithm", ["lbs_late", "lhjs", "refine"])
def test_a_plan_keeps_its_margin_and_is_scored_on_the_true_jobset(algorithm):
    jobset = street(job("a"), job("brief", deadline=2))
    result = solve(jobset, algorithm, stretch=1, slack_ms=2.5)
    [(_, _, process, download)] = result.schedule
    assert (process.units, process.start, download.start) == (4, 3, 9)
    assert result.saved_energy_mj == check(jobset, result.schedule).saved_energy_mj == 35


@pytest.mark.parametrize(
    ("margin", "cause"),
    [
        ({"slack_ms": 7}, "no job survives"),
        ({"stretch": 3}, "no job survives"),
        ({"stretch": -1}, "stretch"),
    ],
)
def test_a_hopeless_margin_is_refused(margin, cause):
    with pytest.raises(InputError, match=cause):
        solve(street(job("a")), "lbs", **margin)
