import pandas as pd
import pyarrow as pa
import pytest

from emjs_core import InputError, solve
from sweep import generate, open_sweep
from sweep.analysis.runs import load_runs
from sweep.report.page.answer import answer_of
from sweep.report.page.topics.modes import mode_items
from tests.support.command import emjs_without_ray
from tests.support.sweeps import rewritten

PROFILE = """\
app,mode,hardware,units,processing_ms,weight,input_mb,output_mb,deadline_ms,local_ms,local_w
see,slow,gpu,1,30,0.5,0.01,0.001,80,70,4
see,quick,gpu,1,8,0.2,,,,,
"""
OWN = """
from emjs_core import JobMeasure
class Quick(JobMeasure):
    def compute(self, jobs):
        return (jobs["served"] & (jobs["mode"] == "quick")).mean()
"""
TINY = ["scenario.profile=profile.csv", "scenario.servers=1", "scenario.access_points=2"]
RUN = [*TINY, "objective=jobs", "jobsets=3", "lp.bound=false", "tracking=none"]
AXES = ["workload.jobs", "scenario.modes"]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("modes")
    (home / "profile.csv").write_text(PROFILE)
    (home / "quick.py").write_text(OWN)
    axes = ["workload.jobs=6,14", "scenario.modes=null,slow,quick", "algorithms=[refine,lbs]"]
    noise = ["execution=noisy", "execution.draws=2", "measures=[quick.py]"]
    emjs_without_ray("run", *RUN, *axes, *noise, "output=out", cwd=home)
    return home


def means(home, name):
    return open_sweep(home / "out").measure(name, by=AXES).to_pandas()["mean"]


def test_the_modes_add_up_to_the_served_share_and_the_weight(home):
    slow, quick = (means(home, f"mode_share.mode.{mode}") for mode in ("slow", "quick"))
    assert ((slow > 0) & (quick > 0)).any()
    assert list(slow + quick) == pytest.approx(list(means(home, "served_share")))
    assert list(0.5 * slow + 0.2 * quick) == pytest.approx(list(means(home, "weight_per_request")))
    assert list(quick) == pytest.approx(list(means(home, "quick")))


def test_only_a_sweep_with_weights_and_modes_speaks_of_them(home, finished):
    own, plain = (emjs_without_ray("status", "out", cwd=at).stdout for at in (home, finished))
    for text in ("weight per request", "lbs cannot choose among modes"):
        assert text in own
        assert text not in plain
    assert not list(mode_items(load_runs(open_sweep(finished / "out"))))


def test_an_unknown_mode_is_refused(home):
    with pytest.raises(InputError, match="Did you mean 'quick'"):
        means(home, "mode_share.mode.quik")
    search = ["optimize", *RUN, "algorithms=[lbs]", "workload.jobs=6,14", "output=search"]
    for name, cause in (("mode_share.mode.quik", "mean 'quick'"), ("mode_share", "name a mode")):
        assert cause in emjs_without_ray(*search, "--maximize", name, cwd=home, status=2).stderr
    assert not (home / "search").exists()


def test_a_search_counts_a_lacking_mode_as_zero(home):
    points = ["algorithms=[lbs]", "workload.jobs=6", "scenario.modes=slow,quick", "output=found"]
    goal = ["--maximize", "weight_per_request", "--require", "mode_share.mode.slow<=0"]
    done = emjs_without_ray("optimize", *RUN, *points, *goal, cwd=home)
    assert "quick" in next(line for line in done.stdout.splitlines() if "Best of" in line)


def test_a_weight_that_was_not_stored_is_unknown(home, tmp_path):
    def older(name, rows):
        if name != "outcomes":
            return rows
        at = rows.column_names.index("served_weight")
        return rows.set_column(at, "served_weight", pa.nulls(len(rows), pa.float64()))

    with pytest.raises(InputError, match="An older version"):
        open_sweep(rewritten(home, tmp_path / "out", older)).measure("weight_per_request")


def test_the_gain_of_choosing_is_over_the_best_fixed_mode_at_each_load(home):
    runs = load_runs(open_sweep(home / "out"))
    tables = {i.name: i.content for i in mode_items(runs) if isinstance(i.content, pd.DataFrame)}
    keys = ["workload.jobs", "algorithm"]
    lines = tables["weight_per_request_by_choice"].pivot(index=keys, columns="modes", values="mean")
    gains = tables["weight_per_request_gain_of_choosing"].set_index(keys).loc[lines.index]
    fixed = lines[["slow", "quick"]]
    assert list(gains["mean"]) == pytest.approx(list(lines["all modes"] - fixed.max(axis=1)))
    assert list(gains["best fixed"]) == list(fixed.idxmax(axis=1))
    opening = " ".join(answer_of(runs).sentences)
    assert "weight per request" in opening
    assert "With all modes, refine" in opening


def test_inspect_and_the_timeline_name_the_modes(home, monkeypatch):
    assert "modes slow, quick" in emjs_without_ray("inspect", *TINY, cwd=home).stdout
    emjs_without_ray("show", "out", cwd=home)
    monkeypatch.chdir(home)
    result = solve(generate(*TINY, "workload.jobs=14"), "refine", objective="jobs")
    [axes] = result.plot(0, 1000).axes
    legend = axes.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["see, quick", "see, slow"]
    colour = legend.legend_handles[0].get_facecolor()
    [boxes] = (each for each in axes.collections if tuple(each.get_facecolor()[0]) == colour)
    assert len(boxes.get_paths()) == 3 * sum(each.mode == "quick" for each in result.schedule)
