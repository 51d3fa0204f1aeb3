import pytest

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
