import csv
import json
from dataclasses import replace

import pandas as pd
import pytest

from emjs_core import InputError, bound
from emjs_core.scenario.files import DATA
from sweep import generate, open_sweep
from sweep.analysis.measures.available import score_of
from sweep.analysis.measures.catalogue import measure_named, measures_named
from sweep.analysis.replay.stored_trial import stored_trial
from sweep.analysis.runs import load_runs
from sweep.analysis.statistics.comparison import compare_sweeps
from sweep.analysis.statistics.means import differences_of
from sweep.optimize.goal import Goal
from sweep.optimize.space import Space
from sweep.report.figures.style import styled
from sweep.report.page.answer import answer_of
from sweep.report.page.sections import items
from sweep.tracking.entries import entries
from tests.support.command import assert_same_tables, emjs_here
from tests.support.trials import swept_here

SMALL = ["workload.jobs=30", "jobsets=2", "algorithms=[lbs,lhjs]"]
NOISY = ["execution=noisy", "execution.draws=3"]
WEIGHTS = {"resnet101": "2.5", "vgg16": "4"}
OWN = """
from emjs_core import OfflineAlgorithm

class Own(OfflineAlgorithm):
    objective: str = "jobs"

    def solve(self, context):
        context.details["radio_w"] = context.jobset.jobs[0].upload_w
        return []
"""


def profile_with(weights, path):
    with (DATA / "profile.csv").open() as file:
        rows = [row | {"weight": weights.get(row["app"], "")} for row in csv.DictReader(file)]
    pd.DataFrame(rows).to_csv(path, index=False)
    return f"scenario.profile={path}"


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    return [*SMALL, profile_with(WEIGHTS, tmp_path_factory.mktemp("profile") / "profile.csv")]


@pytest.fixture(scope="module")
def both(tmp_path_factory, settings):
    return swept_here(tmp_path_factory.mktemp("both"), *settings, *NOISY, "objective=energy,jobs")


def test_a_ratio_is_the_weight_served_over_its_own_bound(both):
    runs = load_runs(both).ok
    assert len(both.table("trials")) == 2
    jobs = both.query("SELECT * FROM assignments JOIN jobs USING (trial_id, job)").to_pandas()
    for run in runs[runs["objective"] == "jobs"].itertuples():
        own = jobs.query("trial_id == @run.trial_id and params == @run.params")
        weight = sum(float(WEIGHTS.get(app, 1)) for app in own["app"])
        upper = bound(stored_trial(both, run.trial_id).jobset, objective="jobs").upper_mj
        assert (run.served_weight, run.bound_weight, run.ratio) == (weight, upper, weight / upper)
        assert run.saved_energy_mj == pytest.approx(own["saving_mj"].sum())
    drawn = both.query(
        "SELECT * FROM executions JOIN results USING (trial_id, algorithm, params) "
        "WHERE params ->> '$.\"plan.objective\"' = 'jobs'"
    ).to_pandas()
    assert len(drawn) == 12
    assert (drawn["realized_ratio"] == drawn["realized_weight"] / drawn["bound_weight"]).all()
    assert drawn["realized_weight"].between(drawn["on_time"], drawn["served_weight"]).all()
    for table, energy in (("steps", "value_mj"), ("samples", "saved_energy_mj")):
        rows = both.table(table).to_pandas()
        assert (rows[energy].isna() == rows["params"].str.contains("objective")).all()


def test_growing_and_merging_equal_running_at_once(both, settings, tmp_path, capsys):
    swept_here(tmp_path / "grown", *settings)
    swept_here(tmp_path / "grown", *settings, "objective=jobs")
    grown = swept_here(tmp_path / "grown", *settings, *NOISY, "objective=energy,jobs")
    assert_same_tables(grown, both)
    emjs_here("merge", tmp_path / "grown", both.folder.root, "-o", tmp_path / "m", capsys=capsys)
    assert_same_tables(open_sweep(tmp_path / "m"), both)


def test_ratios_are_paired_only_within_an_objective(both):
    runs = load_runs(both)

    def pairs(name):
        found = differences_of(replace(runs, observations=runs.ok), measure_named(name))
        return [(each.reference, list(each.table["algorithm"])) for each in found]

    jobs = ["lbs objective=jobs", "lhjs objective=jobs"]
    assert pairs("ratio") == [("lbs", ["lhjs"]), (jobs[0], jobs[1:])]
    assert pairs("served_share") == [("lbs", ["lhjs", *reversed(jobs)])]
    named = {entry.name: entry.params.get("objective") for entry in entries(runs, False)}
    assert named == {"lbs": None, "lhjs": None} | dict.fromkeys(jobs, "jobs")


def test_compare_gives_no_difference_of_ratios_between_objectives(both, settings, tmp_path):
    tables = compare_sweeps(swept_here(tmp_path, *settings), both)
    rows = tables[""].set_index("B")
    assert rows.loc["lbs", "ratio B-A, points"].startswith("+0.0")
    assert not any(map(str.isdigit, rows.loc["lbs objective=jobs", "ratio B-A, points"]))
    assert any(map(str.isdigit, rows.loc["lbs objective=jobs", "served B-A, points"]))


def test_the_report_shows_each_objective_by_itself(both):
    runs = load_runs(both)
    assert score_of(runs.by_objective()["jobs"].ok).title == "Served, % of the LP bound"
    with styled():
        _, *shown = (item for item in items(both, runs, measures_named(["ratio"])) if item.in_page)
    for item in shown:
        if item.name == "service":  # Shares of requests mean the same under both objectives.
            assert {"lbs", "lbs objective=jobs"} <= set(item.content["algorithm"])
        elif isinstance(item.content, pd.DataFrame):
            for label in item.content.get("algorithm", ()):
                assert ("objective=jobs" in label) == item.name.endswith("_for_jobs")
        elif item.name.endswith("_for_jobs"):
            assert "Saved" not in item.content.get_xlabel() + item.content.get_ylabel()
    assert {"step_values_for_jobs", "samples_for_jobs"} <= {item.name for item in shown}


@pytest.mark.parametrize("execution", [[], NOISY])
def test_without_a_bound_the_answer_for_jobs_ranks_by_the_share_served(execution, tmp_path):
    crowded = "workload.jobs=80", "jobsets=2", "algorithms=[lbs,nearest]", "lp.bound=false"
    runs = load_runs(swept_here(tmp_path, *crowded, *execution, "objective=jobs"))
    rows = runs.executed if execution else runs.ok
    served = 100 * (rows["requests_served"] / rows["requests"]).groupby(rows["label"]).mean()
    sentences, [table] = answer_of(runs)
    assert sentences[0].startswith(served.idxmax())
    assert f"{served.max():.1f} % of requests" in sentences[0]
    assert list(table.content.iloc[:, 1]) == pytest.approx(sorted(served, reverse=True))


def test_a_search_refuses_to_choose_an_objective_by_its_ratio():
    space = Space(["objective=energy,jobs", "algorithms=[lbs]", "workload.jobs=10"])
    with pytest.raises(InputError, match="another bound under each objective"):
        space.check(Goal("ratio", maximize=True))
    space.check(Goal("served_share", maximize=True))


def test_an_algorithm_keeps_its_own_parameter_named_objective(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    given = ["workload.jobs=5", "jobsets=1", f"algorithms=[{tmp_path / 'own.py'}]"]
    runs = load_runs(swept_here(tmp_path / "out", *given, "objective=energy,jobs")).ok
    assert list(runs["label"]) == ["own", "own plan.objective=jobs"]
    assert list(runs["details.radio_w"]) == [2.08, 0]


def test_the_commands_take_an_objective(tmp_path, capsys):
    jobset, schedule = tmp_path / "jobset.json", tmp_path / "schedule.json"
    generate("workload.jobs=10", "scenario.upload_w=1000").save(jobset)

    def run(*arguments):
        status, output, _ = emjs_here(*arguments, "--objective", "jobs", capsys=capsys)
        assert status == 0
        return output

    solved = json.loads(run("solve", jobset, "-a", "lbs", "-o", schedule, "--json"))
    assert solved["saved_energy_mj"] < 0 < solved["served_weight"]
    assert json.loads(run("bound", jobset, "--json"))["upper_weight"] >= solved["served_weight"]
    assert "serves a weight of" in run("check", jobset, schedule)
    executed = json.loads(run("execute", jobset, schedule, "--actual", jobset, "--json"))
    assert executed["measures"]["served_share"] == solved["served_weight"] / 10
    run("show", jobset, schedule, "-o", tmp_path / "a.png")


@pytest.mark.parametrize("weight", ["0", "-1", "1e9"])
def test_a_weight_out_of_range_is_named_and_not_used(tmp_path, capsys, weight):
    """A released profile may have such a column, with another meaning, so it is not refused."""
    jobset = generate(profile_with({"vgg16": weight}, tmp_path / "profile.csv"))
    assert {job.weight for job in jobset.jobs} == {None}
    warning = capsys.readouterr().err
    assert "every weight is taken as 1" in warning
    assert f"column 'weight': '{weight}' should " in warning
