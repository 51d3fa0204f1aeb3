from pathlib import Path

import pytest

from emjs_core import InputError
from sweep import generate, open_sweep
from sweep.analysis.replay.stored_trial import stored_trial
from sweep.config.grid import expand
from sweep.plan.trials import Plan
from tests.support.command import emjs_without_ray

LOG = "time,app,input_mb\n5,vgg16,0.5\n5.25,surf3d,0.37\n6.001,,1.1\n"
FROM_LOG = "workload.arrivals=log.csv"


@pytest.fixture
def jobs_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def jobs_of(text, *overrides):
        Path("log.csv").write_text(text)
        return generate(FROM_LOG, *overrides).jobs

    return jobs_of


def test_a_log_gives_times_applications_and_sizes(jobs_of):
    jobs = jobs_of(LOG)
    assert [(job.release, job.input_mb) for job in jobs] == [(1, 0.5), (251, 0.37), (1002, 1.1)]
    assert (jobs[0].app, jobs[1].app, jobs[1].output_mb) == ("vgg16", "surf3d", 0.185)
    assert jobs[2].app != "surf3d"
    assert len(jobs_of(LOG, "workload.duration_s=1")) == 2


@pytest.mark.parametrize(
    "text",
    [
        "Requests\nTime (ms);Application;Size (kB)\n1001;;1100\n0;vgg16;500\n250;surf3d;370\n",
        "timestamp,id,app,bytes\n2026-03-01T10:00:00Z,1,vgg16,500000\n"
        "2026-03-01T10:00:00.25Z,2,surf3d,370000\n2026-03-01T10:00:01.001Z,3,,1100000\n",
        "time,app,mb\n23:59:59.5,vgg16,0.5\n23:59:59.75,surf3d,0.37\n00:00:00.501,,1.1\n",
        "date,time,app,mb\n2026-03-01,23:59:59.5,vgg16,0.5\n"
        "2026-03-01,23:59:59.75,surf3d,0.37\n2026-03-02,00:00:00.501,,1.1\n",
    ],
)
def test_a_log_saved_another_way_gives_the_same_jobs(jobs_of, text):
    assert jobs_of(text) == jobs_of(LOG)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time\n", "lists no request"),
        ("time,app\n0,vgg61\n", "line 2, column 'app'.*Did you mean 'vgg16'"),
        ("time,device\n0,phone\n", "is not a device of the trace"),
        ("time,app,input_mb\n0,surf3d,1\n", "outside surf3d's inputs, 0.14 to 0.6 MB"),
        ("time,input_mb\n0,9\n", "outside every application's"),
        ("time,size\n0,1\n", "has no unit"),
        ("time\n0\n400\n", "The most that fits is workload.duration_s=179.87"),
    ],
)
def test_a_log_that_cannot_be_followed_is_refused(jobs_of, text, message):
    with pytest.raises(InputError, match=message):
        jobs_of(text)


def test_the_traces_unit_of_time_is_not_the_logs(jobs_of):
    Path("cars.csv").write_text("frame,id,x,y\n0,a,0,0\n100,a,400,0\n0,b,0,9\n100,b,400,9\n")
    jobs = jobs_of(LOG, "scenario.trace=cars.csv", "scenario.time_unit=0.5")
    assert [job.release for job in jobs] == [1, 251, 1002]


def test_a_log_that_names_devices_must_be_on_the_traces_clock(jobs_of):
    with pytest.raises(InputError, match="It begins at 0 s, and the trace is used from 120"):
        jobs_of(f"time,device\n0,{jobs_of(LOG)[0].device}\n")


def test_the_logs_content_decides_ids_but_not_seeds(jobs_of):
    trials = []
    for text in (LOG, LOG + "7,,\n"):
        jobs_of(text)
        plan = Plan(expand([FROM_LOG]))
        assert (len(plan.points), plan.users_files()) == (1, ["log.csv"])
        trials.append(next(plan.trials())[0])
    assert trials[0].id != trials[1].id
    assert trials[0].seed == trials[1].seed


def test_a_sweep_keeps_its_log_and_reports_unserved_arrivals(jobs_of, tmp_path):
    Path("log.csv").write_text("time\n0\n0.01\n0.02\n0.5\n")
    Path("users.csv").write_text("x,y\n500,0\n520,0\n")
    own = [FROM_LOG, "scenario.trace=users.csv", "scenario.access_points=1"]
    quick = ["jobsets=1", "algorithms=[lbs]", "tracking=none", "cluster.workers=1"]
    assert (
        "1 of 4 arrivals"
        in emjs_without_ray("run", *own, *quick, "output=out", cwd=tmp_path).stdout
    )
    jobset, sweep = generate(*own), open_sweep("out")
    assert sweep.table("trials")["unserved_arrivals"].to_pylist() == [1]
    Path("log.csv").unlink()
    assert stored_trial(sweep, "").jobset == jobset


@pytest.mark.parametrize(("heading", "doubted"), [("status", False), ("volume", True)])
def test_a_web_logs_status_is_not_suspected_of_counting_requests(tmp_path, heading, doubted):
    rows = [f"{second},{app},200\n" for second in range(4) for app in ("vgg16", "surf3d")]
    (tmp_path / "log.csv").write_text(f"time_s,app,{heading}\n{''.join(rows)}")
    said = emjs_without_ray("inspect", FROM_LOG, cwd=tmp_path).stderr
    assert ("may count them" in said) == doubted
