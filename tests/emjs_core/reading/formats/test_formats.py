import gzip
import json
from datetime import UTC, datetime
from itertools import count

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from emjs_core import InputError
from emjs_core.reading.formats import lines
from emjs_core.reading.inputs.sites import read_sites
from emjs_core.reading.traces.positions import Origin
from emjs_core.reading.traces.trace import positions
from emjs_core.reading.traces.trace_formats import read_trace
from emjs_core.scenario.settings import Scenario

STEP_S = 2
ORIGIN = np.array([9.5, 48.25])
METRES_PER_DEGREE = np.diag(Origin(*ORIGIN).project(ORIGIN + 0.01 * np.eye(2))) / 0.01
PLT = "Geolife trajectory\nWGS 84\nAltitude is in Feet\nReserved 3\n"
PLT += "0,2,255,My Track,0,0,2,8421376\n0\n"


def walks(seed):
    """Return positions in metres, by device and step."""
    rng = np.random.default_rng(seed)
    devices, steps = rng.integers(3, 8), rng.integers(6, 14)
    starts = rng.uniform(400, 900, (devices, 1, 2))
    return np.round(starts + rng.uniform(-20, 20, (devices, steps, 2)).cumsum(axis=1), 2)


def in_metres(walk):
    return [(STEP_S * step, x, y) for step, (x, y) in enumerate(walk.tolist())]


def in_degrees(walk):
    rows = in_metres(ORIGIN + walk / METRES_PER_DEGREE)
    return [(datetime.fromtimestamp(1_615_852_790 + t, UTC), lon, lat) for t, lon, lat in rows]


def table(walks):
    rows = (f"{t},{d},{x},{y}\n" for d, walk in enumerate(walks) for t, x, y in in_metres(walk))
    return "time,id,x,y\n" + "".join(rows)


def fcd(walks):
    text = ""
    for step, points in enumerate(walks.swapaxes(0, 1)):
        cars = "".join(f'<vehicle id="{d}" x="{x}" y="{y}"/>' for d, (x, y) in enumerate(points))
        text += f'<timestep time="{STEP_S * step}">{cars}</timestep>\n'
    return f"<fcd-export>{text}</fcd-export>"


def ns2(walks):
    text = "# nodes\n$god_ set-dist 0 1 1\n"
    for d, walk in enumerate(walks):
        text += f"$node_({d}) set X_ {walk[0, 0]}\n$node_({d}) set Y_ {walk[0, 1]}\n"
        speeds = np.hypot(*np.diff(walk, axis=0).T) / STEP_S
        for (t, x, y), speed in zip(in_metres(walk[1:]), speeds, strict=True):
            text += f'$ns_ at {t} "$node_({d}) setdest {x} {y} {speed}"\n'
    return text


def bonnmotion(walks, z=""):
    return "".join(" ".join(f"{t} {x} {y}{z}" for t, x, y in in_metres(w)) + "\n" for w in walks)


def gpx(walks):
    text = ""
    for d, walk in enumerate(walks):
        points = [
            f'<trkpt lat="{lat}" lon="{lon}"><name>p</name><time>{t.isoformat()}</time></trkpt>\n'
            for t, lon, lat in in_degrees(walk)
        ]
        segments = "".join(f"<trkseg>{''.join(part)}</trkseg>" for part in (points[:3], points[3:]))
        text += f"<trk><name>{d}</name>{segments}</trk>"
    return f'<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1">{text}</gpx>'


def collection(points, **members):
    features = [
        {"type": "Feature", "properties": own, "geometry": {"type": "Point", "coordinates": place}}
        for place, own in points
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def geojson(walks):
    return collection(
        ([lon, lat], {"id": d, "time": t.isoformat()})
        for d, walk in enumerate(walks)
        for t, lon, lat in in_degrees(walk)
    )


def plt(rows):
    return PLT + "".join(
        f"{lat},{lon},0,90,44270.1,{t:%Y-%m-%d,%H:%M:%S}\r\n" for t, lon, lat in rows
    )


def geolife(walks):
    return {
        f"Data/{d}/Trajectory/{part}.plt": plt(in_degrees(walk)[rows])
        for d, walk in enumerate(walks)
        for part, rows in enumerate([slice(4), slice(4, None)])
    } | {"Data/0/labels.txt": "Start Time\tEnd Time\tTransportation Mode\n"}


def each(write, suffix):
    return lambda walks: {f"{d}{suffix}": write(walk[None]) for d, walk in enumerate(walks)}


def without_ids(walks):
    return "time,x,y\n" + "".join(f"{t},{x},{y}\n" for t, x, y in in_metres(walks[0]))


WRITERS = {
    "table": table,
    "floating car data": fcd,
    "ns-2": ns2,
    "BonnMotion": bonnmotion,
    "BonnMotion, gzipped": lambda walks: gzip.compress(bonnmotion(walks).encode(), mtime=0),
    "BonnMotion in 3D": lambda walks: bonnmotion(walks, " 0.0"),
    "BonnMotion marked as 3D": lambda walks: "#3D\n" + bonnmotion(walks, " 1.5"),
    "GPX": gpx,
    "GeoJSON": geojson,
    "GeoLife": geolife,
    "folder of .plt": each(lambda walks: plt(in_degrees(walks[0])), ".plt"),
    "folder of tables": each(without_ids, ".csv"),
    "folder of tables that share an id": each(table, ".csv"),
    "folder of GPX": each(gpx, ".gpx"),
    "folder of ns-2": each(ns2, ".tcl"),
}


@pytest.fixture
def read(tmp_path):
    turns = count()

    def read(content, pattern="", **settings):
        path = tmp_path / str(next(turns)) / "trace"
        for name, data in (content if isinstance(content, dict) else {"": content}).items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_trace(path / pattern, Scenario(**settings))

    return read


@pytest.mark.parametrize("form", WRITERS)
def test_a_trace_written_in_any_format_is_read_back(read, form):
    for seed in range(4):
        written = walks(seed)
        trace = read(WRITERS[form](written))
        start_s, end_s = trace.span_s
        assert trace.names == [str(device) for device in range(len(written))]
        assert end_s - start_s == pytest.approx(STEP_S * (written.shape[1] - 1))
        halfway = (written[:, 1:] + written[:, :-1]).swapaxes(0, 1) / 2
        found = [positions(trace.tracks, start_s + STEP_S * (i + 0.5)) for i in range(len(halfway))]
        shift = halfway[0, 0] - found[0][0] if trace.origin else 0
        np.testing.assert_allclose(np.add(found, shift), halfway, atol=0.2)


@pytest.mark.parametrize("form", WRITERS)
def test_a_cut_or_garbled_file_is_read_or_refused_with_its_name(read, form):
    rng, content, messages = np.random.default_rng(0), WRITERS[form](walks(0)[:3, :6]), []
    name = next(iter(content)) if isinstance(content, dict) else None
    whole = content[name] if name else content
    for turn in range(24):
        data = bytearray(whole.encode() if isinstance(whole, str) else whole)
        at = rng.integers(1, len(data))
        noise = [b"", rng.bytes(3), b"e999", b"nan", b"\n", b'"'][turn % 6]
        data[at : at + 2 if noise else None] = noise
        try:
            trace = read(content | {name: bytes(data)} if name else bytes(data))
            assert np.isfinite(trace.tracks.points).all()
        except InputError as error:
            messages.append(str(error))
    assert messages
    assert [message for message in messages if "/trace" not in message] == []


def test_an_ns2_command_interrupts_a_move_and_a_node_waits_where_it_arrives(read):
    trace = read(
        "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(1) set X_ 7\n$node_(1) set Y_ 8\n"
        '$ns_ at 15 "$node_(0) setdest 50 20 10"\n$ns_ at 10 "$node_(0) setdest 100 0 10"\n'
        '$ns_ at 90 "$node_(0) set X_ 5"\n$ns_ at 90 "$node_(0) set Y_ 6"\n'
    )
    found = [positions(trace.tracks, time_s).tolist() for time_s in (5, 12, 16, 89, 90)]
    assert found == [[at, [7, 8]] for at in ([0, 0], [20, 0], [50, 10], [50, 20], [5, 6])]


def test_bonnmotion_has_no_absence_between_distant_waypoints(read):
    trace = read("0 0 0 1 1 0 2 2 0 3 3 0 4 4 0 104 104 0\n0 7 8\n")
    assert positions(trace.tracks, 54).tolist() == [[54, 0], [7, 8]]


def test_a_long_line_of_waypoints_is_recognised(read):
    walk = np.round(np.random.default_rng(0).uniform(0, 9, (2, 3000, 2)).cumsum(axis=1), 2)
    assert len(read(bonnmotion(walk)).tracks.time_s) == 6000


def test_a_table_without_a_header_is_not_taken_for_waypoints(read):
    with pytest.raises(InputError, match="header"):
        read("".join(f"{t} {d} {500 + t} {600 + d} 10 90\n" for t in range(5) for d in range(3)))


def test_points_are_sites_or_standing_devices(read, tmp_path):
    places = {"a": [10.0, 60.0], "b": [10.0, 60.001]}
    points = "".join(
        f'<wpt lon="{x}" lat="{y}"><name>{name}</name></wpt>' for name, (x, y) in places.items()
    )
    features = collection((at, {"name": name, "servers": 2}) for name, at in places.items())
    for text, servers in ((f"<gpx>{points}</gpx>", None), (features, [[None] * 2] * 2)):
        assert pdist(positions(read(text).tracks, 99)) == pytest.approx([111.4], abs=0.1)
        (tmp_path / "sites").write_text(text)
        sites = read_sites(tmp_path / "sites", Scenario(), [])
        assert dict(zip(sites.ids, sites.points.tolist(), strict=True)) == places
        assert (sites.degrees, sites.servers) == (True, servers)


def test_stray_files_are_no_devices_and_are_named(read):
    strays = {"README.txt": "Cabs", ".DS_Store": b"\0\0", ".old.csv": "x,y\n1,2", "9.csv": ""}
    strays["8.csv"] = "time,x,y\n"
    trace = read(WRITERS["folder of tables"](walks(0)[:2]) | strays)
    assert trace.names == ["0", "1"]
    assert dict(trace.account.repairs) == {
        "hidden files and documents left out (.old.csv, README.txt)": 2,
        "empty files left out (8.csv, 9.csv)": 2,
    }


def test_a_glob_chooses_files(read):
    files = WRITERS["folder of tables"](walks(0)[:3]) | {"notes.txt": "Recorded in May"}
    assert read(files, "[02].csv").names == ["0", "2"]
    with pytest.raises(InputError, match=r"notes\.txt.*glob"):
        read(files)


def test_a_file_near_the_origin_takes_the_units_of_the_others(read):
    trace = read({"a": "time,x,y\n0,10,20\n9,50,20\n", "b": "time,x,y\n0,500,20\n9,550,20\n"})
    assert positions(trace.tracks, 0).tolist() == [[10, 20], [500, 20]]


def test_files_of_clock_times_meet_at_midnight(read):
    times = {"a": ("23:59:50", "23:59:59"), "b": ("00:00:01", "00:00:10")}
    trace = read({name: f"time,x,y\n{t},500,0\n{u},510,0\n" for name, (t, u) in times.items()})
    assert np.ptp(trace.span_s) == 20


def test_a_heading_does_not_make_seconds_into_clock_times(read):
    times = {"a": (86_390, 86_399), "b": (1, 10)}
    files = {name: f"clock times,x,y\n{t},500,0\n{u},510,0\n" for name, (t, u) in times.items()}
    assert read(files, trace_columns={"time": "clock times"}).span_s == (1, 86_399)


def test_a_log_split_by_time_keeps_its_devices(read):
    header, *rows = table(walks(0)[:2, :6]).splitlines()
    early = [row for row in rows if int(row.split(",")[0]) < 6]
    parts = {"early": early, "late": [row for row in rows if row not in early]}
    assert read({name: "\n".join([header, *of]) for name, of in parts.items()}).names == ["0", "1"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ns2(walks(0))[:-5], "cut short"),
        ('$ns_ at 1 "$node_(0) setdest 1 2 3"', "node 0 has no start"),
        (bonnmotion(walks(0)).rsplit(" ", 1)[0], "cut short"),
        (plt(in_degrees(walks(0)[0]))[:-5], "cut short"),
        ('<!DOCTYPE gpx [<!ENTITY e "x">]><gpx/>', "entities"),
        ("<gpx>" + "<a>" * 100, "nested"),
        ('<gpx><trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk></gpx>', "no <time>"),
        ('{"features":' + "[" * 200_000, "nested"),
        (geojson(walks(0)).replace("Point", "LineString"), "feature 1: is a 'LineString'"),
        (collection([([1e6, 6e6], {})], crs={"properties": {"name": "mine"}}), "trace_crs"),
        ({"a.csv": table(walks(0)), "b.csv": table(walks(1))}, "separate scenes"),
        ({"a.csv": table(walks(0)), "b.gpx": gpx(walks(1))}, "b.gpx has degrees"),
        ({"a/" * 10 + "a.csv": table(walks(0))}, "nested"),
        ({"a.csv": "time,x,y\n01/02/2024 10:00,500,0\n"}, "scenario.time_format"),
        ({"README": "Cabs"}, "no file to read"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_what_cannot_be_read_rightly_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("form", ["ns-2", "BonnMotion", "GeoLife", "folder of tables"])
def test_the_limit_on_positions_holds_in_total(read, monkeypatch, form):
    monkeypatch.setattr(lines, "MAX_TRACE_SAMPLES", 15)
    with pytest.raises(InputError, match="limit of 15 positions"):
        read(WRITERS[form](walks(0)))
