"""An algorithm with a module, a declared file and a file that a parameter names."""

import pickle
import shutil

import pytest

from emjs_core import solve
from sweep import generate, open_sweep
from sweep.config.grid import expand
from sweep.plan.data_files import with_plugin
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from sweep.store.folder import kept
from tests.support.command import QUICK, emjs_here, emjs_without_ray

FILES = {
    "lab/reader.py": """
from pathlib import Path

from helpers import WORD
from emjs_core import OfflineAlgorithm


class Reader(OfflineAlgorithm):
    table: str = "w.txt"
    data_files = ("declared.txt",)

    def solve(self, context):
        declared = Path(__file__).with_name("declared.txt").read_text()
        context.details["read"] = [WORD, declared, Path(self.table).read_text()]
        return []
""",
    "lab/helpers.py": "WORD = 'module'\n",
    "lab/declared.txt": "declared",
    "w.txt": "named",
}
SETTINGS = [*QUICK, "jobsets=2", "algorithms=[lab/reader.py,lbs]", "output=out"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "lab").mkdir()
    for name, text in FILES.items():
        (folder / name).write_text(text)
    emjs_without_ray("run", *SETTINGS, cwd=folder)
    return folder


@pytest.fixture
def here(study, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(study, tmp_path / "study"))
    return tmp_path / "study"


def test_the_files_are_read_and_the_folder_keeps_them(study):
    details = open_sweep(study / "out").table("results")["details"].drop_null().to_pylist()
    assert details == ['{"read": ["module", "declared", "named"]}'] * 2
    assert {path.read_text() for path in study.glob("out/kept/*")} == set(FILES.values())


@pytest.mark.parametrize("name", FILES)
def test_an_edit_to_any_of_them_makes_only_its_results_stale(here, capsys, name):
    assert "set aside: nothing" in emjs_here("run", *SETTINGS, "--dry-run", capsys=capsys)[1]
    (here / name).write_text(FILES[name] + "\n# edited\n")
    plan = emjs_here("run", *SETTINGS, "--dry-run", capsys=capsys)[1]
    assert "holds: 2 trials, 4 runs\nwould compute: 2 runs in 2 trials" in plan
    assert "would set aside: 2 stale results of reader" in plan


def test_a_worker_without_the_files_reads_them_as_they_were_planned(here):
    plan, jobset = Plan(expand(SETTINGS, None)), generate("workload.jobs=3")
    shared = {key: pickle.loads(data) for key, data in Inputs(plan).shared()}
    shutil.rmtree(here / "lab")
    (here / "w.txt").write_text("edited")
    result = with_plugin(plan.variants[0], shared, lambda algorithm: solve(jobset, algorithm))
    assert result.details["read"] == ["module", "declared", "named"]


def test_of_a_large_file_only_the_hash_is_kept(here, capsys, monkeypatch):
    monkeypatch.setattr(kept, "MAX_KEPT_BYTES", 6)
    shutil.rmtree(here / "out/kept")
    assert "declared.txt is over" in emjs_here("run", *SETTINGS, capsys=capsys)[2]
    assert open_sweep("out").manifest["too_large_to_keep"] == ["lab/declared.txt"]
    assert "declared" not in {path.read_text() for path in here.glob("out/kept/*")}
