"""Planners' profiles, prices, links and faults are read rightly, and idle inputs are named."""

import json

import pytest

from emjs_core.reading.inputs.faults import read_faults
from emjs_core.scenario.files import ScenarioReader
from sweep.config.grid import expand
from sweep.plan.announcing import announce
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from tests.support.command import emjs_here
from tests.support.jobsets import SHARED, needs_shared

BASE = {"trace": "base/users.csv", "sites": "base/sites.csv", "profile": "base/profile.csv"}


@pytest.fixture
def planning(monkeypatch):
    monkeypatch.chdir(SHARED / "field/planning")


def overrides(**files):
    return [f"scenario.{key}={path}" for key, path in (BASE | files).items()]


def read(**files):
    return ScenarioReader().read(expand(overrides(**files)).configs[0].scenario)


@needs_shared
@pytest.mark.parametrize(
    ("key", "path", "status", "said"),
    [
        ("profile", "zero_time/profile.csv", 0, "left out as failed measurements: 1"),
        ("faults", "faults_outside_the_run/faults.csv", 0, "2 of 2 faults have no effect"),
        ("faults", "slowdown_in_percent/faults.csv", 2, "could mean 0.1 or 1.1"),
        ("links", "links_both_ways/links.csv", 0, "Links have no direction"),
        ("links", "links_leave_sites_cut_off/links.csv", 0, "'gate' and 'yard'"),
        ("sites", "site_radius_ignored/sites.csv", 0, "scenario.ring_radii_m"),
        ("profile", "advice_that_misreads/profile.csv", 2, "{processing_ms:COLUMN}"),
        ("hardware", "units_in_cells/mixed.csv", 0, "{peak_w:TDP}"),
        ("links", "switch_in_links/links.csv", 0, "no site is called 'core'"),
        ("links", "graph_or_json_file/net.gml", 2, "A table has a line of headings"),
    ],
)
def test_what_is_amiss_is_said(planning, capsys, key, path, status, said):
    command = ["inspect", *overrides(**{key: path})]
    if key == "faults":
        command = ["execute", "base/jobset.json", "base/schedule.json", "--faults", path]
    found, _, errors = emjs_here(*command, capsys=capsys)
    assert found == status, errors
    assert said in " ".join(errors.split())


@needs_shared
def test_the_values_are_right(planning, capsys):
    ends = read_faults("advice_that_misreads/as_ends.csv").values
    assert read_faults("advice_that_misreads/faults.csv").values == ends
    outages = read_faults("plain_outage_log/faults.csv")
    assert [fault.slowdown for fault in outages.values] == [float("inf")] * 2
    links = read(links="advice_that_misreads/links.csv").links
    assert [rate for _, _, rate, _ in links] == [125, 1250, 1250]
    [spot] = read(profile="zero_time/profile.csv").profile.applications
    assert (list(spot.curves["box"]), spot.deadline_ms) == ([2], 120)
    right = {
        "box": {"price": 1149, "idle_w": 25, "peak_w": 140},
        "rack": {"price": 5200, "idle_w": 80, "peak_w": 600},
    }
    for name, *named in (["hardware"], ["mixed", "scenario.hardware_columns={peak_w:TDP}"]):
        given = overrides(hardware=f"units_in_cells/{name}.csv")
        _, out, errors = emjs_here("inspect", "--json", *given, *named, capsys=capsys)
        assert json.loads(out)["prices"] == right, errors


def test_a_sweep_warns_of_inputs_that_cannot_take_effect(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "users.csv").write_text("x,y\n400,0\n900,0\n")
    (tmp_path / "sites.csv").write_text("id,x,y,servers\np,400,0,1\nq,600,0,0\nr,900,0,0\n")
    (tmp_path / "links.csv").write_text("a,b\np,q\n")
    (tmp_path / "faults.csv").write_text("server,from_ms,to_ms\ns0,0,50\ns0,180,900\n")
    given = ["scenario.trace=users.csv", "scenario.sites=sites.csv", "scenario.links=links.csv"]
    given += ["execution=noisy", "execution.faults=faults.csv", "execution.down_servers=1"]
    announce(Inputs(Plan(expand([*given, "execution.fault_from_ms=500"]))))
    errors = " ".join(capsys.readouterr().err.split())
    assert errors.count("there: 'r'.") == 1
    assert "faults.csv: 1 of 2 faults have no effect" in errors
    assert "execution.fault_from_ms=500: these faults have no effect" in errors


def test_lost_fixes_that_are_bridged_are_not_called_absences(tmp_path, capsys):
    path = tmp_path / "trace.csv"
    path.write_text("time,id,x,y\n0,a,400,10\n1,a,410,10\n2,a,0,0\n3,a,430,10\n4,a,440,10\n")
    command = ["inspect", "--json", f"scenario.trace={path}", "scenario.max_gap_s=5"]
    _, out, errors = emjs_here(*command, capsys=capsys)
    assert json.loads(out)["present_share"] == 1
    assert "absences" not in errors
    assert "bridges" in errors
