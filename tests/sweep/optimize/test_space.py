import pytest

from sweep.cluster.fingerprint import SUBMITTED_PLAN
from sweep.optimize.goal import Goal
from sweep.optimize.space import Space
from tests.support.command import emjs_here

SERVERS = "algorithms=[lbs] scenario.servers=int(interval(4,40))"
MOST = "--maximize offloaded_share"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"algorithms=[lbs] {MOST}", "nothing to search"),
        (SERVERS, "give one --maximize or --minimize"),
        (f"{SERVERS} {MOST} --maximize ratio", "give one --maximize or --minimize"),
        (f"{SERVERS} --maximize ration", "'ratio'"),
        (f"{SERVERS} --minimize scenario.servers", "needs something to hold it back"),
        (f"{SERVERS} {MOST} --require ratio", "should be a measure, one of"),
        (f"{SERVERS} {MOST} --require ratio>=80", "is a fraction"),
        (f"{SERVERS} {MOST} --budget 0", "at least 1"),
        (f"{SERVERS} --maximize ratio lp.bound=false", "needs the LP bound"),
        (f"{SERVERS} {MOST} --require miss_share<=0.1", "Add execution=noisy"),
        (f"{SERVERS} {MOST} --across seed=1,2", "--across cannot take seed"),
        (f"{SERVERS} {MOST} --across scenario.servers=1,2", "both set and in --across"),
        (f"{SERVERS} {MOST} --across workload.jobs=interval(1,2)", "list the values"),
        (f"{SERVERS} {MOST} --across workload.job=1,2", "'workload.jobs'"),
        (f"{SERVERS} {MOST} execution=noisy --across execution.down_servers=0,41", "has only 40"),
        (f"{SERVERS} {MOST} seed=1,2", "seed cannot be searched"),
        (f"{SERVERS} {MOST} lp.gap=interval(0.01,0.1)", "holds for a whole sweep"),
        (f"{SERVERS} {MOST} experiment=sustained", "sweeps workload, workload.rate_per_s"),
        (f"{SERVERS} {MOST} algorithms=[lbs,lhjs]", "one algorithm at a point, not 2"),
        (f"{SERVERS} {MOST} scenario.servers=interval(4,40)", "int(interval(4,40))"),
        (f"{SERVERS} {MOST} scenario.servers=int(interval(40,4))", "the lower one first"),
        (f"{SERVERS} {MOST} scenario.servers=int(interval(4,4000000))", "servers"),
        (f"{SERVERS} {MOST} scenario.speed=tag(log,interval(0,4))", "must start above 0"),
        (f"{SERVERS} {MOST} params.lhjs.kappa=2,4", "lhjs is not among the algorithms"),
        ("algorithms=lbs,lhjs --minimize algorithms --require ratio>0.5", "are not numbers"),
    ],
)
def test_a_bad_search_is_refused_before_anything_runs(
    arguments, message, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    status, output, errors = emjs_here("optimize", *arguments.split(), capsys=capsys)
    assert (status, output, list(tmp_path.iterdir())) == (2, "", [])
    assert message in errors


def test_run_points_to_optimize_for_an_interval(capsys):
    assert "emjs optimize" in emjs_here("run", *SERVERS.split(), capsys=capsys)[2]


def test_points_meet_common_jobs_and_keep_their_order():
    space = Space([*SERVERS.split(), "scenario=small,large"])
    points = [{"scenario.servers": n, "scenario": s} for n, s in ((9, "large"), (5, "small"))]
    assert [
        (c.scenario.servers, c.scenario.name, c.workload.jobs, c.workload.common_jobs)
        for c in space.grid(points).configs
    ] == [(9, "large", 100, True), (5, "small", 100, True)]


def test_a_submitted_search_does_not_announce_its_inputs_again(monkeypatch, capsys):
    space = Space(["algorithms=[lbs]", "scenario.servers=4,8", "workload.jobs=5"])
    goal = Goal("served_share", maximize=True)
    space.check(goal)
    assert "sites cover" in capsys.readouterr().err
    monkeypatch.setenv(SUBMITTED_PLAN, "{}")
    space.check(goal)
    assert "sites cover" not in capsys.readouterr().err
