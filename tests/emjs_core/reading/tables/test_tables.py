import io
import random
import re
import shlex
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from emjs_core import InputError
from emjs_core.reading.formats import delimited, workbook
from emjs_core.reading.inputs.sites import read_sites
from emjs_core.reading.traces.trace_table import read_trace_table
from emjs_core.scenario.settings import Scenario
from sweep.config.overrides import parse_overrides

START = datetime(2024, 2, 29, 23, 59, 55)
EPOCH = 1_709_251_195


def walks(seed=0):
    rng = np.random.default_rng(seed)
    starts, steps = rng.uniform(500, 2000, (3, 2)), rng.uniform(-9, 9, (3, 2))
    return [
        (t, f"v{d}", *(starts[d] + t * steps[d]).round(2).tolist())
        for t in range(12)
        for d in range(3)
    ]


def text(header, line="{t},{d},{x},{y}", fixes=None):
    rows = [
        line.format(t=t, d=d, x=x, y=y, n=n, at=START + timedelta(seconds=t), s=EPOCH + t, f=25 * t)
        for n, (t, d, x, y) in enumerate(fixes or walks())
    ]
    return "\n".join([header, *rows]).lstrip("\n") + "\n"


def book(**sheets):
    saved, made = io.BytesIO(), openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    made.save(saved)
    return saved.getvalue()


def listed(fixes):
    times = (fixes.time_s - fixes.time_s.min()).round(5)
    names = [fixes.names[device].removeprefix("person:") for device in fixes.device]
    return sorted(zip(times.tolist(), names, *fixes.points.round(2).T.tolist(), strict=True))


@pytest.fixture
def save(tmp_path):
    def save(content):
        (tmp_path / "table").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "table"

    return save


@pytest.fixture
def read(save):
    return lambda content, name=None, **given: read_trace_table(
        save(content), Scenario(**given), name
    )


def forms(fixes):
    def table(header, line="{t},{d},{x},{y}"):
        return text(header, line, fixes)

    order = {"trace_columns": ["time", "id", "x", "y"]}
    persons = [
        f"{t};;;;{d};{x};{y}" if d == "v0" else f"{t};{d};{x};{y};;;" for t, d, x, y in fixes
    ]
    sumo = "timestep_time;person_id;person_x;person_y;vehicle_id;vehicle_x;vehicle_y"
    dated = [(START + timedelta(seconds=t), *rest) for t, *rest in fixes]
    in_feet = [(t, d, x / 0.3048, y / 0.3048) for t, d, x, y in fixes]
    return {
        "usual names": (table("simTime,vehicleId,posX,posY"), {}),
        "row numbers": (table("id,t,trajectory_id,x,y", "{n},{t},{d},{x},{y}"), {}),
        "named": (
            table("a,b,y,x"),
            {"trace_columns": {"time": "a", "id": "b", "x": "y", "y": "x"}},
        ),
        "frames": (table("frame,id,x,y", "{f},{d},{x},{y}"), {"time_unit": 0.04}),
        "microseconds": (table("t,id,x,y", "{s}000000,{d},{x},{y}"), {}),
        "nanoseconds": (table("t,id,x,y", "{s}000000000,{d},{x},{y}"), {}),
        "compact": (table("t,id,x,y", "{at:%Y%m%d%H%M%S},{d},{x},{y}"), {}),
        "midnight": (table("t,id,x,y", "{at:%H:%M:%S},{d},{x},{y}"), {}),
        "two columns": (table("date,time,id,x,y", "{at:%d.%m.%Y,%H:%M:%S},{d},{x},{y}"), {}),
        "feet": (text("t,id,x,y", fixes=in_feet), {"trace_units": "feet"}),
        "sums": (table("t,id,x,y") + "Total,,9,9\n", {}),
        "persons": ("\n".join([sumo, *persons]), {}),
        "no header": (table("", "{t}  {d}\t{x} {y} 7"), order),
        "decimal commas": (table("", "{t};{d};{x};{y}").replace(".", ","), order),
        "bounds": (table("0 11 0 3000 0 3000", "{t} {d} {x} {y}"), order),
        "points": (
            table("", "{d};-;{at};POINT({y} {x})"),
            {"trace_columns": ["id", "skip", "time", "point_lat_lon"], "trace_units": "metres"},
        ),
        "workbook": (book(notes=[["About"]], log=[["Log"], ["time", "id", "x", "y"], *dated]), {}),
        "Parquet": (pd.DataFrame(fixes, columns=["simTime", "cab", "x", "y"]).to_parquet(), {}),
    }


@pytest.mark.parametrize("seed", range(3))
def test_a_trace_is_read_back_from_every_form(read, seed):
    for name, (content, settings) in forms(walks(seed)).items():
        assert listed(read(content, **settings)) == walks(seed), name


def test_a_cut_or_garbled_table_is_read_or_refused(read):
    rng, refused = random.Random(0), 0
    for content, settings in forms(walks()).values():
        whole = content.encode() if isinstance(content, str) else content
        for _ in range(12):
            at = rng.randrange(len(whole))
            rest = rng.choice([b"", rng.randbytes(2) + whole[at + 2 :]])
            try:
                assert np.isfinite(read(whole[:at] + rest, **settings).points).all()
            except InputError:
                refused += 1
    assert refused > 100


def test_blocks_read_by_arrow_and_row_by_row_agree(read, monkeypatch):
    lines = text("t,id,x,y").splitlines()
    lines[20:20] = ["", lines[0], " , ,,"]
    content = "\r\n".join(lines)
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 50)
    assert listed(read(content)) == walks()
    with pytest.raises(InputError, match="line 41, column 'x'"):
        read(content + "\r\n12,v0,?,1")


@pytest.mark.parametrize(
    "content",
    [
        text("Zeit (s),Wagen-Nr.,x,y", "{s},{d},{x},{y}"),
        text("id,when,who's,x,y", "{n},{at},{d},{x},{y}"),
        text("id,time,who,x,y", "{n},{t},{d},{x},{y}"),
        text("time,id,x [east],y [north]"),
    ],
)
def test_the_override_in_a_refusal_settles_it(read, content):
    with pytest.raises(InputError, match="Its columns are") as refusal:
        read(content)
    advice = re.search(r"as in ('.*?}')", str(refusal.value))[1]
    (columns,) = parse_overrides(shlex.split(advice))["scenario.trace_columns"]
    assert listed(read(content, trace_columns=columns)) == walks()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text("frame,id,x,y"), "scenario.time_unit="),
        (text(""), r"scenario.trace_columns=\["),
        (text("t,id,a,y"), "scenario.trace_columns={x:COLUMN}"),
        (text("case_id,t,id,x,y", "{d},{n},a,{x},{y}"), "column 'case_id': the id 'a' repeats"),
        ("t,id,x,y\n" + "".join(f"{h % 24}:00:00,a,500,{h}\n" for h in range(30)), "span a day"),
        (book(a=[["x", "y"]], b=[["x", "y"]]), "sheets 'a', 'b' all fit"),
    ],
)
def test_what_a_table_does_not_show_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_devices_stand_still_beside_columns_that_are_no_time_or_id(read):
    points = np.random.default_rng(0).uniform(500, 900, (40, 2))
    rows = "".join(f"{x},{y},{'ab'[int(x > 700)]},{n}\n" for n, (x, y) in enumerate(points))
    fixes = read(f"x,y,district,demand\n{rows}{points[:, 0].sum()},{points[:, 1].sum()},Total,\n")
    assert (len(fixes.names), fixes.time_s) == (40, None)
    assert fixes.repairs == (("rows of sums left out", 1),)
    assert read(text("when,who,x,y"), trace_columns={"time": None}).time_s is None


@pytest.mark.parametrize("cell", ["n/a", "", "#DIV/0!"])
def test_a_bad_first_row_is_not_taken_for_a_title(read, cell):
    with pytest.raises(InputError, match="line 2, column '1'"):
        read(f"Users\n{cell},500\n600,700\n", trace_columns=["x", "y"])


def test_a_long_day_is_not_taken_for_a_night(read):
    fixes = read("t,id,x,y\n06:00:00,a,500,0\n21:00:00,a,600,0\n06:00:00,b,500,0\n")
    assert fixes.time_s.tolist() == [21_600, 75_600, 21_600]


def test_a_table_with_no_ids_belongs_to_the_device_given(read):
    fixes = read("timeMs,lat,lon\n0,48.1,9.1\n500,48.1,9.2\n", "taxi")
    assert (fixes.names, fixes.time_s.tolist()) == (["taxi"], [0, 0.5])
    assert dict(fixes.read_as)["time"] == "column timeMs, ms"


def test_a_workbook_is_limited_by_its_unpacked_size(read, monkeypatch):
    content = book(log=[["x", "y"], *[[500, 500]] * 500])
    unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    monkeypatch.setattr(workbook, "MAX_WORKBOOK_BYTES", unpacked - 1)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(content)


@pytest.mark.parametrize(
    ("xml", "message"),
    [("<a>" * 100, "nested more than"), ('<!DOCTYPE a [<!ENTITY e "x">]><a/>', "entities")],
)
def test_every_part_of_a_workbook_keeps_to_the_limits_of_xml(read, xml, message):
    saved = io.BytesIO(book(log=[["x", "y"], [500, 500]]))
    with zipfile.ZipFile(saved, "a") as archive:
        archive.writestr("xl/extra.xml", xml)
    with pytest.raises(InputError, match=f"xl/extra.xml.*{message}"):
        read(saved.getvalue())


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("stop_id,stop_lat,stop_lon,location_type\na,48.125,9.5,\nb,48.2,9.6,1\nc,,,3\n", None),
        ("a 48.125 9.5\nb 48.2 9.6\n", ["id", "lat", "lon"]),
        ("id,lat,lon\na,48.125,9.5\nb,48.2,9.6\nTotal,96.325,19.1\n", None),
        (book(sites=[["id", "lat", "lon"], ["a", 48.125, 9.5, "note"], ["b", 48.2, 9.6]]), None),
    ],
)
def test_sites_are_read_from_every_form(save, content, columns):
    sites = read_sites(save(content), Scenario(sites_columns=columns), [])
    assert (sites.ids, sites.points.tolist()) == (["a", "b"], [[9.5, 48.125], [9.6, 48.2]])
