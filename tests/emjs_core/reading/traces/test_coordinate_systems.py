import json

import numpy as np
import pyproj
import pytest

from emjs_core import InputError
from emjs_core.reading.traces import coordinate_systems
from emjs_core.scenario.files import ScenarioReader
from emjs_core.scenario.network.city import build_city
from emjs_core.scenario.settings import Scenario

DEGREES, UTM, STATE_FEET, WEB_MERCATOR = "EPSG:4326", "EPSG:32618", "EPSG:2263", "EPSG:3857"
SYSTEMS = (DEGREES, UTM, STATE_FEET, WEB_MERCATOR)
EARTH = pyproj.Geod(ellps="WGS84")
START = (-73.98, 40.75)
PATH = [START, EARTH.fwd(*START, 90, 100)[:2]]
SITES = [START, EARTH.fwd(*START, 0, 500)[:2]]


def within(crs, points):
    return list(pyproj.Transformer.from_crs(DEGREES, crs, always_xy=True).itransform(points))


def trace_in(crs):
    return "time,id,x,y\n" + "".join(
        f"{10 * step},a,{x},{y}\n" for step, (x, y) in enumerate(within(crs, PATH))
    )


def table_in(crs):
    return "id,x,y\n" + "".join(f"s{i},{x},{y}\n" for i, (x, y) in enumerate(within(crs, SITES)))


def geojson_in(crs, name=None):
    features = [
        {"id": i, "geometry": {"type": "Point", "coordinates": point}}
        for i, point in enumerate(within(crs, SITES))
    ]
    named = {"crs": {"type": "name", "properties": {"name": name}}} if name else {}
    return json.dumps({"features": features} | named)


@pytest.fixture
def city(tmp_path):
    def city(trace, sites, **settings):
        for name, text in (("trace", trace), ("sites", sites)):
            (tmp_path / name).write_text(text)
            settings[name] = str(tmp_path / name)
        scenario = Scenario(**settings)
        return build_city(scenario, ScenarioReader().read(scenario))

    return city


def assert_true_distances(city):
    apart_m = np.hypot(*(city.masts.points[:, None] - city.files.trace.tracks.points).T)
    np.testing.assert_allclose(apart_m, [[0, 500], [100, np.hypot(100, 500)]], atol=0.3)


@pytest.mark.parametrize("trace_crs", SYSTEMS)
@pytest.mark.parametrize("sites_crs", SYSTEMS)
def test_sites_meet_a_trace_in_any_system(city, trace_crs, sites_crs):
    trace = trace_in(trace_crs)
    told = {"trace_crs": trace_crs, "sites_crs": sites_crs}
    assert_true_distances(city(trace, table_in(sites_crs), **told))
    assert_true_distances(city(trace, geojson_in(sites_crs), **told))
    assert_true_distances(city(trace, geojson_in(sites_crs, sites_crs), trace_crs=trace_crs))


def test_floating_car_data_may_be_projected(city):
    steps = "".join(
        f'<timestep time="{10 * step}"><vehicle id="a" x="{x}" y="{y}"/></timestep>'
        for step, (x, y) in enumerate(within(STATE_FEET, PATH))
    )
    trace = f"<fcd-export>{steps}</fcd-export>"
    assert_true_distances(city(trace, table_in(DEGREES), trace_crs=2263))


def test_projected_sites_keep_their_numbers_beside_a_trace_that_names_no_system(city):
    in_metres = city(trace_in(UTM), geojson_in(UTM, "urn:ogc:def:crs:EPSG::32618"))
    np.testing.assert_array_equal(in_metres.masts.points, within(UTM, SITES))
    feet = {"trace_units": "feet", "sites_units": "feet"}
    in_feet = city(trace_in(STATE_FEET), geojson_in(STATE_FEET, STATE_FEET), **feet)
    np.testing.assert_array_equal(in_feet.masts.points, 0.3048 * np.array(within(2263, SITES)))


@pytest.mark.parametrize(
    ("sites", "settings", "message"),
    [
        (table_in(UTM), {}, "scenario.sites_crs="),
        (geojson_in(UTM), {}, "scenario.sites_crs"),
        (geojson_in(UTM, "the town's grid"), {}, "unknown coordinate system.*scenario.sites_crs"),
        (geojson_in(DEGREES), {"sites_crs": UTM}, "is in degrees"),
        (table_in(UTM), {"sites_crs": DEGREES}, "no degrees"),
        (table_in(UTM), {"sites_crs": UTM, "sites_units": "feet"}, "Remove that setting"),
    ],
    ids=range(6),
)
def test_a_missing_or_contradicted_system_is_refused(city, sites, settings, message):
    with pytest.raises(InputError, match=message):
        city(trace_in(DEGREES), sites, **settings)


def test_the_network_is_switched_off_before_any_conversion():
    coordinate_systems._system.cache_clear()
    pyproj.network.set_network_enabled(True)
    try:
        Scenario(sites_crs=UTM)
        assert not pyproj.network.is_network_enabled()
    finally:
        pyproj.network.set_network_enabled(False)
