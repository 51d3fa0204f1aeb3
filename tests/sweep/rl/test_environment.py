import copy
import os
import pickle
import subprocess
import sys
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from emjs_core import InputError
from sweep import generate, make_env, open_sweep
from sweep.analysis.measures.single import values_in
from sweep.analysis.runs import load_runs
from sweep.plan.identity import EPISODE_SEEDS
from sweep.rl import ID
from tests.support.command import emjs_without_ray
from tests.support.jobsets import ROOT

SMALL = ["workload.jobs=50", "execution=noisy", "execution.down_servers=1"]
LINEAR = """
import numpy as np
class Linear:
    weights: str = "weights.npy"
    def __post_init__(self):
        self.w = np.load(self.weights)
    def act(self, observation, mask):
        scores = np.append(0, observation[6:].reshape(-1, len(self.w)) @ self.w)
        return np.where(mask, scores, -np.inf).argmax()
"""


def play(env, choose, **reset):
    observation, info = env.reset(**reset)
    rewards, done = [], False
    while not done:
        assert (env.action_masks() == info["action_mask"]).all()
        observation, reward, done, _, info = env.step(choose(observation, info["action_mask"]))
        assert observation in env.observation_space
        rewards.append(reward)
    return rewards, info["measures"]


def last_fitting(_, mask):
    return mask.nonzero()[0][-1]


def test_gymnasium_accepts_it_alone_and_in_vectors():
    check_env(make_env(*SMALL))
    make = partial(gymnasium.make, "emjs/Offloading-v0", overrides=SMALL)
    histories = []
    for kind in (gymnasium.vector.SyncVectorEnv, gymnasium.vector.AsyncVectorEnv):
        envs = kind([make] * 2)
        _, info = envs.reset(seed=1)
        rewards, ends = [], []
        for _ in range(120):
            actions = [last_fitting(None, mask) for mask in info["action_mask"]]
            _, reward, _, _, info = envs.step(actions)
            rewards.append(reward)
            ends += list(info["measures"]["served_share"]) if "measures" in info else []
        envs.close()
        histories.append((np.array(rewards).tolist(), ends))
    assert histories[0] == histories[1]
    assert len(set(histories[0][1])) > 1


def test_it_takes_the_render_mode_that_training_libraries_pass():
    with pytest.warns(UserWarning, match="render_mode"):
        env = gymnasium.make(f"sweep.rl:{ID}", overrides=SMALL, render_mode="rgb_array")
    observation, _ = env.reset(seed=0)
    assert (observation == make_env(*SMALL).reset(seed=0)[0]).all()
    assert (env.render_mode, env.unwrapped.render()) == (None, None)


def test_the_action_space_samples_under_the_mask():
    env = make_env(*SMALL)
    env.action_space.seed(0)
    _, info = env.reset(seed=0)
    actions = []
    for _ in range(50):
        actions.append(env.action_space.sample(mask=info["sample_mask"]))
        assert info["action_mask"].dtype == bool
        assert info["action_mask"][actions[-1]]
        *_, info = env.step(actions[-1])
    assert len(set(actions)) > 2
    assert env.action_space.sample(mask=info["sample_mask"]) == 0


def unpickled(env):
    return pickle.loads(pickle.dumps(env))


def steps_of(env, count, choose=last_fitting):
    """Return all that some steps show, across the ends of episodes, in a form that compares."""
    seen = []
    for _ in range(count):
        observation, reward, done, _, info = env.step(choose(None, env.unwrapped.action_masks()))
        seen.append((observation.tobytes(), reward, repr(info), done and env.reset()[0].tobytes()))
    return seen


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, unpickled])
def test_a_copy_at_any_step_goes_on_alike_and_apart(duplicate):
    env, untouched = make_env(*SMALL), make_env(*SMALL)
    env = duplicate(env)
    env.reset(seed=5)
    untouched.reset(seed=5)
    expected = steps_of(untouched, 120)
    for step in range(60):
        steps_of(duplicate(env), 5, lambda _, mask: mask.nonzero()[0][:2][-1])
        twin = duplicate(env)
        assert steps_of(env, 1) == [expected[step]]
        if step % 7 == 0:
            assert steps_of(twin, 60) == expected[step : step + 60]


def test_a_wrapped_environment_goes_on_in_another_process(tmp_path):
    """There glibc overwrites whatever is freed, so a kernel that still reads it would differ."""
    scribbling = {"GLIBC_TUNABLES": "glibc.malloc.tcache_count=0:glibc.malloc.perturb=165"}
    generate("workload.jobs=50").save(tmp_path / "a.json")
    env = gymnasium.make(ID, overrides=[f"inputs={tmp_path}/a.json", "execution=noisy"])
    env.reset(seed=0)
    steps_of(env, 20)
    code = "import pickle, sys; from tests.sweep.rl.test_environment import steps_of\n"
    code += "print(steps_of(pickle.load(sys.stdin.buffer), 40))"
    printed = subprocess.check_output(
        [sys.executable, "-c", code], input=pickle.dumps(env), cwd=ROOT, env=os.environ | scribbling
    )
    assert printed.decode().strip() == str(steps_of(env, 40))


def test_rewards_add_up_to_what_is_realized():
    rewards, measures = play(make_env(*SMALL), last_fitting, seed=3)
    assert len(rewards) == 50
    assert sum(rewards) == pytest.approx(measures["realized_energy_mj"])
    penalized, _ = play(make_env(*SMALL, miss_penalty=100), last_fitting, seed=3)
    missed = measures["miss_share"] * measures["offloaded_share"] * 50
    assert 0 < missed == pytest.approx((sum(rewards) - sum(penalized)) / 100)


def test_under_the_objective_jobs_they_count_the_served(tmp_path):
    generate("workload.jobs=30").save(tmp_path / "a.json")
    env = make_env(f"inputs={tmp_path}/a.json", "objective=jobs", "execution=noisy")
    rewards, measures = play(env, last_fitting, seed=0)
    assert 0 < sum(rewards) == pytest.approx(30 * measures["served_share"])


def test_an_outcome_names_the_step_that_decided_it():
    env = make_env("workload.jobs=50")
    _, info = env.reset(seed=0)
    credited = []
    for step in range(50):
        action = last_fitting(None, info["action_mask"]) * (step in (7, 30))
        _, _, _, _, info = env.step(action)
        credited += [step - ago for ago, reward in info["outcomes"] if reward > 0]
    assert sorted(credited) == [7, 30]


def test_a_masked_action_runs_the_job_locally():
    rewards, measures = play(make_env(*SMALL), lambda _, mask: mask.argmin(), seed=0)
    assert (sum(rewards), measures["offloaded_share"]) == (0, 0)


def test_an_episodes_seed_is_no_trials():
    env = make_env(*SMALL)
    trial = env._source.of_trial(0, 0).seed
    env.reset(seed=trial)
    assert trial not in EPISODE_SEEDS
    assert env._episode_key({}).seed in EPISODE_SEEDS
    assert env._episode.simulation.traffic.jobset != generate(*SMALL)


def test_a_policy_decides_alike_in_the_environment_and_in_a_sweep(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "linear.py").write_text(LINEAR)
    np.save("weights.npy", [0, 1, 0, 0, 0, 0.1, -0.2, 0, -1, 0, 0])
    settings = [*SMALL, "jobsets=2", "execution.draws=1", "lp.bound=false"]
    emjs_without_ray(
        "run", *settings, "algorithms=[linear.py]", "tracking=none", "output=out", cwd=tmp_path
    )
    executed = load_runs(open_sweep("out")).executed
    exec(LINEAR, module := {})
    (policy := module["Linear"]()).__post_init__()
    env = make_env(*settings)
    for trial in range(2):
        _, measures = play(env, policy.act, options={"trial": trial})
        stored = values_in(executed[executed["seed"] == env._source.of_trial(trial, 0).seed])
        del measures["offloaded_share"]  # A sweep's is that of the run with no noise.
        assert 0.3 < measures["served_share"] < 1
        assert measures == pytest.approx({name: stored[name] for name in measures})


def test_it_needs_no_ray():
    code = "import sweep, sys; sweep.make_env('workload.jobs=5').reset()\n"
    code += "assert 'ray' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["workload.jobs=5,6"], "one value of workload.jobs"),
        (["execution=noisy", "execution.start=early"], "start=ready"),
        (["workload.jobs=0"], "no job to decide on"),
    ],
)
def test_bad_input_is_named(overrides, cause):
    with pytest.raises(InputError, match=cause):
        make_env(*overrides).reset()
