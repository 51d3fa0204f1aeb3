"""What values and structure show is read, and what they leave open is named with its override."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from emjs_core import InputError
from emjs_core.reading.inputs.factors import read_factors
from emjs_core.scenario.files import ScenarioReader
from sweep.config.grid import expand
from sweep.plan.executions import table_options
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from sweep.store.folder.folder import Folder
from sweep.store.manifest.manifest import continued_manifest, write_manifest
from tests.support.jobsets import SHARED, needs_shared

LOG = "workload.arrivals"
FACTORS = "execution.factors"
TRACE = "scenario.trace"
PROFILE = "scenario.profile"
FIELD = SHARED / "field" / "tables"
READER = ScenarioReader()


def figures(key, overrides, reader):
    """Return what is read from the file under `key`, and the doubts about it."""
    config = expand(["execution=noisy", *overrides]).configs[0]
    if key == FACTORS:
        values, account = read_factors(config.execution.factors, table_options(config))
        return {"factors": list(values), "mean": np.mean(values)}, account.doubts
    files = reader.read(config.scenario, config.workload)
    first_s, last_s = files.trace.span_s
    found = {"devices": len(files.trace.names), "positions": len(files.trace.tracks.points)}
    found["time_span_s"] = last_s - first_s
    if log := files.requests:
        used = log.time_ms[log.time_ms < 1000 * (config.workload.duration_s or np.inf)]
        found |= {"jobs": len(used), "arrivals": len(used), "releases": (1 + used // 1).tolist()}
        found |= {"log_span_s": log.time_ms[-1] / 1000, "resolution_s": log.resolution_s}
        found["input_mb"] = log.input_mb.tolist()
        found["apps"] = [files.profile.applications[app].name for app in log.app if app >= 0]
    return found, files.accounts[key].doubts


@pytest.fixture
def read(tmp_path):
    def read(key, text, *overrides):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text.replace(" / ", "\n") + "\n")
        return figures(key, [f"{key}={path}", *overrides], READER)

    return read


def fixes(header, line):
    return " / ".join([header, *(line(t) for t in range(12))])


SHIPS = fixes("imei,t,x,y,carName", lambda t: f"{7 + t % 2},{t},{500 + 900 * (t % 2) + t},0,Ant")
DAYS = fixes("id,Tag,time,x,y", lambda t: f"a,0{1 + t // 6}.05.2024,08:00:0{t % 6},{500 + t},0")


@pytest.mark.parametrize(
    ("key", "text", "right"),
    [
        (LOG, "t,Netz,payloadKB / 0,vgg16,300 / 0.3,surf3d,200", {"apps": ["vgg16", "surf3d"]}),
        (LOG, "t,payloadKB,reply_kb / 0,300,20 / 0.3,200,30", {"input_mb": [0.3, 0.2]}),
        (LOG, "t,num_requests / 60,2 / 120,0 / 180,3", {"jobs": 5, "resolution_s": 60}),
        (LOG, "t,qps / 0,0.25 / 10,0.25 / 20,1", {"jobs": 15, "resolution_s": 10}),
        (LOG, "jour,time / 20240501,08:00:00 / 20240502,08:00:01", {"log_span_s": 86_401}),
        (LOG, "t,mb / 0,0.5 / 0.25,0.25 / Total,0.75", {"jobs": 2, "resolution_s": 0.25}),
        (LOG, "t,op / 0,sum / 0.1,min / 0.3,max", {"jobs": 3}),
        (LOG, '{"t": 1, "in": {"kb": null}} / {"t": 1.5}', {"releases": [1, 501]}),
        (FACTORS, "factor / 0,9 / 1 / 1,25", {"factors": [0.9, 1, 1.25]}),
        (FACTORS, "Factor [%] / 90 / 120", {"factors": [0.9, 1.2]}),
        (
            FACTORS,
            "run,factor / 1,0.9 / 2,1.2 / Mittel,1.05 / Streuung,0.2",
            {"factors": [0.9, 1.2]},
        ),
        (FACTORS, "host,factor / p,0.9 / q,1.2 / median,1.05 / max,1.2", {"factors": [0.9, 1.2]}),
        (FACTORS, "host,factor / p,0.9 / q,1.1 / r,1", {"factors": [0.9, 1, 1.1]}),
        (FACTORS, "factor / 1 / 1 / 1 / 1.5 / 4.5", {"factors": [1, 1, 1, 1.5]}),
        (TRACE, SHIPS, {"devices": 2}),
        (TRACE, DAYS, {"time_span_s": 86_405}),
        (TRACE, fixes("t,x,y", lambda t: f"{t},{500 + 9 * t},0"), {"devices": 1}),
    ],
)
def test_what_the_values_show_is_read(read, key, text, right):
    found, _ = read(key, text)
    assert {name: found[name] for name in right} == right


@pytest.mark.parametrize(
    ("key", "text", "column"),
    [
        (LOG, "t,octets / 0,300000 / 0.3,200000", "octets"),
        (LOG, "t,size_kb,reply_kb / 0,300,20 / 0.3,200,30", "reply_kb"),
        (LOG, "t,Netz / 0,VGG16 / 0.3,surf3d / 0.4,other", "Netz"),
        (LOG, "t,Anzahl / 0,3 / 1,9 / 2,4", "Anzahl"),
        (LOG, "t,count / 0,3 / 0.13,9 / 0.2,4", "count"),
        (LOG, "t / 0 / 130 / 700", "t"),
        (LOG, "day,time / 1,08:00:00 / 2,08:00:01", "day"),
        (LOG, "timestamp,created_at / 1,3 / 2.5,9", "created_at"),
        (FACTORS, "factor / 90 / 120", "factor"),
        (PROFILE, "app,server,units,bits,ms / vgg16,box,1,8,5 / vgg16,box,1,16,9", "bits"),
        (TRACE, SHIPS.replace("imei", "trip_id").replace("carName", "car_id"), "trip_id"),
        (TRACE, fixes("t,id,x,y", lambda t: f"{100 * t},a,{500 + t},0"), "t"),
    ],
)
def test_a_doubt_names_its_column_and_an_override_that_settles_it(read, key, text, column):
    _, (doubt,) = read(key, text)
    assert repr(column) in doubt
    override = re.findall(r"'\w+\.\w+=\{.*?\}'|\w+\.\w+=\w+", doubt)[-1]
    assert not read(key, text, *shlex.split(override))[1]


@pytest.mark.parametrize(
    ("key", "text"),
    [
        (LOG, "id,time,status,latency_ms,response_bytes / 1,0,200,31,20000 / 2,0.3,500,45,30000"),
        (FACTORS, "run,factor / 1,0.9 / 2,1.2"),
        (PROFILE, "app,server,units,run,ms / vgg16,box,1,1,5 / vgg16,box,1,2,9"),
        (TRACE, fixes("t,id,x,y,speed", lambda t: f"{t},a,{500 + t},0,1")),
    ],
)
def test_a_plain_table_raises_no_doubt(read, key, text):
    assert not read(key, text)[1]


def test_a_shared_setting_holds_only_where_it_fits(read):
    shared = ["scenario.decimal=comma", "scenario.time_format=%m/%d/%Y %H:%M"]
    assert read(LOG, "t,n / 1.000,1 / 1.250,1", *shared)[0]["releases"] == [1, 251]
    dated = "t / 01/02/2024 08:00 / 01/03/2024 08:00"
    assert read(LOG, dated, *shared)[0]["log_span_s"] == 86_400
    own = "workload.arrivals_time_format=%d/%m/%Y %H:%M"
    assert read(LOG, dated, *shared, own)[0]["log_span_s"] == 29 * 86_400


def test_a_log_with_no_header_is_read_by_a_list(read):
    found, _ = read(LOG, "x 5 300 / y 6.5 200", f"{LOG}_columns=[skip,time,input_kb]")
    assert (found["releases"], found["input_mb"]) == ([1, 1501], [0.3, 0.2])


def test_the_settings_of_a_log_change_its_ids_but_not_its_seeds(tmp_path):
    (tmp_path / "log").write_text("t\n0\n5\n")
    plan = Plan(expand([f"{LOG}={tmp_path}/log", f"{LOG}_time_unit=s,ms"]))
    one, other = (each.point for each in plan.points)
    assert (one.id == other.id, one.seed_key == other.seed_key) == (False, True)


def test_a_folder_keeps_to_one_reading_of_its_factors(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("f.csv").write_text("factor,other\n0.9,1.1\n")
    Path("out").mkdir()

    def grow(*overrides):
        inputs = Inputs(Plan(expand(["execution=noisy", f"{FACTORS}=f.csv", *overrides])))
        folder = Folder("out")
        hashes = inputs.plan.file_hashes
        write_manifest(folder, continued_manifest(folder, {}, hashes, inputs.factor_readings()))

    grow()
    grow(f"{FACTORS}_decimal=point")
    with pytest.raises(InputError, match="now gives other values"):
        grow(f"{FACTORS}_columns={{factor:other}}")
    with pytest.raises(InputError, match="in several ways"):
        grow(f"{FACTORS}_columns={{factor:other}},{{factor:factor}}")


@needs_shared
@pytest.mark.parametrize(
    "folder",
    [
        *("log_time_unit", "log_columns_dropped", "log_response_bytes", "date_column"),
        *("log_counts", "factors_", "time_format_shared", "log_json_lines", "log_foreign_names"),
        *("log_time_heading", "profile_mixed_settings", "ais_name_as_id", "one_device_file"),
    ],
)
def test_the_field_tables_are_read_rightly_or_doubted(folder, monkeypatch):
    monkeypatch.chdir(FIELD)
    expected = json.loads(Path("expected.json").read_text())
    cases = [case for name, case in expected.items() if name.startswith(folder)]
    assert cases
    for case in cases:
        key = case["overrides"][0].partition("=")[0]
        found, doubts = figures(key, case["overrides"], READER)
        if key == PROFILE:
            assert "'img_size'" in doubts[0]
            continue
        for name, right in case["right"].items():
            assert found[name] == pytest.approx(right), name


def test_a_logs_empty_cells_are_counted(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("time,model,input_mb\n0,vgg16,\n0.5,,0.3\n0.75,,0.4\n")
    config = expand([f"{LOG}={log}"]).configs[0]
    assert READER.read(config.scenario, config.workload).accounts[LOG].repairs == (
        ("empty cells in 'model', filled by a draw", 2),
        ("empty cells in 'input_mb', filled by a draw", 1),
    )
