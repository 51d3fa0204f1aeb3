import runpy

import pytest

from sweep import open_sweep
from sweep.analysis.runs import load_runs
from sweep.config.grid import expand
from sweep.plan.identity import training_seed
from sweep.plan.trials import Plan
from sweep.report.figures.style import styled
from sweep.report.page.sections import items
from tests.support.command import emjs_without_ray
from tests.support.jobsets import ROOT

EXPERIMENTS = {
    "default": (30, "ratio_by_workload_jobs"),
    "offline": (3000, "step_values_lhjs"),
    "search": (200, "ratio_by_class"),
    "rand_round": (900, "samples"),
    "offline_runtime": (300, "step_times"),
    "online": (3000, "paired_differences"),
    "online_runtime": (800, "runtime_scaling"),
    "kappa": (200, "ratio_by_params_kappa"),
    "capacity": (210, "offloaded_by_scenario_servers"),
    "beyond": (200, "performance_profile"),
    "robustness": (16, "realized"),
    "profiles": (252, "ratio_by_scenario_allocation_penalty"),
    "accuracy": (150, "weight_per_request_by_choice"),
    "faults": (10, "realized"),
    "sustained": (80, "offloaded_by_workload_rate_per_s"),
}
LESS_EFFORT = {
    "accuracy": [
        *("workload.rate_per_s=150,600", "workload.duration_s=0.05"),
        *("params.priced.training=0", "params.refine.iterations=100"),
    ],
    "sustained": [
        "workload.rate_per_s=100,200",
        "workload.duration_s=0.3",
        "params.priced.training=0",
    ],
    "faults": [
        *("workload.duration_s=0.1", "execution.draws=2"),
        *("params.priced.training=0", "params.adaptive.training=0"),
    ],
    "search": ["params.search.effort=0.01"],
    "profiles": [
        *("params.search.effort=0.001", "params.refine.iterations=100"),
        *("params.priced.training=0", "params.replan.training=0", "params.replan.iterations=1"),
        "workload.slot_ms=2",
    ],
    "robustness": [
        "params.priced.training=2",
        "params.refine.iterations=500",
        "params.robust.iterations=200",
        "workload.jobs=30",
    ],
    "beyond": [
        *("params.priced.training=2,0", "params.replan.training=2"),
        *("params.refine.iterations=500", "params.replan.iterations=20"),
    ],
}


def test_every_experiment_is_listed_with_its_size():
    names = [path.stem for path in (ROOT / "conf/experiment").glob("*.yaml")]
    sizes = {name: Plan(expand([f"experiment={name}"])).size for name in names}
    assert sizes == {name: size for name, (size, _) in EXPERIMENTS.items()}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, shrunk = (
        tmp_path_factory.mktemp("shrunk"),
        ["jobsets=1", "lp.gap=0.02", "tracking=none"],
    )
    commands = [[f"experiment={name}", *shrunk, *LESS_EFFORT.get(name, ())] for name in EXPERIMENTS]
    for overrides in commands:
        emjs_without_ray("run", *overrides, cwd=folder)
    return folder / "results"


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_an_experiment_runs_shrunk_and_gets_its_figure(results, name):
    folder = results / name
    sweep = open_sweep(folder)
    with styled():
        names = [item.name.replace(".", "_") for item in items(sweep, load_runs(sweep))]
    assert EXPERIMENTS[name][1] in names
    assert set(sweep.table("results")["status"].to_pylist()) == {"ok"}
    assert len(list(folder.glob("prices/*.json"))) == {"beyond": 4, "robustness": 3}.get(name, 0)


def test_the_curve_of_profiles_has_no_mean_where_a_class_is_out_of_reach(results):
    script = runpy.run_path(ROOT / "examples/profile_curve.py")
    means = script["means_of"](str(results / "profiles"))
    lbs = means.loc["lbs", "small"]
    assert list(lbs.index[lbs["low_high"].isna()]) == [0.25, 0.4]
    assert list(lbs["all four classes"].dropna().index) == [0.6, 0.8, 1]
    notes = [text for axes in script["draw"](means).axes for text in axes.texts]
    assert len(notes) == 6


def test_prices_are_learned_on_seeds_that_no_trial_has():
    trials = [trial for trial, _ in Plan(expand(["experiment=beyond"])).trials()]
    learned = {training_seed(trial.point, trial.number) for trial in trials}
    assert len(learned) == len(trials)
    assert min(learned) > max(trial.seed for trial in trials)
