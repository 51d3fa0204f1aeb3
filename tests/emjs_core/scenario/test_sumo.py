import subprocess
from pathlib import Path

import pandas as pd
import pytest

from emjs_core.scenario.files import DATA
from sweep import generate
from tests.support.command import emjs_here
from tests.support.jobsets import SHARED, needs_shared

sumo = pytest.importorskip("sumo", reason="the sumo extra is not installed")

STREET = """<osm version="0.6">
<node id="1" lat="50.000" lon="8.000"/><node id="2" lat="50.000" lon="8.005"/>
<node id="3" lat="50.003" lon="8.005"/><node id="4" lat="49.997" lon="8.005"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way>
<way id="2"><nd ref="3"/><nd ref="2"/><nd ref="4"/><tag k="highway" v="residential"/></way>
</osm>"""


def test_the_documented_command_remakes_the_built_in_trace(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command = (DATA / "README.md").read_text().partition("    emjs ")[2].partition("\n")[0]
    assert emjs_here(*command.split(), capsys=capsys)[0] == 0
    made, shipped = (pd.read_parquet(each / "adlershof.parquet") for each in (tmp_path, DATA))
    pd.testing.assert_frame_equal(made, shipped)


def test_an_openstreetmap_extract_becomes_a_trace_in_degrees(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a, b.osm").write_text(STREET)
    command = ["trace", "a, b.osm", "--trips", 60, "--degrees", "-o", "trace.csv"]
    assert emjs_here(*command, capsys=capsys)[0] == 0
    assert pd.read_csv("trace.csv")["latitude"].between(49.996, 50.004).all()
    assert all(job.windows for job in generate("scenario.trace=trace.csv", "workload.jobs=3").jobs)


def test_a_configuration_is_known_by_its_content(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    generator = Path(sumo.__file__).parent / "bin/netgenerate"
    subprocess.run([generator, "--grid", "--grid.number=2", "-o", "grid.xml"], check=True)
    Path("cars.xml").write_text('<routes><trip id="a" depart="0" from="A0B0" to="B0B1"/></routes>')
    files = '<net-file value="grid.xml"/><route-files value="cars.xml"/>'
    Path("run.cfg").write_text(f"<configuration><input>{files}</input></configuration>")
    assert emjs_here("trace", "run.cfg", "--begin", 0, "-o", "trace.csv", capsys=capsys)[0] == 0
    assert set(pd.read_csv("trace.csv")["vehicle_id"]) == {"a"}


@needs_shared
def test_a_configuration_named_as_in_veins_runs(tmp_path, capsys):
    source = SHARED / "field/tables/sumo_cfg_name/town.sumo.cfg"
    assert emjs_here("trace", source, "--begin", 0, "-o", tmp_path / "t.csv", capsys=capsys)[0] == 0
    assert pd.read_csv(tmp_path / "t.csv")["vehicle_id"].nunique() == 2
