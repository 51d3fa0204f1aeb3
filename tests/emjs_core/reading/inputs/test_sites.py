import json

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from emjs_core import InputError
from emjs_core.reading.inputs.sites import read_sites
from emjs_core.scenario.settings import Scenario


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "sites").write_text(text)
        return read_sites(tmp_path / "sites", Scenario(), [])

    return read


def features(*members):
    points = ({"type": "Point", "coordinates": [9.5, 48 + i / 100]} for i in range(9))
    return json.dumps({"features": [{"geometry": next(points)} | each for each in members]})


def test_a_feature_with_no_place_is_left_out_and_counted(read):
    empty = {"type": "Point", "coordinates": []}
    sites = read(features({"geometry": None}, {"id": "a"}, {"geometry": empty}, {"id": "b"}))
    assert (sites.ids, dict(sites.account.repairs)) == (
        ["a", "b"],
        {"features with no geometry left out": 2},
    )


@pytest.mark.parametrize(
    ("first", "second", "ids"),
    [({"id": 7}, {"id": 8}, ["7", "8"]), ({}, {}, ["Tower", "feature#2"])],
)
def test_features_need_not_all_have_a_name(read, first, second, ids):
    assert read(features(first | {"properties": {"name": "Tower"}}, second)).ids == ids


def test_a_gtfs_station_is_one_site_and_a_platform_without_it_is_another(read):
    rows = ["p1,48.1,9.5,0,hub", "hub,48.1,9.5,1,", "p2,48.1,9.5,,hub", "lone,48.2,9.5,0,gone"]
    sites = read("\n".join(["stop_id,stop_lat,stop_lon,location_type,parent_station", *rows]))
    assert (sites.ids, [count for _, count in sites.account.repairs]) == (["hub", "lone"], [2])


def test_xml_is_not_taken_for_a_table(read):
    with pytest.raises(InputError, match="is XML"):
        read('<additional>\n<poi id="a" x="300" y="400"/>\n</additional>')
    assert read("<id>,<x>,<y>\na,300,400\n").ids == ["a"]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(east=st.integers(1, 99), servers=st.sampled_from(["2,s0+s3", "1,spare"]))
@example(east=50, servers="2,s0+s3")  # This site stands exactly at the mean of the others.
def test_a_last_site_with_unusual_servers_is_no_row_of_means(read, east, servers):
    sites = read(
        "id,longitude,latitude,servers,server_ids\n"
        "gate,9.9300,53.54,1,s2\nquay,9.9400,53.54,1,s1\n"
        f"yard,9.93{east:02},53.54,{servers}\n"
    )
    assert (sites.ids, sites.account.repairs) == (["gate", "quay", "yard"], ())


@pytest.mark.parametrize(
    ("last", "kept"), [("9.938,53.541,roof", 3), ("9.935,53.545,Mittelwert", 2)]
)
def test_in_degrees_an_unlabelled_mean_must_lie_between_the_others(read, last, kept):
    rows = f"9.93,53.54,mast 1\n9.94,53.55,mast 2\n{last}\n"
    assert len(read(f"longitude,latitude,note\n{rows}").ids) == kept
