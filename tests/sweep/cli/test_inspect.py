import json
import re

import pytest

from tests.support.command import emjs_here
from tests.support.jobsets import SHARED, needs_shared

SHAPES = SHARED / "field/shapes"
EXPECTED = json.loads((SHAPES / "expected.json").read_text()) if SHAPES.exists() else {}
TRACE = "time,id,x,y\n0,a,400,10\n1,a,410,10\n2,a,0,0\n3,a,430,10\n4,a,440,10\n0,b,900,50\n"


def test_a_trace_too_small_for_a_jobset_is_described_and_drawn(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(TRACE)
    (tmp_path / "s.csv").write_text("id,x,y\nnear,400,0\nfar,90000,0\n")
    command = ["inspect", "scenario.trace=t.csv", "scenario.sites=s.csv"]
    status, out, errors = emjs_here(*command, "--json", "-o", "map.png", capsys=capsys)
    facts = json.loads(out)
    wanted = {"devices": 2, "time_span_s": 4, "extent_m": [500, 40], "sites": 2}
    wanted |= {"typical_speed_m_s": 10, "covered_share": 0.5}
    assert (status, {key: facts[key] for key in wanted}) == (0, wanted)
    assert {server["site"] for server in facts["servers"]} == {"near"}
    assert re.findall(r"warning: (\S+): .*: 1\.", errors) == list(facts["repairs"])
    assert list(facts["repairs"]) == ["t.csv", "s.csv"]
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    assert "13 placed on the traffic" in emjs_here(*command[:2], capsys=capsys)[1]


@needs_shared
@pytest.mark.parametrize(
    ("name", "settled"),
    [(name, True) for name in EXPECTED] + [(n, False) for n in EXPECTED if EXPECTED[n]["settings"]],
)
def test_a_shape_is_read_rightly_or_refused_with_its_setting(name, settled, capsys):
    entry = EXPECTED[name]
    overrides = [f"{entry['setting']}={SHAPES / name}", *entry["settings"] * settled]
    if "with_trace" in entry:
        overrides.append(f"scenario.trace={SHAPES / entry['with_trace']}")
    status, out, errors = emjs_here("inspect", *overrides, "--json", capsys=capsys)
    if status == 2 and not settled:
        assert any(setting.partition("=")[0] in errors for setting in entry["settings"]), errors
        return
    if status == 2 and "names both spellings" in entry["note"]:
        assert all(f"'{kind}'" in errors and f"'{kind}.'" in errors for kind in entry["hardware"])
        return
    assert status == 0, errors
    facts = json.loads(out)
    if not settled and "cannot show" in entry["note"]:
        assert facts["read_as"]["trace"]
        return
    for key in entry.keys() & {"devices", "sites", "hardware", "applications"}:
        assert facts[key] == entry[key]
    if "time_span_s" in entry:
        assert facts["time_span_s"] == pytest.approx(entry["time_span_s"], abs=1e-3)
    if "extent_m" in entry:
        extent_m = facts["sites_extent_m" if "sites" in entry else "extent_m"]
        assert extent_m == pytest.approx(entry["extent_m"], rel=0.01)
    if name.startswith("far_sites"):
        assert {int(server["site"]) for server in facts["servers"]} <= set(range(30))


def test_each_input_has_an_account_and_a_log_its_rate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(TRACE)
    (tmp_path / "log.csv").write_text("time\n3\n3\n4\n4\n9\n")
    (tmp_path / "f.csv").write_text("factor\n0.9\n1.1\n")
    command = ["inspect", "scenario.trace=t.csv", "workload.arrivals=log.csv"]
    command += ["workload.duration_s=2", "execution=noisy", "execution.factors=f.csv"]
    facts = json.loads(emjs_here(*command, "--json", capsys=capsys)[1])
    assert {a["key"]: (a["file"], a["kept"], a["rows"]) for a in facts["accounts"]} == {
        "scenario.trace": ("t.csv", 5, 6),
        "workload.arrivals": ("log.csv", 4, 5),
        "execution.factors": ("f.csv", 2, 2),
    }
    wanted = {"jobs": 4, "requests": 5, "span_s": 2, "rate_per_s": 2, "resolution_s": 1}
    assert {key: facts["log"][key] for key in wanted} == wanted
    assert facts["present_share"] == 0.5
    text = emjs_here(*command, capsys=capsys)[1]
    assert re.findall(r"rows +(\d) kept of (\d)", text) == [("5", "6"), ("4", "5"), ("2", "2")]


def test_a_table_of_faults_has_an_account_and_must_fit(tmp_path, capsys):
    (path := tmp_path / "f.csv").write_text("host,from_s,to_s,slowdown\ns0,0,,down\ns1,1,2,3\n")
    command = ["inspect", "execution=noisy", f"execution.faults={path}"]
    accounts = json.loads(emjs_here(*command, "--json", capsys=capsys)[1])["accounts"]
    assert [each["kept"] for each in accounts if each["key"] == "execution.faults"] == [2]
    path.write_text(path.read_text().replace("s1", "s99"))
    status, _, error = emjs_here(*command, capsys=capsys)
    assert status == 2
    assert "s99" in error
