import pickle
import shlex

import pytest

from emjs_core import InfeasibleError, load_schedule, solve
from tests.support.command import emjs_here
from tests.support.jobsets import job, street
from tests.support.trials import swept_here

LATE = """
from emjs_core import OfflineAlgorithm, solve
class Late(OfflineAlgorithm):
    def solve(self, context):
        first, *others = solve(context.jobset, "lbs").schedule
        late = first.download._replace(start=context.jobset.horizon + 3)
        return [first._replace(download=late), *others]
"""


def marked(axes):
    return [path for each in axes.collections if each.get_hatch() for path in each.get_paths()]


def test_a_result_is_drawn_with_its_three_operations():
    result = solve(street(job("$a")), "lbs")
    [axes] = result.plot().axes
    assert sum(len(each.get_paths()) for each in axes.collections) == 3
    assert not marked(axes)
    result.details["<i>"] = "<b>"
    assert "<th>&lt;i&gt;</th><td>&lt;b&gt;</td>" in result._repr_html_()


def test_an_infeasible_schedule_is_saved_and_drawn_past_the_horizon(tmp_path):
    (tmp_path / "late.py").write_text(LATE)
    jobset = street(job("a"))
    with pytest.raises(InfeasibleError) as caught:
        solve(jobset, tmp_path / "late.py")
    error = pickle.loads(pickle.dumps(caught.value))
    error.save(tmp_path / "bad.json")
    assert load_schedule(tmp_path / "bad.json") == error.schedule
    [axes] = error.plot().axes
    assert len(marked(axes)) == 3
    assert axes.get_xlim()[1] > jobset.horizon + 3
    assert any("deadline: job 'a'" in text.get_text() for text in axes.texts)


def test_a_failed_run_is_exported_repeated_and_drawn(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "late.py").write_text(LATE)
    swept_here("out", "workload.jobs=8", "jobsets=1", "lp.bound=false", "algorithms=[lbs,late.py]")
    export = "show", "out", "-a", "late", "--export", "debug", "-o", "a.svg"
    status, _, said = emjs_here(*export, capsys=capsys)
    assert status == 0
    for lead in ("To repeat this run: emjs", "with its violations: emjs"):
        command = shlex.split(said.partition(lead)[2].splitlines()[0])
        picture = ["-o", "a.svg"] if command[0] == "show" else []
        status, _, said = emjs_here(*command, *picture, capsys=capsys)
        assert status == 1
    assert "breaks a rule" in (tmp_path / "a.svg").read_text()
