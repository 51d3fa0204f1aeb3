import pytest

from emjs_core import InputError
from sweep.config.grid import expand
from sweep.config.schema import Config
from sweep.plan.trials import Plan


def trials(*overrides):
    return {trial.id: trial.seed for trial, _ in Plan(expand(overrides)).trials()}


def test_axes_multiply_and_a_parameter_axis_repeats_no_other_algorithm():
    plan = Plan(
        expand(["workload.jobs=range(60,90,10)", "scenario=small,large", "params.lhjs.kappa=2,8"])
    )
    assert plan.size == 3 * 2 * 10
    assert [variant.source.name for variant in plan.variants].count("lhjs") == 2
    assert len(plan.variants) == 6


def test_ids_and_seeds_depend_on_the_jobset_alone():
    small = trials("workload.jobs=60", "jobsets=2", "algorithms=[lbs]")
    assert small.items() < trials("workload.jobs=80,60", "jobsets=5", "lp.gap=0.01").items()
    assert not small.keys() & trials("workload.jobs=60", "jobsets=2", "seed=1").keys()


def test_ids_ignore_the_spelling_of_numbers():
    assert (
        trials("scenario.speed=0.3").items() < trials("scenario.speed=range(0.1,0.35,0.1)").items()
    )
    assert trials("scenario.speed=2") == trials("scenario.speed=2.0")


def test_the_packaged_config_repeats_the_codes_defaults():
    [config] = expand([], axes=False).configs
    for group in ("scenario", "workload"):
        assert getattr(config, group) == Config.model_fields[group].annotation()


def test_interpolations_see_each_value_of_an_axis():
    grid = expand(["workload.jobs=4,6", "scenario.servers=${workload.jobs}"])
    assert [config.scenario.servers for config in grid.configs] == [4, 6]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["workload.job=3"], "Did you mean 'workload.jobs'"),
        (["jobs=3"], "Did you mean 'workload.jobs'"),
        (["param.lhjs.kappa=3"], "Did you mean 'params.lhjs.kappa'"),
        (["scenario=smal"], "Did you mean 'small'"),
        (["algorithms=[lbz]"], "Did you mean 'lbs'"),
        (["params.lhsj.kappa=2"], "Did you mean 'lhjs'"),
        (["params.lhjs.kapa=2"], "Did you mean 'kappa'"),
        (["algorithms=[lbs]", "params.lhjs.kappa=2"], "not among the algorithms"),
        (["workload.jobs=-1"], "workload.jobs: .*greater than or equal to 0"),
        (["workload.jobs=[1"], "workload.jobs"),
        (["lp.gap=0.1,0.2"], "holds for a whole sweep"),
        (["jobsets=1000000", "seed=1,2,3"], "exceed the limit"),
        (["workload.uplink_utilization=0.5,0.9"], "should be a list in brackets"),
        (["workload.jobs=1:30"], "workload.jobs: .*integer"),
        (["jobsets"], "KEY=VALUE"),
    ],
)
def test_mistakes_are_named(overrides, message):
    with pytest.raises(InputError, match=message):
        Plan(expand(overrides))


def test_paired_axes_move_together():
    axes = ["scenario=small,large", "workload.jobs=80,200", "seed=1,2"]
    configs = expand([*axes, "paired=[scenario,workload.jobs]"]).configs
    assert sorted((each.scenario.servers, each.workload.jobs, each.seed) for each in configs) == [
        (12, 80, 1),
        (12, 80, 2),
        (24, 200, 1),
        (24, 200, 2),
    ]


def users_folder(folder, **files):
    for name, text in files.items():
        (path := folder / f"{name.replace('__', '/')}.yaml").parent.mkdir(exist_ok=True)
        path.write_text(text)
    return folder


def test_a_users_folder_adds_to_the_packaged_config_and_overrides_it(tmp_path):
    experiment, scenario = (
        "jobsets: 3\naxes: {seed: [4, 5]}",
        "defaults: [base, _self_]\nservers: 2",
    )
    users_folder(tmp_path, experiment__mine=experiment, scenario__small=scenario)
    configs = expand(["experiment=mine"], tmp_path).configs
    assert [(c.seed, c.jobsets, c.scenario.servers) for c in configs] == [(4, 3, 2), (5, 3, 2)]


def test_an_edited_file_or_environment_is_composed_again(tmp_path, monkeypatch):
    for seed in (1, 2):
        users_folder(tmp_path, experiment__mine=f"seed: {seed}")
        assert expand(["experiment=mine"], tmp_path).configs[0].seed == seed
    users_folder(tmp_path, experiment__mine="defaults:\n- override /scenario: ${oc.env:SIZE}")
    for size in ("medium", "large"):
        monkeypatch.setenv("SIZE", size)
        assert expand(["experiment=mine"], tmp_path).configs[0].scenario.name == size


def test_leading_zeros_are_decimal_in_yaml_and_on_the_command_line(tmp_path):
    text = "# é\nseed: &s 010\njobsets: *s\nlimits: {time_s: 1:00:30}\n"
    text += "tracking: {experiment: 1:30}\naxes: {workload.jobs: [020, 040, 08]}"
    grid = expand(["experiment=mine"], users_folder(tmp_path, experiment__mine=text))
    first = grid.configs[0]
    assert (first.limits.time_s, first.tracking.experiment) == (3630, "1:30")
    meant = trials("workload.jobs=20,40,8", "seed=10")
    assert {trial.id for trial, _ in Plan(grid).trials()} == meant.keys()
    assert trials("workload.jobs=020,040,08", "seed=010") == meant


ALIASES = "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("jobset: 3", "Did you mean 'jobsets'"),
        ("scenario: large", "override /scenario"),
        ("axes: {workload.jobs: [1:30]}", "workload.jobs: .*integer"),
        ("scenario: {start_s: 1:30.5}", "scenario.start_s: .*number"),
        ("a: [", "not valid YAML"),
        (ALIASES, "over 100,000 values"),
    ],
)
def test_a_mistake_in_a_users_experiment_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        expand(["experiment=mine"], users_folder(tmp_path, experiment__mine=text))
