import pytest

from sweep import open_sweep
from sweep.config.grid import expand
from sweep.identity import training_seed
from sweep.plan import Plan
from tests.support.command import emjs, emjs_here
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
}
LESS_EFFORT = {
    "search": ["params.search.effort=0.01"],
    "beyond": [
        *("params.priced.training=2,0", "params.replan.training=2"),
        *("params.refine.iterations=500", "params.replan.iterations=20"),
    ],
}


def test_every_experiment_is_listed_with_its_size():
    names = [path.stem for path in (ROOT / "conf/experiment").glob("*.yaml")]
    sizes = {name: Plan(expand([f"experiment={name}"])).size for name in names}
    assert sizes == {name: size for name, (size, _) in EXPERIMENTS.items()}


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_an_experiment_runs_shrunk_and_gets_its_figure(name, tmp_path, capsys):
    shrunk = ["jobsets=1", "lp.gap=0.02", "tracking=none", *LESS_EFFORT.get(name, ())]
    emjs("run", f"experiment={name}", *shrunk, cwd=tmp_path)
    folder = tmp_path / "results" / name
    assert emjs_here("report", folder, capsys=capsys)[0] == 0
    assert (folder / f"report/figures/{EXPERIMENTS[name][1]}.pdf").exists()
    assert set(open_sweep(folder).table("results")["status"].to_pylist()) == {"ok"}
    assert len(list(folder.glob("prices/*.json"))) == 4 * (name == "beyond")


def test_prices_are_learned_on_seeds_that_no_trial_has():
    trials = [trial for trial, _ in Plan(expand(["experiment=beyond"])).trials()]
    learned = {training_seed(trial.point, trial.number) for trial in trials}
    assert len(learned) == len(trials)
    assert min(learned) > max(trial.seed for trial in trials)
