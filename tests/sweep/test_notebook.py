import re
import shlex
import shutil

import pytest

from sweep import open_sweep
from tests.support.command import emjs_without_ray
from tests.support.jobsets import ROOT

CELLS = [
    "import sweep, emjs_core\nfrom emjs_core import OnlineAlgorithm\nMOST = 100",
    "def first(jobs):\n    return jobs[:MOST]",
    """%config InlineBackend.figure_format = 'png'
class Base(OnlineAlgorithm):
    def release(self, now, jobs):
        for job in first(jobs):
            if self.on and (placement := self.timetable.cheapest(job)):
                yield self.timetable.book(placement)
""",
    "class FirstFew(Base):\n    on: bool = False",
    """
def run(cluster):
    small = "workload.jobs=6,9", "jobsets=1", "lp.bound=false", "tracking=none"
    return sweep.run(*small, cluster, algorithms=["lbs", FirstFew(on=True)])
run("cluster.workers=1")
""",
    "run('cluster=none').plot('offloaded_share', by='workload.jobs')",
    "MOST = 0\nrun('cluster=none').measure('offloaded_share')['mean'].to_pylist()[1]",
    "result = emjs_core.solve(sweep.generate('workload.jobs=6'), FirstFew)\nresult",
    "result.plot()",
]


@pytest.mark.ray_or_browser
def test_a_class_goes_from_cells_to_ray_and_to_a_figure(tmp_path, monkeypatch):
    nbclient = pytest.importorskip("nbclient")
    from nbformat.v4 import new_code_cell, new_notebook

    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / "jupyter"))
    monkeypatch.chdir(tmp_path)
    notebook = new_notebook(cells=list(map(new_code_cell, CELLS)))
    nbclient.NotebookClient(notebook, timeout=400).execute()
    first, again, edited, result, timeline = (cell.outputs for cell in notebook.cells[4:])
    assert "4, of which 0 failed" in first[-1].data["text/html"]
    assert "first_few" in first[-1].data["text/html"]
    assert "2 done, 0 to run" in str(again)
    assert "2 stale results" in str(edited)
    assert edited[-1].data["text/plain"] == "0.0"
    assert "Saved energy" in result[-1].data["text/html"]
    assert "image/png" in again[-1].data
    assert "image/png" in timeline[-1].data


@pytest.mark.ray_or_browser
def test_the_example_study_ends_in_a_figure_and_its_guide_runs(tmp_path, monkeypatch):
    nbclient = pytest.importorskip("nbclient")
    import nbformat

    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / "jupyter"))
    folder = shutil.copytree(ROOT / "examples/study", tmp_path / "study")
    monkeypatch.chdir(folder)
    shrunk = ["workload.duration_s=0.6", "jobsets=1", "tracking=none"]
    notebook = nbformat.read("study.ipynb", as_version=4)
    notebook.cells[1].source += f"\nsettings = {[*shrunk, 'cluster=none']}"
    nbclient.NotebookClient(notebook, timeout=400).execute()
    assert (folder / "misses.pdf").read_bytes().startswith(b"%PDF")
    from_cells = open_sweep("results/study").measure("consecutive_misses")
    assert len(from_cells) == 3

    guide = (ROOT / "docs/guides/write-a-study.md").read_text().replace("\\\n", "")
    for line in re.findall("^emjs (.*)", guide, re.MULTILINE):
        command = shlex.split(line.replace("results/study", "guide"))
        emjs_without_ray(*command, *(shrunk if command[0] == "run" else ()), cwd=folder)
    assert open_sweep("guide").measure("consecutive_misses").num_rows == 3
