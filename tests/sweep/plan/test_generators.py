import json
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emjs_core
from emjs_core import InputError, load_jobset
from emjs_core.algorithms.margins import Margin
from emjs_core.algorithms.planning import Planning
from emjs_core.scenario.workloads import context as contexts
from sweep import generate, make_env, open_sweep
from sweep.plan.identity import jobset_digest
from tests.support.command import assert_same_tables, emjs_without_ray

BURSTS = """
import emjs_core


class Bursts(emjs_core.WorkloadGenerator):
    gap_ms: float = 2.0

    def generate(self, context):
        for i in range(12):
            yield context.job(
                release_ms=i * self.gap_ms, app="vgg16", deadline_ms=90, tags={"tier": i % 2}
            )
"""
SWEEP = ["workload.generator=bursts.py", "jobsets=2", "tracking=none", "output=out"]


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bursts.py").write_text(BURSTS)
    return tmp_path


def generated(folder, body, *overrides):
    lines = "".join(f"        {line}\n" for line in body.splitlines())
    head = "import emjs_core\nclass Own(emjs_core.WorkloadGenerator):\n"
    (folder / "own.py").write_text(f"{head}    def generate(self, context):\n{lines}")
    return generate(f"workload.generator={folder / 'own.py'}", *overrides)


def test_what_is_not_given_comes_from_the_profile(here):
    jobs = generate("workload.generator=bursts.py", "workload.params.gap_ms=4").jobs
    assert [job.release for job in jobs] == list(range(1, 48, 4))
    assert {job.deadline - job.release + 1 for job in jobs} == {90}
    assert len({job.device for job in jobs}) == 12
    assert all(job.windows and job.processing_ms and job.local_ms == 80 for job in jobs)
    assert [job.tags for job in jobs[:2]] == [{"tier": 0}, {"tier": 1}]


def test_any_field_can_be_given(here):
    body = """
yield context.job(id="a", release=5, deadline=50, input_mb=0.3, weight=2, processing_ms=7)
yield context.job(processing_ms={"rtx3090": {8: 3.0}, "s0": {}})
yield context.job(app="own", deadline_ms=9, input_mb=1, output_mb=1, local_ms=5, local_w=1,
                  processing_ms={}, windows=[], device="mine")"""
    jobset = generated(here, body)
    a, b, c = jobset.jobs
    assert (a.id, a.release, a.deadline, a.input_mb, a.weight) == ("a", 5, 50, 0.3, 2)
    assert a.processing_ms == {server.id: {server.units: 7} for server in jobset.servers}
    fast = {server.id for server in jobset.servers if server.hardware == "rtx3090"}
    assert {name for name, times in b.processing_ms.items() if times} == fast - {"s0"} != set()
    assert (c.app, c.device, c.windows, c.deadline - c.release) == ("own", "mine", (), 8)


@settings(max_examples=10)
@given(
    st.lists(st.tuples(st.integers(0, 300), st.integers(1, 150), st.integers(0, 2)), max_size=25)
)
def test_a_device_has_one_job_at_a_time_in_whatever_order_they_come(tmp_path_factory, requests):
    body = f"""
for release, deadline, device in {requests}:
    yield context.job(release_ms=release, deadline_ms=deadline, device=context.devices[device])"""
    jobs = generated(tmp_path_factory.getbasetemp(), body).jobs
    assert bool(jobs) == bool(requests)
    for a in jobs:
        others = [b for b in jobs if b.device == a.device and b.id != a.id]
        assert all(b.deadline < a.release or a.deadline < b.release for b in others)


def test_jobs_that_outlast_the_window_still_lie_in_the_trace(here):
    body = "for s in range(170):\n    yield context.job(release_ms=1000 * s)"
    assert len(generated(here, body).jobs) == 170
    with pytest.raises(InputError, match=r"own\.py: its jobs last 500.* the trace runs from"):
        generated(here, "yield context.job(release_ms=500_000)")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("yield context.job(input_mb=-1)", r"own\.py, line 4: job 'j0': input_mb: should be"),
        ("yield context.job(release_ms=-1)", "job 'j0': release_ms: should be a number from 0"),
        ("yield context.job(deadline_ms='soon')", "job 'j0': deadline_ms: should be a number"),
        ("yield context.job(app='vg16')", "job 'j0': app: unknown application 'vg16'.*'vgg16'"),
        ("yield context.job(device='none')", "job 'j0': device: unknown device"),
        ("yield context.job(priority=1)", "job 'j0': unknown key 'priority'"),
        ("yield context.job(tags={'a': [1]})", "job 'j0': tags: a should be a string or a"),
        ("yield context.job(processing_ms={'x': {1: 2}})", r"'j0'\).processing_ms: unknown server"),
        ("yield context.job().model_copy(update={'local_ms': -1})", "job 'j0': local_ms"),
        ("yield {'id': 'a'}", r"own\.py: job 0 should come from context\.job"),
        ("job = context.job()\nyield from [job, job]", "j0"),
        ("while True: yield context.job()", r"own\.py, line 4: .* the limit of 30\."),
        ("return None", "should yield jobs"),
        ("yield 1 / 0", r"own\.py, line 4: ZeroDivisionError"),
    ],
)
def test_a_bad_job_is_named_with_its_file_and_field(here, monkeypatch, body, message):
    monkeypatch.setattr(contexts, "MAX_JOBS", 30)
    with pytest.raises(InputError, match=message):
        generated(here, body)


@pytest.mark.parametrize(
    ("edit", "override", "message"),
    [
        ("i * self.gap_ms,", "workload.params.gap=1", "Did you mean 'gap_ms'"),
        ("i * self.gap_ms,", "workload.jobs=5", "workload.jobs has no effect"),
        ("i * self.gap_ms,", "workload=poisson", "each say when jobs arrive"),
        ("i * self.gap_ms,", "workload.duration_s=0.01", "comes after workload.duration_s"),
        ("__import__('random').random() * 99,", "seed=1", "from context.rng"),
        ("__import__('time').sleep(600),", "limits.time_s=0.2", "line 11: stopped at the time"),
    ],
)
def test_a_sweep_refuses_before_it_begins(here, edit, override, message):
    (here / "bursts.py").write_text(BURSTS.replace("i * self.gap_ms,", edit))
    assert message in emjs_without_ray("run", *SWEEP, override, cwd=here, status=2).stderr


def test_a_file_that_a_plug_in_cannot_open_is_named_with_the_line_that_opens_it(here):
    opening = "\n    def __post_init__(self):\n        open('absent.npz')\n"
    (here / "bursts.py").write_text(BURSTS + opening)
    with pytest.raises(InputError, match=r"bursts\.py, line 15: cannot be set up.*absent\.npz"):
        generate("workload.generator=bursts.py")


def test_tags_survive_margins_objectives_and_files_and_change_the_hash(here):
    jobset = generate("workload.generator=bursts.py")
    tags = [job.tags for job in jobset.jobs]
    copy = Planning(Margin(stretch=0.1, slack_ms=3), "jobs").copy_of(jobset)
    assert [job.tags for job in copy.jobs] == tags
    jobset.save("tagged.json")
    assert json.loads((here / "tagged.json").read_text())["version"] == 3
    assert load_jobset("tagged.json") == jobset
    jobs = [dict(job) | {"tags": {}} for job in jobset.jobs]
    plain = emjs_core.Jobset(**dict(jobset.network), jobs=jobs)
    assert plain.version == 1
    assert (
        jobset_digest(plain) != jobset_digest(jobset) == jobset_digest(load_jobset("tagged.json"))
    )


def test_parameters_are_axes_and_an_edit_recomputes_only_that_generators_trials(here):
    (here / "other.py").write_text(BURSTS)
    command = ["run", *SWEEP, "algorithms=[lbs,priced]", "params.priced.training=2"]
    command += ["execution=noisy", "execution.draws=2", "execution.position_error_m=5"]
    axis = "workload.params.gap_ms=1,4"
    emjs_without_ray(*command, axis, cwd=here)
    means = open_sweep("out").measure("ratio", by="workload.params.gap_ms")
    assert set(means["workload.params.gap_ms"].to_pylist()) == {1, 4}
    emjs_without_ray(*command, "workload.generator=other.py", cwd=here)
    assert "0 to run" in emjs_without_ray(*command, "workload.params.gap_ms=1.0", cwd=here).stderr
    sql = "SELECT DISTINCT (tags->>'tier')::INT AS tier FROM jobs ORDER BY tier"
    assert open_sweep("out").query(sql)["tier"].to_pylist() == [0, 1]
    shutil.copytree("out", "before")

    (here / "bursts.py").write_text(BURSTS.replace("range(12)", "range(9)"))
    messages = emjs_without_ray(*command, axis, cwd=here).stderr
    assert "bursts has changed: its 8 stale results" in messages
    emjs_without_ray(*command, axis, "output=fresh", cwd=here)
    emjs_without_ray(*command, "workload.generator=other.py", "output=other", cwd=here)
    emjs_without_ray("merge", "fresh", "other", "-o", "merged", cwd=here)
    assert_same_tables(open_sweep("out"), open_sweep("merged"))
    refusal = emjs_without_ray("merge", "before", "fresh", "-o", "no", cwd=here, status=2).stderr
    assert "the version of bursts" in refusal

    (here / "bursts.py").unlink()
    (here / "other.py").unlink()
    emjs_without_ray("show", "merged", "-a", "lbs", "--draw", "1", cwd=here)


def test_a_parameter_can_be_searched(here):
    ranged = ["algorithms=[lbs]", "workload.params.gap_ms=interval(0,50)", "--budget", "3"]
    done = emjs_without_ray("optimize", *SWEEP, *ranged, "--maximize", "ratio", "--json", cwd=here)
    assert "workload.params.gap_ms" in json.dumps(json.loads(done.stdout)["best"])


def test_networks_meet_the_same_jobs_under_common_jobs(here):
    small, large = (
        generate("workload.generator=bursts.py", "common_jobs=true", f"scenario.servers={servers}")
        for servers in (6, 12)
    )
    assert [(j.device, j.input_mb) for j in small.jobs] == [
        (j.device, j.input_mb) for j in large.jobs
    ]


def test_the_environment_plays_a_generators_jobs(here):
    env = make_env("workload.generator=bursts.py")
    env.reset(seed=0)
    ends = [env.step(0)[2] for _ in range(12)]
    assert ends == [False] * 11 + [True]
