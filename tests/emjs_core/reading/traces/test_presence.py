import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from emjs_core import InputError
from emjs_core.reading.traces.trace import positions
from emjs_core.reading.traces.trace_formats import read_trace
from emjs_core.scenario.settings import Scenario

UNEVEN_S = np.cumsum([0, 1, 1, 2, 17, 1, 1, 1, 8, 1, 40, 1, 1, 5, 1]).tolist()
TRIPS_S = {"early": (0, 6), "late": (4, 12), "brief": (8, 8)}


@pytest.fixture
def read(tmp_path):
    def read(text, **settings):
        (tmp_path / "trace").write_text(text)
        return read_trace(tmp_path / "trace", Scenario(**settings))

    return read


def present_s(trace):
    return (trace.tracks.until_s - trace.tracks.time_s).sum()


def log(times_s):
    return "time,id,x,y\n" + "".join(f"{t},a,{500 + t},0\n" for t in times_s)


def gpx(*segments):
    point = '<trkpt lat="48.2" lon="{}"><time>2024-05-01T12:{:02}:{:02}Z</time></trkpt>'
    parts = ("".join(point.format(9 + t / 1e5, *divmod(t, 60)) for t in ts) for ts in segments)
    return f"<gpx><trk>{''.join(f'<trkseg>{part}</trkseg>' for part in parts)}</trk></gpx>"


def test_a_segment_is_connected_and_the_silence_after_it_is_an_absence(read, tmp_path):
    text = gpx([0, 1, 2, 3, 4, 50], [], [100, 101, 102, 103, 400])
    assert present_s(read(text)) == 350
    assert [count for _, count in read(text).account.repairs] == [1]
    assert present_s(read(text, max_gap_s=10)) == 7
    (tmp_path / "other").write_text(gpx(UNEVEN_S))
    assert present_s(read_trace(tmp_path, Scenario())) == 350 + UNEVEN_S[-1]


@pytest.mark.parametrize("times_s", [UNEVEN_S, [*range(40), *range(40, 200, 20)]])
def test_an_uneven_logger_stays_present_but_not_while_it_is_off(read, times_s):
    trace = read(log([*times_s, 3000, 3001]))
    assert present_s(trace) == times_s[-1] + 1
    assert "uneven" in trace.account.repairs[0][0]


@pytest.mark.parametrize("seed", range(5))
def test_a_steady_logger_keeps_its_absences(read, seed):
    rng = np.random.default_rng(seed)
    gaps_s = np.ones(60, int)
    gaps_s[rng.choice(60, 5, replace=False)] = rng.integers(2, 100, 5)
    trace = read(log(np.cumsum([0, *gaps_s])))
    assert (present_s(trace), trace.account.repairs) == (55, ())


def test_a_simulator_is_never_taken_for_an_uneven_logger(read):
    text = log(UNEVEN_S).replace("time,id", "timestep_time,vehicle_id")
    assert present_s(read(text)) == 9


def test_a_node_that_climbs_arrives_when_its_whole_path_is_done(read):
    trace = read(
        "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n$node_(0) set Z_ 10\n"
        '$ns_ at 0 "$node_(0) setdest 30 0 50 5"\n$ns_ at 10 "$node_(0) setdest 30 20 50 2"\n'
    )
    assert [positions(trace.tracks, t).tolist() for t in (5, 15)] == [[[15, 0]], [[30, 10]]]


def test_ns2_nodes_that_seem_to_make_trips_are_doubted(read):
    def movements(starts_s):
        return "".join(
            f"$node_({node}) set X_ 0\n$node_({node}) set Y_ 0\n"
            + "".join(f'$ns_ at {at + t} "$node_({node}) setdest {t + 1} 0 1"\n' for t in range(5))
            for node, at in enumerate(starts_s)
        )

    assert "for 25% of the time" in read(movements([0, 15])).account.doubts[0]
    assert read(movements([0, 0])).account.doubts == ()


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """Return a folder with what SUMO's exporter makes of three trips."""
    sumo = pytest.importorskip("sumo", reason="the sumo extra is not installed")
    folder = tmp_path_factory.mktemp("export")
    steps = ""
    for t in range(13):
        cars = "".join(
            f'<vehicle id="{name}" x="{500 + 10 * t}" y="{70 * low}" speed="10"/>\n'
            for name, (low, high) in TRIPS_S.items()
            if low <= t <= high
        )
        steps += f'<timestep time="{t}.00">\n{cars}</timestep>\n'
    (folder / "fcd.xml").write_text(f"<fcd-export>\n{steps}</fcd-export>")
    exporter = Path(sumo.__file__).parent / "tools/traceExporter.py"
    outputs = ["--ns2mobility-output=mobility", "--ns2activity-output=activity", "--gpx-output=gpx"]
    subprocess.run([sys.executable, exporter, "-i", "fcd.xml", *outputs], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("name", ["mobility", "gpx"])
def test_sumos_exports_have_the_vehicles_that_were_on_the_road(exported, name):
    trace = read_trace(exported / name, Scenario())
    for t in range(13):
        on_the_road = sum(low <= t <= high for low, high in TRIPS_S.values())
        assert np.isfinite(positions(trace.tracks, t)[:, 0]).sum() == on_the_road
    assert np.ptp(trace.tracks.points, axis=0) == pytest.approx([120, 560], abs=0.1)


def test_an_activity_file_is_told_from_the_movements(exported):
    with pytest.raises(InputError, match="mobility file"):
        read_trace(exported / "activity", Scenario())


def test_gpx_in_degrees_may_have_seconds_as_times(read):
    points = "".join(
        f'<trkpt lon="9.5" lat="{60 + t / 1e4}"><time>{t}.00</time></trkpt>' for t in range(11)
    )
    trace = read(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>")
    assert trace.span_s == (0, 10)
    assert np.ptp(trace.tracks.points[:, 1]) == pytest.approx(111.4, abs=0.1)
