import json

import numpy as np
import pytest

from emjs_core import InputError
from emjs_core.reading.inputs.sites import read_sites
from emjs_core.reading.traces.trace_formats import read_trace
from emjs_core.scenario.settings import Scenario
from tests.support.jobsets import SHARED, needs_shared

pytestmark = needs_shared
TABLES = SHARED / "field/tables"


def right(name):
    return json.loads((TABLES / "expected.json").read_text())[name]["right"]


@pytest.mark.parametrize("name", ["uneven_gpx/drive.gpx", "workbook/past_midnight.xlsx"])
def test_a_trace_is_present_for_its_whole_span(name):
    trace = read_trace(TABLES / name, Scenario())
    assert len(trace.names) == right(name)["devices"]
    assert (trace.tracks.until_s - trace.tracks.time_s).sum() == right(name)["time_span_s"]


@pytest.mark.parametrize(
    "name",
    [
        "projected_feet/sites.geojson",
        "geojson_gaps/no_geometry.geojson",
        "geojson_gaps/some_names.geojson",
        "gtfs_station/stops.txt",
    ],
)
def test_sites_are_read_rightly(name):
    sites = read_sites(TABLES / name, Scenario(), [])
    assert len(sites.ids) == right(name)["sites"]
    if extent_m := right(name).get("sites_extent_m"):
        assert np.ptp(sites.points, axis=0) == pytest.approx(extent_m, abs=0.01)


@pytest.mark.parametrize(
    ("name", "message"), [("sites_xml/edges.xml", "is XML"), ("workbook/formulas.xlsx", "cell D2")]
)
def test_what_is_not_read_is_named(name, message):
    with pytest.raises(InputError, match=message):
        read_sites(TABLES / name, Scenario(), [])
