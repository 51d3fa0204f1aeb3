"""Faults, and algorithms that react, in sweeps."""

import pytest

from emjs_core import InputError
from sweep import open_sweep
from sweep.analysis.runs import load_runs
from sweep.report.figures.style import styled
from sweep.report.page.topics.executions import execution_items
from tests.support.command import emjs_here
from tests.support.shared_ray import emjs_on_ray
from tests.support.trials import swept_here

SMALL = ["workload.jobs=40", "jobsets=2", "execution=noisy", "lp.bound=false"]
MOODY = """
import os, time
from emjs_core import create, OnlineAlgorithm
class Moody(OnlineAlgorithm):
    def start(self, network, seed=0, prices=None):
        self.lbs = create("lbs")
        self.lbs.start(network)
    def release(self, now, jobs):
        return self.lbs.release(now, jobs)
    def react(self, now, events):
        if any(event.kind == "down" for event in events) and os.path.exists({flag!r}):
            {trouble}
"""


def moody(folder, trouble):
    (flag := folder / "flag").touch()
    (folder / "moody.py").write_text(MOODY.format(flag=str(flag), trouble=trouble))
    return [*SMALL, f"algorithms=[lbs,{folder}/moody.py]", "execution.down_servers=0,1"]


def drawn(sweep, columns="*", where="true"):
    return sweep.query(f"SELECT {columns} FROM executions WHERE {where} ORDER BY ALL")


def test_a_draw_that_fails_is_a_row_leaves_no_mean_and_can_be_retried(tmp_path, capsys):
    overrides = [*moody(tmp_path, "raise KeyError('lost')"), "execution.draws=2"]
    sweep = swept_here(tmp_path / "out", *overrides)
    failed = drawn(sweep, "algorithm, down_servers, status", "error LIKE 'KeyError%'").to_pylist()
    assert failed == [{"algorithm": "moody", "down_servers": 1, "status": "error"}] * 4
    assert len(load_runs(sweep).executed) == 6
    status, printed, _ = emjs_here("status", sweep.folder, capsys=capsys)
    assert status == 1
    assert "moody (in a draw)" in printed
    (tmp_path / "flag").unlink()
    assert drawn(swept_here(tmp_path / "out", *overrides)).num_rows == 16
    sweep = swept_here(tmp_path / "out", *overrides, "retry_failed=true")
    columns = "* EXCLUDE (algorithm, params, realized_energy_mj)"
    lbs, own = (drawn(sweep, columns, f"algorithm = '{name}'") for name in ("lbs", "moody"))
    assert (len(own), len(sweep.table("outcomes"))) == (8, 20)
    assert lbs == own


def test_a_draw_has_the_time_limit_of_a_run(tmp_path):
    overrides = [*moody(tmp_path, "time.sleep(600)"), "execution.draws=1", "jobsets=1"]
    overrides.remove("jobsets=2")
    settings = ["limits.time_s=8", "tracking=none", "output=out"]
    emjs_on_ray("run", *overrides, *settings, cwd=tmp_path, status=1)
    rows = drawn(open_sweep(tmp_path / "out"), "algorithm, down_servers, status").to_pylist()
    assert [row["status"] for row in rows] == ["ok", "ok", "ok", "timeout"]


def test_equal_seeds_give_equal_rows_on_one_worker_in_steps_and_on_two(tmp_path):
    common = ["run", *SMALL, "algorithms=[adaptive,priced]", "execution.slow_servers=2"]
    common += ["params.adaptive.training=2", "params.priced.training=2", "tracking=none"]
    for draws in (1, 3):
        steps = [f"execution.draws={draws}", "cluster.workers=1", "output=one"]
        emjs_on_ray(*common, *steps, cwd=tmp_path)
    emjs_on_ray(*common, "execution.draws=3", "output=two", cwd=tmp_path)
    one, two = (open_sweep(tmp_path / name) for name in ("one", "two"))
    assert len(drawn(one)) == 12
    assert drawn(one) == drawn(two)
    assert one.query("FROM outcomes ORDER BY ALL") == two.query("FROM outcomes ORDER BY ALL")


@pytest.mark.parametrize(
    ("starts", "stands"),
    [
        ("planned", {"planned": "planned planned planned ready"}),
        ("early", {"early": "early planned planned ready"}),
        (
            "early,ready",
            {"early": "early planned planned ready", "ready": "ready ready planned ready"},
        ),
    ],
)
def test_each_algorithm_stands_under_each_gate_as_it_ran(tmp_path, starts, stands):
    names = "algorithms=[sort_sched,lbs,replan,adaptive]"
    overrides = ["workload.jobs=8", "jobsets=1", "execution=noisy", "execution.draws=1", names]
    executed = load_runs(swept_here(tmp_path, *overrides, f"execution.start={starts}")).executed
    assert {start: " ".join(own["ran"]) for start, own in executed.groupby("start")} == stands


def test_a_table_of_faults_is_an_input(tmp_path):
    (path := tmp_path / "faults.csv").write_text("server,from_ms,to_ms,slowdown\ns0,0,,down\n")
    overrides = [*SMALL, "algorithms=[lbs]", "execution.draws=1", f"execution.faults=null,{path}"]
    table = swept_here(tmp_path / "out", *overrides).measure("server_down_share").to_pylist()
    assert {row["faults"] for row in table if row["mean"] > 0} == {str(path)}
    path.write_text("server,from_ms,to_ms,slowdown\ns99,0,,down\n")
    with pytest.raises(InputError, match="s99"):
        swept_here(tmp_path / "other", *overrides)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        (["execution.down_servers=10", "execution.slow_servers=3"], "13 faulty servers, but"),
        (["execution.slowdown=2"], "it needs execution.slow_servers"),
        (["execution.down_servers=1", "execution.fault_to_ms=0"], "after fault_from_ms"),
    ],
)
def test_faults_that_cannot_be_are_refused(overrides, cause, capsys):
    status, _, error = emjs_here("run", *SMALL, *overrides, "--dry-run", capsys=capsys)
    assert status == 2
    assert cause in error


def test_a_report_follows_tables_of_faults_and_no_key_that_only_idles(tmp_path):
    (path := tmp_path / "faults.csv").write_text("server,from_ms,to_ms,slowdown\ns0,0,,down\n")
    overrides = [*SMALL, "algorithms=[lbs]", "execution.draws=1", f"execution.faults=null,{path}"]
    overrides += ["execution.slow_servers=0,2", "execution.detect_ms=5"]
    with styled():
        items = execution_items(load_runs(swept_here(tmp_path / "out", *overrides)))
        keys = {item.name.partition("realized_by_")[2] for item in items}
    assert keys == {"", "planned", "missed", "faults", "slow_servers"}


def test_details_with_any_keys_are_stored(tmp_path):
    (tmp_path / "noting.py").write_text(
        "from emjs_core import OnlineAlgorithm\n"
        "class Noting(OnlineAlgorithm):\n"
        "    def start(self, network, seed=0, prices=None):\n"
        "        self.details = {'tried': [{('s0', 2): 1}]}\n"
        "    def release(self, now, jobs):\n"
        "        return []\n"
    )
    sweep = swept_here(
        tmp_path / "out", "workload.jobs=5", "jobsets=1", f"algorithms=[{tmp_path}/noting.py]"
    )
    assert sweep.table("results")["details"].to_pylist() == ["""{"tried": [{"('s0', 2)": 1}]}"""]
