import pytest
from matplotlib.text import Text

from emjs_core.support.errors import InputError
from sweep.analysis.measures.own import own_measures
from sweep.analysis.runs import load_runs
from sweep.report.figures.style import styled
from sweep.report.page.choice import Choice, chosen_wording
from sweep.report.page.topics.executions import execution_items
from sweep.report.page.topics.heat_maps import heat_map_items
from sweep.report.page.topics.keys import key_items
from sweep.report.wording import Wording, short_names, worded
from tests.support.trials import swept_here


@pytest.mark.parametrize(
    ("key", "title"),
    [
        ("workload.params.gap_ms", "Gap, ms"),
        ("workload.params.u", "u"),
        ("workload.generator", "Generator"),
        ("workload.rate_per_s", "Rate, per s"),
        ("scenario.uplink_mb_s", "Uplink, MB/s"),
        ("scenario.fleet.gpu_s", "gpu_s servers"),
        ("params.mine.look_ahead_s", "Look ahead, s"),
        ("inputs", "Inputs"),
    ],
)
def test_a_key_gives_its_words_and_its_unit(key, title):
    assert Wording().title(key) == title


@pytest.mark.parametrize(
    ("values", "names"),
    [
        (["/data/rome.csv", "~/oslo.parquet", "null"], ["rome", "oslo", "null"]),
        (["x/a/t.csv", "x/b/t.csv"], ["a/t.csv", "b/t.csv"]),
        (["t.csv", "t.json"], ["t.csv", "t.json"]),
        (["sets/low/*.json", "sets/high/**/*.json"], ["low", "high"]),
        (["sets/u0.5/*.json", "sets/v0.7"], ["u0.5", "v0.7"]),
        (["a/*.json", "a/*.JSON"], ["a/*.json", "a/*.JSON"]),
        (["0.5", "small", '["a/b"]'], ["0.5", "small", '["a/b"]']),
    ],
)
def test_paths_are_short_and_stay_apart(values, names):
    assert list(short_names(values).values()) == names


def test_settings_in_a_text_become_words_but_the_readers_names_stay():
    settings = {"params.kappa": ["2", "2.5"], "margin.slack_ms": ["12"]}
    wording = Wording(settings, literal=["Ours kappa=2"])
    assert wording.text("lhjs kappa=2.5 slack_ms=12") == "lhjs kappa 2.5, slack 12 ms"
    assert wording.text("Ours kappa=2 slack_ms=12.") == "Ours kappa=2 slack 12 ms."
    assert wording.text("kappa=20 my_kappa=2") == "kappa=20 my_kappa=2"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    axes = ["scenario=small,medium", "workload.jobs=4,6", "margin.slack_ms=0,2"]
    noise = ["execution=noisy", "execution.processing_cv=0.1,0.3", "execution.draws=2"]
    rest = ["algorithms=[lbs]", "jobsets=2", "lp.bound=false"]
    return load_runs(swept_here(tmp_path_factory.mktemp("worded") / "out", *axes, *noise, *rest))


def test_figures_have_words_the_readers_names_and_their_execution_setting(runs):
    labels = ["workload.jobs=Tasks", "scenario=small=Town", "workload.jobs=4=Few", "lbs=Base"]
    wording, rest = chosen_wording(runs, Choice(labels=[*labels, "execution.processing_cv=CV"]))
    assert rest.labels == ["lbs=Base"]
    with styled(), worded(wording):
        items = [*key_items(runs, alone=True), *heat_map_items(runs), *execution_items(runs)]
    texts = {
        item.name.partition("_by_")[2]: {
            text.get_text().replace("\n", " ") for text in item.content.figure.findobj(Text)
        }
        for item in items
        if not item.identity[1]
    }
    assert {"Scenario", "Town", "medium", "lbs slack 2 ms"} <= texts["scenario"]
    assert {"Tasks", "Few", "6"} <= texts["workload.jobs"] & texts["scenario_and_workload.jobs"]
    assert any(text.startswith("Executed with CV 0.") for text in texts["scenario"])
    assert {"Slack, ms", "CV 0.1"} <= texts["margin.slack_ms"]
    assert not [text for own in texts.values() for text in own if "=" in text or "_" in text]
    [table] = [
        item.content for item in items if item.identity[1] and item.name.endswith("scenario")
    ]
    assert set(table["scenario "]) == {"small", "medium"}


@pytest.mark.parametrize(
    ("label", "cause"),
    [
        ("workload.job=Tasks", "unknown algorithm or key 'workload.job'.*workload.jobs"),
        ("scenario=smal=Town", "unknown value 'scenario=smal'.*scenario=small"),
        ("scenario=small=medium", "would both be 'medium'"),
        ("scenario=", "write OLD=NEW"),
    ],
)
def test_a_label_that_cannot_be_is_refused(runs, label, cause):
    with pytest.raises(InputError, match=cause):
        chosen_wording(runs, Choice(labels=[label]))


def test_an_objective_is_said_as_an_aim():
    wording = Wording({"objective": ["energy", "jobs"]})
    assert wording.text("lbs objective=jobs") == "lbs aiming at jobs served"


@pytest.mark.parametrize(
    ("name", "unit", "title"),
    [("consecutive_misses", "jobs", "Consecutive misses, jobs"), ("wait_ms", "ms", "Wait, ms")],
)
def test_a_users_measure_is_titled_in_words(name, unit, title):
    declared = {"description": "", "unit": unit, "higher_is_better": False}
    assert own_measures({name: declared})[name].title == title
