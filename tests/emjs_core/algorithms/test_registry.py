import os

import pytest

from emjs_core import InputError, OnlineAlgorithm, solve
from emjs_core.algorithms import registry
from tests.support.jobsets import job, street

FIRST_FEW = """
from emjs_core import OfflineAlgorithm, Timetable

class FirstFew(OfflineAlgorithm):
    count: int = 1

    def solve(self, context):
        timetable, prices = Timetable(context.jobset), context.relaxation().prices
        for job in context.jobset.jobs[: self.count]:
            yield timetable.book(timetable.cheapest(job, prices))
"""
JOBS = street(job("a"), job("b"))


def test_a_file_is_an_algorithm_with_parameters(tmp_path):
    path = tmp_path / "few.py"
    path.write_text(FIRST_FEW)
    result = solve(JOBS, str(path), {"count": 2})
    assert (result.algorithm, result.saved_energy_mj) == ("few", pytest.approx(70))


class Rationed(OnlineAlgorithm):
    ration: int = 1
    served = []  # noqa: RUF012

    def release(self, now, jobs):
        for each in jobs[: self.ration - len(self.served)]:
            self.served.append(each.id)
            yield self.timetable.book(self.timetable.cheapest(each))


def test_a_class_takes_parameters_and_no_run_inherits_anothers_state():
    offloaded = [len(solve(JOBS, Rationed, {"ration": n}).schedule) for n in (1, 1, 2)]
    assert offloaded == [1, 1, 2]


@pytest.mark.parametrize("state", ["seen: list = []", "def __init__(self): pass"])
def test_state_in_the_wrong_place_is_explained(tmp_path, state):
    path = tmp_path / "few.py"
    path.write_text(f"{FIRST_FEW}\n    {state}")
    with pytest.raises(InputError, match="set up state in __post_init__"):
        solve(JOBS, path, {"count": 2})


def test_a_path_is_no_jobset():
    with pytest.raises(InputError, match="load_jobset"):
        solve("jobset.json", "lbs")


def test_an_entry_point_is_an_algorithm(tmp_path, monkeypatch):
    (tmp_path / "lab_algorithms.py").write_text(FIRST_FEW)
    monkeypatch.syspath_prepend(tmp_path)
    os.utime(tmp_path, (0, 0))
    assert "ours" not in registry.available()
    info = tmp_path / "lab-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: lab\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[emjs.algorithms]\nours = lab_algorithms:FirstFew\n")
    assert "ours" in registry.available()
    assert solve(JOBS, "ours").saved_energy_mj == pytest.approx(35)


@pytest.mark.parametrize(
    ("code", "message"),
    [("x = 1", "should define a subclass"), ("\nimport nowhere", "line 2"), ("def", "SyntaxError")],
)
def test_a_broken_file_is_explained(tmp_path, code, message):
    path = tmp_path / "broken.py"
    path.write_text(code)
    with pytest.raises(InputError, match=message):
        solve(JOBS, str(path))
