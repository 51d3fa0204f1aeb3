import json
import shutil
from pathlib import Path

import pytest

import sweep as sweeps
from emjs_core import InputError, solve
from emjs_core.scenario.files import DATA
from emjs_core.scenario.network.prices_and_watts import prices_of
from emjs_core.scenario.settings import Scenario
from sweep.config.grid import expand
from sweep.optimize.measuring import measure
from sweep.plan.identity import file_digest
from sweep.plan.trials import Plan
from tests.support.command import emjs_here
from tests.support.trials import swept_here

KINDS = ["10700k", "14700k", "rtx2080ti", "rtx3090", "rtx4060ti", "w2235"]
PRICE = {kind: 100 * 2**n for n, kind in enumerate(KINDS)}
IDLE_W = {kind: 60 + 7 * n for n, kind in enumerate(KINDS)}
PEAK_W = {kind: 200 + 30 * n for n, kind in enumerate(KINDS)}
SMALL = ["workload.jobs=30", "jobsets=1", "algorithms=[lbs]", "lp.bound=false"]
PRICED = "scenario.hardware=hardware.csv"
FLEET = 2 * sum(PRICE.values())
"""The default network has two servers of each kind."""


@pytest.fixture(autouse=True)
def in_a_folder_with_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_table()


def write_table(factor=1, path="hardware.csv"):
    rows = (f"{k},{factor * PRICE[k]},{IDLE_W[k]},{PEAK_W[k]}\n" for k in KINDS)
    Path(path).write_text("hardware,price,idle_w,peak_w\n" + "".join(rows))


def write_profile(path, prices=None, heading="price"):
    first, *rows = (DATA / "profile.csv").read_text().splitlines()
    if prices:
        first += f",{heading}"
        rows = [f"{row},{prices.get(row.split(',')[1], '')}" for row in rows]
    Path(path).write_text("\n".join([first, *rows]))


def means(sweep, name, by=()):
    return sweep.measure(name, by)["mean"].to_pylist()


def test_servers_that_burn_more_than_devices_save_give_a_negative_net_saving(capsys):
    traffic = ["workload=poisson", "workload.rate_per_s=300", "workload.duration_s=0.5"]
    traffic += ["scenario.servers=11", *SMALL[1:]]
    sweep = swept_here("out", *traffic, "execution=noisy", "execution.draws=3", PRICED)
    servers = {server.id: server for server in sweeps.generate(*traffic).servers}
    power_w = sum(IDLE_W[server.hardware] for server in servers.values())
    assignments = sweep.table("assignments").to_pylist()
    for each in assignments:
        server = servers[each["server"]]
        slots = max(0, min(each["process_end"], 500) - each["process_start"] + 1)
        span_w = PEAK_W[server.hardware] - IDLE_W[server.hardware]
        power_w += span_w * each["units"] / server.units * slots / 500
    saving_w = sum(each["saving_mj"] for each in assignments) / 500
    realized_w = sweep.table("executions")["realized_energy_mj"].to_numpy().mean() / 500

    assert means(sweep, "cost") == [sum(PRICE[server.hardware] for server in servers.values())]
    planned_w, executed_w = means(sweep, "server_power_w")
    assert planned_w == pytest.approx(power_w)
    assert means(sweep, "net_saving_w") == pytest.approx(
        [saving_w - power_w, realized_w - executed_w]
    )
    assert 0 < realized_w < saving_w < power_w
    summary = emjs_here("status", "out", capsys=capsys)[1]
    assert "net saving W" in summary
    assert f"{saving_w - power_w:.0f}"[:-1] in summary


def test_a_new_or_edited_table_only_reprices(capsys):
    plain = swept_here("out", *SMALL)
    rows = plain.table("trials"), plain.table("results")
    with pytest.raises(InputError, match=r"cost is unknown.*no price for '10700k'"):
        plain.measure("cost")
    for factor in (1, 3):
        write_table(factor)
        sweep = swept_here("out", *SMALL, PRICED)
        assert "now priced by hardware.csv" in capsys.readouterr().err
        assert means(sweep, "cost") == [factor * FLEET]
        assert (sweep.table("trials"), sweep.table("results")) == rows
        assert Path("out/kept", file_digest("hardware.csv")).exists()
        assert [each["key"] for each in sweep.manifest["accounts"]] == ["scenario.hardware"]
    assert "cost" not in swept_here("out", *SMALL).summary().column_names
    assert "no prices or watts now" in capsys.readouterr().err


def test_a_table_is_in_no_id_and_goes_along_with_the_plan():
    plain, priced = (Plan(expand([*SMALL, *more])) for more in ([], [PRICED]))
    assert [t[:2] for t, _ in plain.trials()] == [t[:2] for t, _ in priced.trials()]
    assert priced.users_files() == ["hardware.csv"]
    assert prices_of(Scenario(hardware="hardware.csv")) == PRICE
    with pytest.raises(InputError, match="cannot be an axis"):
        Plan(expand([f"{PRICED},other.csv"]))
    with pytest.raises(InputError, match=r"it needs scenario\.hardware"):
        Plan(expand(["scenario.hardware_decimal=comma"]))


def test_prices_in_a_profile_can_be_added_and_edited():
    overrides = [*SMALL, "scenario.profile=p.csv"]
    write_profile("p.csv")
    results = swept_here("out", *overrides).table("results")
    for factor, heading in ((1, "price"), (2, "Preis")):
        write_profile("p.csv", {kind: factor * PRICE[kind] for kind in KINDS}, heading)
        named = [*overrides, f"scenario.profile_columns={{price:{heading}}}"]
        sweep = swept_here("out", *named)
        assert sweep.table("results") == results
        [point] = measure(sweep, expand(named), [{}])
        assert point.mean("cost") == factor * FLEET
    Path("p.csv").write_text(Path("p.csv").read_text().replace("92.15", "93"))
    with pytest.raises(InputError, match=r"p\.csv has changed"):
        swept_here("out", *overrides)


def test_each_profile_of_an_axis_has_its_own_prices(capsys):
    write_profile("a.csv", PRICE)
    write_profile("b.csv", dict.fromkeys(KINDS, 5))
    overrides = [*SMALL, "scenario.profile=a.csv,b.csv"]
    assert means(swept_here("out", *overrides), "cost", "scenario.profile") == [FLEET, 60]
    write_profile("b.csv", dict.fromkeys(KINDS[:-1], 5))
    with pytest.raises(InputError, match="no price for 'w2235'"):
        swept_here("out", *overrides).measure("cost")
    assert "cost is left out" in emjs_here("status", "out", capsys=capsys)[1]


def test_a_profile_with_unusable_prices_still_runs(capsys):
    write_profile("p.csv", dict.fromkeys(KINDS, "ask"))
    status, _, said = emjs_here("run", "scenario.profile=p.csv", "--dry-run", capsys=capsys)
    assert not status
    assert "'ask' is not a number" in said


def test_no_servers_cost_nothing_and_prices_alone_give_no_watts(capsys):
    Path("hardware.csv").write_text("hardware,price\n" + "".join(f"{k},10\n" for k in KINDS))
    sweep = swept_here("out", *SMALL, "scenario.servers=0,3", PRICED)
    assert means(sweep, "cost", "scenario.servers") == [0, 30]
    with pytest.raises(InputError, match="no idle_w for"):
        sweep.measure("net_saving_w")
    search = ["optimize", *SMALL, "scenario.servers=1,3", "output=o", "--minimize"]
    for more, cause in (([PRICED], "no idle_w for"), ([], "scenario.hardware=FILE")):
        status, _, said = emjs_here(*search, "server_power_w", *more, capsys=capsys)
        assert (status, cause in said, Path("o").exists()) == (2, True, False)


def test_jobset_files_are_priced_by_sweeps_and_by_execute(capsys):
    jobset = sweeps.generate(SMALL[0])
    jobset.save("jobset.json")
    solve(jobset, "lbs").save("schedule.json")
    sweep = swept_here("out", "inputs=jobset.json", *SMALL[2:], PRICED)
    command = ["execute", "jobset.json", "schedule.json", "--actual", "jobset.json", "--json"]
    printed = emjs_here(*command, "--hardware", "hardware.csv", capsys=capsys)[1]
    values = json.loads(printed)["measures"]
    assert values["cost"] == FLEET
    for name in ("cost", "server_power_w", "net_saving_w"):
        assert means(sweep, name) == [pytest.approx(values[name])]


def test_other_prices_are_refused_by_merge_and_named_by_compare(capsys):
    swept_here("a", *SMALL, PRICED)
    shutil.copytree("a", "b")
    assert not emjs_here("merge", "a", "b", "-o", "same", capsys=capsys)[0]
    assert means(sweeps.open_sweep("same"), "cost") == [FLEET]
    write_table(2)
    swept_here("b", *SMALL, PRICED)
    status, _, said = emjs_here("merge", "a", "b", "-o", "other", capsys=capsys)
    assert status == 2
    assert "the price of '10700k' is 100.0 in a, but 200.0 in b" in said
    _, printed, said = emjs_here("compare", "a", "b", "--measure", "cost", capsys=capsys)
    assert f"+{FLEET}" in printed.replace(",", "")
    assert "prices or watts differ" in said


def test_inspect_shows_the_table(capsys):
    with Path("hardware.csv").open("a") as file:
        file.write("h100,1,2,3\n")
    _, printed, said = emjs_here("inspect", PRICED, capsys=capsys)
    assert "price 100, idle_w 60, peak_w 200" in printed
    assert "no server can be 'h100'" in said
