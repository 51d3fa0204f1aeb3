import pytest

from emjs_core import InputError
from sweep import open_sweep
from tests.support.command import emjs_here
from tests.support.trials import swept_here

BROKEN = """
from emjs_core import OfflineAlgorithm
class Broken(OfflineAlgorithm):
    def solve(self, context):
        raise ValueError("out of ideas")
"""


@pytest.mark.parametrize("option", ["--draw=0", "--setting=processing_cv=0.1"])
def test_asking_for_a_draw_of_a_failed_run_says_that_it_failed(
    tmp_path, monkeypatch, capsys, option
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "broken.py").write_text(BROKEN)
    swept_here("out", "workload.jobs=8", "jobsets=1", "lp.bound=false", "algorithms=[broken.py]")
    status, _, said = emjs_here("show", "out", "-a", "broken", option, capsys=capsys)
    error = said.splitlines()[-1]
    assert status == 2
    assert error.startswith("error: broken failed on trial ")
    assert "out of ideas" in error


def test_a_measure_of_a_sweep_with_no_successful_run_is_refused_for_that_reason(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "broken.py").write_text(BROKEN)
    swept_here("out", "workload.jobs=8", "jobsets=1", "lp.bound=false", "algorithms=[broken.py]")
    with pytest.raises(InputError, match=r"served_share\. None has succeeded yet"):
        open_sweep("out").measure("served_share")


PICKY = """
from emjs_core import OnlineAlgorithm
from limit import MOST_MB
class Picky(OnlineAlgorithm):
    data_files = ("table.txt",)
    def release(self, now, jobs):
        for job in jobs:
            if job.input_mb < MOST_MB and (placement := self.timetable.cheapest(job)):
                yield self.timetable.book(placement)
"""


@pytest.mark.parametrize("edited", ["picky.py", "limit.py", "table.txt"])
def test_the_command_that_repeats_a_run_warns_of_an_edited_file(
    tmp_path, monkeypatch, capsys, edited
):
    monkeypatch.chdir(tmp_path)
    texts = {"picky.py": PICKY, "limit.py": "MOST_MB = 9\r\n", "table.txt": "1\n"}
    for name, text in texts.items():
        (tmp_path / name).write_bytes(text.encode())
    swept_here("out", "workload.jobs=8", "jobsets=1", "lp.bound=false", "algorithms=[picky.py]")
    show = "show", "out", "--export", "again"
    assert "is not as it was" not in emjs_here(*show, capsys=capsys)[2]

    (tmp_path / edited).write_text(texts[edited] + "# edited\n")
    said = emjs_here(*show, capsys=capsys)[2]
    [warning] = [line for line in said.splitlines() if "is not as it was" in line]
    assert f"{edited} is not as it was" in warning
    copy = tmp_path / warning.rpartition("copy is ")[2].rstrip(".")
    assert copy.read_text().split() == texts[edited].split()
