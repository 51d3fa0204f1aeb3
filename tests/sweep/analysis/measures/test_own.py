"""Users' own measures, from the config to the views."""

import json
import shutil
import zipfile

import numpy as np
import pytest

from sweep import open_sweep
from sweep.analysis.measures.catalogue import CATALOGUE
from sweep.analysis.measures.own import own_in
from sweep.analysis.runs import load_runs
from sweep.analysis.summary import failures
from sweep.cluster.upload import pack
from sweep.config.grid import expand
from sweep.console.formats import with_margin
from sweep.plan.trials import Plan
from sweep.report.page.choice import Choice, chosen
from sweep.store.tables.schema import SCHEMAS
from sweep.store.tables.segments import write_segment
from sweep.tracking.entries import entries
from tests.support.command import QUICK, assert_same_tables, emjs_without_ray
from tests.support.measures import values_of, write_measure

NOISY = [*QUICK, "jobsets=2", "execution=noisy", "execution.draws=3"]
SWEEP = [*NOISY, "algorithms=[lbs,logged.py]"]
SERVED = "return jobs['served'].mean()"
LOGGED = """
import emjs_core


class Logged(emjs_core.OfflineAlgorithm):
    def solve(self, context):
        with open("solved", "a") as log:
            log.write("x")
        return []
"""
TWINS = {
    "served_share": SERVED,
    "on_time_share": "return jobs['on_time'].mean()",
    "latency_mean_ms": "return jobs['latency_ms'].mean()",
    "no_device_share": "return (jobs['cause'] == 'no_device').mean()",
    "too_late_share": "return (jobs['cause'] == 'too_late').mean()",
}


def run(folder, *overrides, status=0, output="out"):
    return emjs_without_ray("run", *overrides, f"output={output}", cwd=folder, status=status)


def observed(folder):
    rows = load_runs(open_sweep(folder)).observations
    return rows.assign(**{name: own.compute(rows) for name, own in own_in(rows).items()})


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("measured")
    (folder / "logged.py").write_text(LOGGED)
    write_measure(folder, "mine", SERVED, "fraction")
    run(folder, *SWEEP, output="plain")
    run(folder, *SWEEP, "measures=[mine.py]")
    return folder


@pytest.fixture
def here(swept, tmp_path):
    return shutil.copytree(swept, tmp_path / "here")


def test_the_summary_gives_it_an_interval(swept):
    served = open_sweep(swept / "out").measure("mine").to_pylist()[0]
    printed = emjs_without_ray("status", "out", cwd=swept).stdout
    text = with_margin(*(100 * served[end] for end in ("mean", "low", "high")))
    # The built-in served share has the same values, so they stand twice in the row.
    assert max(line.count(text) for line in printed.splitlines()) == 2


@pytest.mark.parametrize("more", [[], ["execution.down_servers=1", "objective=jobs"]])
def test_the_frame_counts_what_the_built_in_measures_count(tmp_path, more):
    files = [write_measure(tmp_path, f"my_{name}", body) for name, body in TWINS.items()]
    files.append(write_measure(tmp_path, "saving", "return jobs['saving_mj'].sum()"))
    files.append(write_measure(tmp_path, "sent", "return jobs['server'].count()"))
    traffic = "workload.rate_per_s=20000", "workload.duration_s=0.04", "workload.warm_up_s=0,0.01"
    overrides = "tracking=none", "jobsets=1", "lp.bound=false", "algorithms=[lbs,adaptive]"
    noise = "execution=noisy", "execution.draws=2", "execution.processing_cv=0.5"
    run(
        tmp_path,
        *overrides,
        *traffic,
        *noise,
        *more,
        "params.adaptive.training=0",
        f"measures=[{','.join(files)}]",
    )
    rows = observed(tmp_path / "out")
    assert len(rows) == 8
    assert rows["my_no_device_share"].min() > 0
    for name in TWINS:
        built_in = CATALOGUE[name].compute(rows)
        np.testing.assert_allclose(rows[f"my_{name}"], built_in, equal_nan=False)
    whole = rows[rows["workload.warm_up_s"] == 0]
    energy = whole["realized_energy_mj"].fillna(whole["saved_energy_mj"])
    np.testing.assert_allclose(whole["saving"], energy, equal_nan=False)
    offloaded = (whole["on_time"] + whole["local"] + whole["missed"]).fillna(
        whole["offloaded_jobs"]
    )
    np.testing.assert_allclose(whole["sent"], offloaded, equal_nan=False)


def test_each_job_has_its_server_on_the_plan_and_on_both_paths_of_execution(tmp_path):
    body = "texts = (jobs['job'] + ' ' + jobs['server']).dropna()\n"
    body += "return sum(sum(text.encode()) ** 2 for text in texts)"
    file = write_measure(tmp_path, "placed", body)
    starts = "execution.start=planned,ready"
    run(tmp_path, *NOISY, "jobsets=1", "algorithms=[lhjs]", starts, f"measures=[{file}]")
    sweep = open_sweep(tmp_path / "out")
    placed = sweep.query("SELECT job || ' ' || server AS text FROM assignments")["text"].to_pylist()
    expected = sum(sum(text.encode()) ** 2 for text in placed)
    assert list(values_of(sweep, "placed")["value"]) == [expected] * 7


def test_a_sweep_with_no_measure_stores_nothing_of_them(swept):
    assert not (swept / "plain/measures").exists()
    assert "measures" not in open_sweep(swept / "plain").manifest


def test_adding_a_measure_runs_no_algorithm_again(here):
    solved = (here / "solved").read_text()
    run(here, *SWEEP, "measures=[mine.py]", output="plain")
    assert (here / "solved").read_text() == solved
    assert_same_tables(open_sweep(here / "plain"), open_sweep(here / "out"))
    assert "0 to run" in run(here, *SWEEP, "measures=[mine.py]", output="plain").stderr


def test_a_measure_can_be_added_for_an_algorithm_that_reacts(here):
    reacting = *NOISY, "algorithms=[adaptive]", "params.adaptive.training=0"
    run(here, *reacting, output="later")
    for output in ("later", "at_once"):
        run(here, *reacting, "measures=[mine.py]", output=output)
    assert_same_tables(open_sweep(here / "later"), open_sweep(here / "at_once"))


def test_editing_a_measure_replaces_just_its_values(here):
    write_measure(here, "other", "open('measured', 'a').write('x')\nreturn 1")
    run(here, *SWEEP, "measures=[mine.py,other.py]")
    logs = [(here / name).read_text() for name in ("solved", "measured")]
    write_measure(here, "mine", "return 7")
    assert (
        "mine has changed: its 16 stale" in run(here, *SWEEP, "measures=[mine.py,other.py]").stderr
    )
    assert [(here / name).read_text() for name in ("solved", "measured")] == logs
    assert list(values_of(open_sweep(here / "out"), "mine")["value"]) == [7] * 16


def test_values_are_stale_from_the_moment_the_manifest_names_another_version(here):
    manifest = json.loads((here / "out/manifest.json").read_text())
    manifest["measures"]["mine"]["version"] = "edited"
    (here / "out/manifest.json").write_text(json.dumps(manifest))
    assert "mine has no value for 8 of 8" in emjs_without_ray("status", "out", cwd=here).stdout


def test_editing_an_algorithm_drops_the_values_of_its_runs(here):
    (here / "logged.py").write_text(LOGGED + "# edited\n")
    run(here, *SWEEP)
    assert set(values_of(open_sweep(here / "out"), "mine")["algorithm"]) == {"lbs"}
    run(here, *SWEEP, "measures=[mine.py]")
    assert len(values_of(open_sweep(here / "out"), "mine")) == 16


@pytest.mark.parametrize("last_written", ["outcomes", "measures"])
def test_a_cut_save_is_completed(here, swept, last_written):
    sweep = open_sweep(here / "out")
    rows = {name: sweep.table(name) for name in SCHEMAS}
    first = rows["trials"]["trial_id"][0].as_py()
    half = {n: t.filter(np.array(t["trial_id"]) == first) for n, t in rows.items()}
    write_segment(sweep.folder, "part-00000.parquet", half)
    order = list(SCHEMAS)[: list(SCHEMAS).index(last_written) + 1]
    write_segment(sweep.folder, "part-00000.parquet", rows, order)
    run(here, *SWEEP, "measures=[mine.py]")
    assert_same_tables(open_sweep(here / "out"), open_sweep(swept / "out"))


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("'many'", "not a value of the type str"),
        ("float('nan')", "finite number, not nan"),
    ],
)
def test_a_failure_costs_only_its_own_values_and_is_told(here, failure, cause):
    body = f"return 1 if jobs['served'].any() or os.path.exists('mended') else {failure}"
    both = *SWEEP, f"measures=[{write_measure(here, 'frail', body)},mine.py]"
    printed = run(here, *both, status=1).stdout
    assert "frail has no value for 4 of 8 runs or their executions, under logged" in printed
    assert "logged (measure frail)" in printed
    assert cause in printed
    renamed, _ = chosen(load_runs(open_sweep(here / "out")), Choice(labels=["logged=Mine"]))
    assert list(failures(renamed)["algorithm"]) == ["Mine (measure frail)"]
    rows = observed(here / "out")
    assert rows["mine"].notna().all()
    assert list(rows["frail"].isna()) == list(rows["algorithm"] == "logged")
    run(here, *SWEEP, "measures=[mine.py]")
    (here / "mended").touch()
    run(here, *both, "retry_failed=true")
    assert list(values_of(open_sweep(here / "out"), "frail")["value"]) == [1] * 16


def test_one_failed_draw_leaves_its_run_no_mean(here):
    body = "log = open('calls', 'a')\nlog.write('x')\nreturn 1 / (log.tell() != 2)"
    run(here, *SWEEP, f"measures=[{write_measure(here, 'frail', body)}]", status=1)
    assert observed(here / "out")["frail"].isna().sum() == 1


def test_every_view_has_it(here):
    def printed(*arguments):
        return emjs_without_ray(*arguments, cwd=here).stdout

    assert "mine %" in printed("status", "out")
    assert "Paired differences of mine" in printed("status", "out", "--measure", "mine")
    assert "mine B-A, points" in printed("compare", "out", "out")
    listed = json.loads(printed("measures", "out", "--json"))[-1]
    assert (listed["name"], listed["unit"], listed["better"]) == ("mine", "fraction", "higher")
    sweep = open_sweep(here / "out")
    summary = sweep.summary().to_pandas()
    np.testing.assert_allclose(summary["mine"], summary["served_share"], equal_nan=False)
    logged = next(entries(load_runs(sweep), per_trial=False)).metrics
    for name in ("{}_mean", "planned.{}_mean"):
        assert logged[name.format("mine")] == pytest.approx(logged[name.format("served_share")])


def test_two_versions_are_neither_compared_nor_merged(here):
    write_measure(here, "mine", "return 7")
    run(here, *SWEEP, "measures=[mine.py]", output="plain")
    compared = emjs_without_ray("compare", "out", "plain", cwd=here)
    assert "mine is left out: the sweeps have different versions" in compared.stderr
    emjs_without_ray("compare", "out", "plain", "--measure", "mine", cwd=here, status=2)
    merged = emjs_without_ray("merge", "out", "plain", "-o", "both", cwd=here, status=2)
    assert "the version of the measure mine" in merged.stderr


def test_a_merge_has_each_value_once(here):
    emjs_without_ray("merge", "plain", "out", "-o", "both", cwd=here)
    emjs_without_ray("merge", "both", "out", "-o", "again", cwd=here)
    assert_same_tables(open_sweep(here / "again"), open_sweep(here / "out"))
    assert "0 to run" in run(here, *SWEEP, "measures=[mine.py]", output="again").stderr


def test_its_file_is_submitted(here, monkeypatch):
    monkeypatch.chdir(here)
    pack(Plan(expand([*SWEEP, "measures=[mine.py:Own]"])), None, here / "upload.zip")
    assert "mine.py" in zipfile.ZipFile(here / "upload.zip").namelist()


def search(folder, *goal, status=0):
    overrides = *QUICK, "jobsets=2", "algorithms=logged.py,lbs", "measures=[mine.py,frail.py]"
    done = emjs_without_ray(
        "optimize", *overrides, *goal, "output=search", "--json", cwd=folder, status=status
    )
    return json.loads(done.stdout)


def test_a_search_follows_it_and_trusts_no_point_where_it_failed(here):
    write_measure(here, "frail", "return 1 / int(jobs['served'].any())")
    assert search(here, "--maximize", "mine")["best"] == {"algorithms": "lbs"}
    assert search(here, "--minimize", "mine")["best"] == {"algorithms": "logged.py"}
    for required, status in (("mine>=0.01", 0), ("frail>=0", 1)):
        found = search(here, "--minimize", "mine", "--require", required, status=status)
        assert found["best"] == {"algorithms": "lbs"}


@pytest.mark.parametrize("name", ["ratio", "energy", "label", "seed", "ratio_low", "a.b"])
def test_a_name_that_is_taken_is_refused(tmp_path, name):
    file = write_measure(tmp_path, name, SERVED)
    assert "named after its file" in run(tmp_path, *QUICK, f"measures=[{file}]", status=2).stderr
    assert not (tmp_path / "out").exists()


def test_reports_and_a_sweeps_frames_have_it(here):
    emjs_without_ray("report", "out", "--measure", "mine", cwd=here)
    for table in ("summary", "service"):
        assert "mine %" in (here / f"out/report/tables/{table}.csv").read_text()
    sweep = open_sweep(here / "out")
    own, built_in = (sweep.measure(name)["mean"].to_pylist() for name in ("mine", "served_share"))
    assert own == pytest.approx(built_in)
    write_measure(here, "frail", "return 1")
    search(here, "--maximize", "mine", "--require", "frail>=0.5")
    emjs_without_ray("report", "search", cwd=here)
    assert "frail at least 0.5" in (here / "search/report.html").read_text()
