import pytest

from emjs_core import InputError
from emjs_core.scenario.files import ScenarioReader
from emjs_core.scenario.network.city import build_city
from emjs_core.scenario.network.reach import options_per_job, require_few_options
from emjs_core.scenario.settings import Scenario
from emjs_core.support.limits import MAX_OPTIONS
from sweep import generate, make_env, open_sweep
from sweep.analysis.replay.stored_trial import stored_run, stored_schedule, stored_trial
from tests.support.command import emjs_without_ray

PROFILE = """\
app,mode,hardware,units,processing_ms,weight,input_mb,output_mb,deadline_ms,local_ms,local_w
see,large,gpu,2,30,2,0.2,0.01,80,70,4
see,cropped,gpu,2,20,,0.05,,,,
see,cropped,gpu,1,35,,,,,,
see,alpha,cpu,4,40,0.5,,,,,
hear,,cpu,4,10,,0.1,0.01,80,70,4
"""
OWN = ["scenario.profile=profile.csv", "scenario.servers=2"]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "profile.csv").write_text(PROFILE)
    return tmp_path


def jobs_of(app, *overrides):
    return [job for job in generate(*OWN, "workload.jobs=9", *overrides).jobs if job.app == app]


def test_a_mode_has_its_own_times_and_else_what_the_first_has():
    job = jobs_of("see")[0]
    cropped, alpha = job.modes
    assert (job.mode, job.weight, job.input_mb, job.processing_ms) == (
        "large",
        2,
        0.2,
        {"s1": {2: 30}},
    )
    assert (cropped.name, cropped.weight, cropped.input_mb) == ("cropped", 2, 0.05)
    assert cropped.processing_ms == {"s1": {1: 35, 2: 20}}
    assert (alpha.weight, alpha.input_mb, alpha.processing_ms) == (0.5, 0.2, {"s0": {4: 40}})
    assert {(job.mode, job.modes) for job in jobs_of("hear")} == {(None, ())}


def test_fewer_modes_meet_the_same_requests():
    fixed = jobs_of("see", "scenario.modes=alpha")
    assert [(job.release, job.device) for job in fixed] == [
        (j.release, j.device) for j in jobs_of("see")
    ]
    assert {(job.mode, job.weight, job.modes) for job in fixed} == {("alpha", 0.5, ())}
    [job, *_] = jobs_of("see", "scenario.modes=[alpha,cropped]", "scenario.processing_scale=2")
    assert (job.mode, job.modes[0].processing_ms) == ("cropped", {"s0": {4: 80}})


@pytest.mark.parametrize(("modes", "each"), [(None, 4), (["large", "alpha"], 2), (["alpha"], 1)])
def test_the_limit_on_allocations_counts_the_chosen_modes(here, modes, each):
    (here / "profile.csv").write_text(PROFILE[: PROFILE.index("hear")])
    scenario = Scenario(profile="profile.csv", servers=2, modes=modes)
    city = build_city(scenario, ScenarioReader().read(scenario))
    assert options_per_job(city) == each
    require_few_options(city, MAX_OPTIONS // each)
    with pytest.raises(InputError, match=f"each with {each} allocations"):
        require_few_options(city, MAX_OPTIONS // each + 1)


@pytest.mark.parametrize(
    ("old", "new", "override", "message"),
    [
        ("", "", "scenario.modes=larg", "unknown mode 'larg'. Did you mean 'large'"),
        ("hear,,", "hear,loud,", "scenario.modes=large", "leaves hear no mode. Add one of loud"),
        ("see,alpha", "see,", "seed=0", "line 5.*Name one in each"),
        ("see,alpha", "see,Large", "seed=0", "also spelt 'large'"),
    ],
)
def test_unclear_modes_are_refused(here, old, new, override, message):
    (here / "profile.csv").write_text(PROFILE.replace(old, new))
    with pytest.raises(InputError, match=message):
        generate(*OWN, override)


def test_a_generator_gives_modes_or_takes_the_profiles(here):
    (here / "own.py").write_text(
        "import emjs_core\nclass Own(emjs_core.WorkloadGenerator):\n    def generate(self, c):\n"
        "        yield c.job(app='see')\n"
        "        yield c.job(app='hear', modes=[{'name': 'x', 'processing_ms': {'gpu': {1: 3}}}])"
    )
    drawn, given = generate(*OWN, "workload.generator=own.py").jobs
    assert [mode.name for mode in drawn.modes] == ["cropped", "alpha"]
    assert given.modes[0].processing_ms == {"s1": {1: 3}}


def test_a_sweep_stores_modes_and_a_policy_has_the_environments_actions(here):
    env = make_env(*OWN, "workload.jobs=9", "objective=jobs")
    assert len(env.actions) == 1 + 3 * 3
    assert env.actions[-1] == ("s1", 2, 2)
    (here / "last.py").write_text(
        "class Last:\n    training: int = 0\n    def act(self, observation, mask):\n"
        "        assert len(mask) == 10\n        return mask.nonzero()[0][-1]"
    )
    env.reset(options={"trial": 0})
    rewards, done = [], False
    while not done:
        _, reward, done, _, _ = env.step(env.action_masks().nonzero()[0][-1])
        rewards.append(reward)
    command = ["workload.jobs=9", "jobsets=1", "objective=jobs", "algorithms=[last.py]"]
    emjs_without_ray("run", *OWN, *command, "tracking=none", "output=out", cwd=here)
    sweep = open_sweep("out")
    [outcome] = sweep.table("outcomes").to_pylist()
    assert (
        outcome["served_weight"]
        == sweep.table("results")["served_weight"][0].as_py()
        == sum(rewards)
    )
    schedule = stored_schedule(sweep, stored_run(sweep, stored_trial(sweep, "").id, None))
    by_mode = dict(zip(outcome["mode"], outcome["served_by_mode"], strict=True))
    assert by_mode["alpha"] == [each.mode for each in schedule].count("alpha") > 0
    emjs_without_ray("show", "out", cwd=here)
