"""`show` plays a stored draw with its faults, and runs an algorithm that reacts again."""

import shutil

import pytest

from emjs_core import learn_prices, save_prices
from sweep import generate
from tests.support.command import emjs_here
from tests.support.trials import swept_here

SMALL = ["workload.jobs=40", "jobsets=1", "execution=noisy", "execution.draws=2", "lp.bound=false"]
CAPTION = "{on_time} on time, {local} local, {missed} missed, saves {realized_energy_mj:.0f} mJ"
WARY = """
from pathlib import Path
from emjs_core import OnlineAlgorithm
from lab import prices_of
class Wary(OnlineAlgorithm):
    data_files = ("price.txt",)
    def __post_init__(self):
        self.price = float((Path(__file__).parent / "price.txt").read_text())
    def react(self, now, events):
        if any(event.kind == "down" and event.machine == "s1" for event in events):
            raise KeyError("lost")
        self.price *= 2 ** sum(event.kind in ("local", "missed") for event in events)
        return ()
    def release(self, now, jobs):
        for job in jobs:
            if placement := self.timetable.cheapest(job, prices_of(self.network, self.price)):
                yield self.timetable.book(placement)
"""
LAB = """
def prices_of(network, price):
    return [0.0] * 2 * len(network.access_points) + [price] * len(network.servers)
"""


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """A sweep whose algorithm, module, data, prices and tables of faults are all gone."""
    own = tmp_path_factory.mktemp("own")
    files = {"wary.py": WARY, "lab.py": LAB, "price.txt": "0.01"}
    for server in ("s0", "s1"):
        files[f"{server}.csv"] = f"server,a,to_ms,slowdown\n{server},0.01,,down\n"
    for name, text in files.items():
        (own / name).write_text(text)
    save_prices(learn_prices([generate("workload.jobs=40", "seed=9")]), own / "prices.json")
    overrides = [f"algorithms=[lbs,adaptive,{own}/wary.py]", "margin.slack_ms=3"]
    overrides += [f"params.adaptive.prices={own}/prices.json", "execution.slow_servers=3"]
    overrides += [f"execution.faults={own}/s0.csv,{own}/s1.csv"]
    overrides += ["execution.faults_columns={from_s:a}"]
    sweep = swept_here(tmp_path_factory.mktemp("swept") / "out", *SMALL, *overrides)
    shutil.rmtree(own)
    return sweep, own


@pytest.mark.parametrize("name", ["lbs", "adaptive", "wary"])
def test_a_draw_is_made_again_from_the_kept_copies(swept, tmp_path, capsys, name):
    sweep, own = swept
    options = ["-a", f"{name} slack_ms=3", "--draw", "1", "--setting", f"faults={own}/s0.csv"]
    status, _, error = emjs_here(
        "show", sweep.folder, *options, "-o", tmp_path / "a.svg", capsys=capsys
    )
    assert status == 0, error
    assert ("Running the sweep's copy" in error) == (name == "wary")
    sql = "FROM executions WHERE algorithm = ? AND draw = 1 AND faults LIKE '%s0.csv'"
    [row] = sweep.query(sql, [name]).to_pylist()
    picture = (tmp_path / "a.svg").read_text()
    for text in (CAPTION.format(**row), "server down", "server slow"):
        assert text in picture


def test_a_failed_draw_is_named_with_its_error(swept, tmp_path, capsys):
    sweep, own = swept
    options = ["-a", "wary slack_ms=3", "--setting", f"faults={own}/s1.csv"]
    status, _, error = emjs_here(
        "show", sweep.folder, *options, "-o", tmp_path / "a.svg", capsys=capsys
    )
    assert status == 2
    assert "failed in draw 0" in error
    assert "KeyError" in error


def test_show_executes_files_with_faults(swept, tmp_path, capsys):
    output = ["-o", tmp_path / "a.svg"]
    export = ["-a", "wary slack_ms=3", "--export", tmp_path]
    assert (
        "wary.py --seed" in emjs_here("show", swept[0].folder, *export, *output, capsys=capsys)[2]
    )
    rows = "".join(f"s{server},0,,down\n" for server in range(12))
    (tmp_path / "f.csv").write_text(f"server,from_ms,to_ms,slowdown\n{rows}")
    files = [tmp_path / "jobset.json", tmp_path / "schedule.json", "--faults", tmp_path / "f.csv"]
    assert emjs_here("show", *files, *output, capsys=capsys)[0] == 0
    picture = output[1].read_text()
    assert ": 0 on time" in picture
    assert "server down" in picture
    assert "server slow" not in picture
