import shutil
from pathlib import Path

import pytest

import sweep
from emjs_core.support.errors import InputError
from sweep.analysis.runs import load_runs
from sweep.config.grid import expand
from sweep.plan.trials import Plan
from tests.support.command import emjs_without_ray
from tests.support.trials import swept_here

QUICK = ["algorithms=[lbs]", "lp.bound=false"]
BOTH = "inputs=a/*.json,b/*.json"
LEARNER = """
from dataclasses import dataclass
from emjs_core import OnlineAlgorithm
@dataclass
class Mine(OnlineAlgorithm):
    training: int = 3
    def release(self, now, jobs):
        return []
"""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("globs")
    for name, jobs in (("a/1", 2), ("a/2", 3), ("b/1", 5)):
        (folder / name).parent.mkdir(exist_ok=True)
        emjs_without_ray("generate", f"workload.jobs={jobs}", "-o", f"{name}.json", cwd=folder)
    return folder


@pytest.fixture(autouse=True)
def here(files, tmp_path, monkeypatch):
    shutil.copytree(files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def trials_of(inputs):
    return {t.path: (t.id, t.seed) for t, _ in Plan(expand([inputs, *QUICK])).trials()}


def test_a_files_trial_does_not_depend_on_its_glob():
    assert trials_of(BOTH) == trials_of("inputs=*/*.json") == trials_of("inputs=b,a")
    assert len(trials_of(BOTH)) == 3


def test_a_folder_grows_into_the_grid_and_keeps_it():
    first = swept_here("out", "inputs=a", *QUICK, "execution=noisy")
    assert "input_globs" not in first.manifest
    grown = swept_here("out", BOTH, *QUICK, "execution=noisy")
    assert grown.manifest["commands"][-1]["trials"] == 1
    swept_here("out", "inputs=[ab]/*.json", *QUICK)
    emjs_without_ray("merge", "out", "out", "-o", "merged", cwd=".")
    for folder in ("out", "merged"):
        opened = sweep.open_sweep(folder)
        runs = load_runs(opened)
        assert runs.axes == ["inputs"]
        saved = runs.frame.groupby(runs.frame["input"].str[0])["saved_energy_mj"].mean()
        means = opened.measure("saved_energy_mj", by="inputs").to_pandas().set_index("inputs")
        assert means["mean"].to_dict() == pytest.approx(
            {"a/*.json": saved["a"], "b/*.json": saved["b"]}
        )


def test_mlflow_has_a_run_for_each_glob():
    from sweep.tracking.entries import entries

    found = list(entries(load_runs(swept_here("out", BOTH, *QUICK)), False))
    assert {e.params["inputs"]: e.metrics["runs_ok"] for e in found} == {
        "a/*.json": 2,
        "b/*.json": 1,
    }
    assert len({entry.key for entry in found}) == 2


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ("a,*/1.json", r"a/1.json belongs to both a and \*/1.json"),
        ("a,copy.json", "copy.json is a copy of a/2.json"),
        ("a,null", "should be a glob"),
        ("a,", "should be a glob"),
        ("a,c/*.json", "no file matches c/"),
    ],
)
def test_an_axis_that_cannot_be_is_refused(inputs, cause):
    shutil.copy("a/2.json", "copy.json")
    with pytest.raises(InputError, match=cause):
        trials_of(f"inputs={inputs}")


def test_a_comma_in_a_path_makes_no_axis():
    shutil.copytree("b", "a,b")
    assert list(trials_of("inputs=a,b/*.json")) == ["a,b/1.json"]
    assert list(trials_of("inputs=a/[1,7].json,b")) == ["a/1.json", "b/1.json"]


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["inputs=a", "algorithms=[priced]"], "no workload to learn from"),
        (["inputs=a", "algorithms=[priced]", "params.priced.training=0"], None),
        (["algorithms=[priced]", "params.priced.training=2"], None),
        (["algorithms=[mine.py]"], None),
        (["algorithms=[mine.py]", "params.mine.training=2,4"], "does not set uses_prices"),
    ],
)
def test_a_run_says_once_when_training_has_no_effect(overrides, cause):
    Path("mine.py").write_text(LEARNER)
    errors = emjs_without_ray("run", *overrides, "--dry-run", cwd=".").stderr
    errors = " ".join(errors.split())
    assert errors.count("training has no effect") == (1 if cause else 0)
    assert not cause or cause in errors


def test_saved_prices_leave_training_without_effect():
    priced = ["algorithms=[priced]", "params.priced.training=1", "workload.jobs=3", "jobsets=1"]
    swept_here("out", *priced, "lp.bound=false")
    [path] = Path("out/prices").glob("*.json")
    saved = f"params.priced.prices={path}"
    errors = emjs_without_ray("run", *priced, saved, "--dry-run", cwd=".").stderr
    assert "training has no effect on priced's prices: they are those of" in errors
