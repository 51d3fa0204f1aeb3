from sweep import open_sweep
from tests.support.shared_ray import emjs_on_ray

COUNT_LPS = """
from emjs_core import OnlineAlgorithm
from emjs_core.lp import shared

def counted(problem, name, settings, solve=shared.solve_relaxation):
    with open({log!r}, "a") as log:
        print(name, file=log)
    return solve(problem, name, settings)

shared.solve_relaxation = counted

class Idle(OnlineAlgorithm):
    def release(self, now, jobs):
        return []
"""


def test_each_lp_is_solved_once_and_none_for_an_added_online_algorithm(tmp_path):
    log = tmp_path / "lps"
    (tmp_path / "idle.py").write_text(COUNT_LPS.format(log=str(log)))
    command = ["run", "workload.jobs=30", "jobsets=1", "tracking=none", "lp.cache=cache"]
    offline = "algorithms=[idle.py,lhjs,rand_round,sort_sched,sort_all,refine]"
    emjs_on_ray(*command, offline, "output=a", cwd=tmp_path)
    emjs_on_ray(*command, offline, "output=b", cwd=tmp_path)
    added = ["algorithms=[other,lbs]", "plugins.other=idle.py", "lp.cache=null"]
    emjs_on_ray(*command, *added, "output=a", cwd=tmp_path)
    assert sorted(log.read_text().split()) == ["full", "heavy", "light"]
    assert open_sweep(tmp_path / "a").query("SELECT count(ratio) FROM results")[0][0].as_py() == 8


def test_a_time_limit_shows_in_the_row_as_the_gap_reached(tmp_path):
    command = ["run", "workload.jobs=120", "jobsets=1", "tracking=none", "lp.time_limit=1e-6"]
    emjs_on_ray(*command, "output=out", cwd=tmp_path)
    [trial] = open_sweep(tmp_path / "out").table("trials").to_pylist()
    assert 1e-3 < trial["bound_gap"] < 1
