"""A written table of sites gives the network that it was written from."""

import csv

import numpy as np
import pytest

import sweep
from emjs_core.scenario.files import DATA, ScenarioReader
from emjs_core.scenario.network.city import build_city
from emjs_core.support.errors import InputError
from sweep.analysis.sites_file import overrides_beside, write_sites
from sweep.config.grid import expand
from tests.support.trials import swept_here

FLEET = ["scenario.fleet.rtx3090=3", "scenario.fleet.w2235=2"]


def written(folder, overrides):
    """Write the sites of a scenario, and return the overrides that load them."""
    scenario = expand(overrides, axes=False).configs[0].scenario
    city = build_city(scenario, ScenarioReader().read(scenario))
    (folder / "written.csv").write_bytes(write_sites(city))
    return [f"scenario.sites={folder / 'written.csv'}", *overrides_beside(city)]


def round_trip(folder, kept, replaced):
    kept = [*kept, "workload.jobs=15", "common_jobs=true"]
    loading = written(folder, kept + replaced)
    assert sweep.generate(*kept, *loading) == sweep.generate(*kept, *replaced)
    return list(csv.DictReader((folder / "written.csv").read_text("utf-8-sig").splitlines()))


def standing(folder, headings, middle, spread):
    points = middle + spread * np.random.default_rng(0).uniform(-1, 1, (60, 2))
    lines = [f"id,{headings}", *(f"d{i},{x},{y}" for i, (x, y) in enumerate(points))]
    (folder / "users.csv").write_text("\n".join(lines))
    return f"scenario.trace={folder / 'users.csv'}"


@pytest.mark.parametrize(
    "network",
    [
        ["scenario.servers=30", "scenario.bandwidths_mhz=[20,80,40]"],
        [*FLEET, "scenario.access_points=3", "scenario.cloud.rtx3090=2"],
        ["scenario.fleet.w2235=0", "scenario.cloud.w2235=1", "scenario.cloud_latency_ms=3"],
    ],
)
def test_placed_sites_come_back(tmp_path, network):
    round_trip(tmp_path, [], network)


def test_sites_placed_among_degrees_are_written_in_degrees(tmp_path):
    rows = round_trip(tmp_path, [standing(tmp_path, "lon,lat", (144.96, -37.81), 0.004)], FLEET)
    assert float(rows[0]["latitude"]) == pytest.approx(-37.81, abs=0.004)


def test_sites_placed_in_a_system_are_written_in_its_units(tmp_path):
    trace = standing(tmp_path, "x,y", (987_000, 210_000), 900)
    rows = round_trip(tmp_path, [trace, "scenario.trace_crs=EPSG:2263"], FLEET)
    assert float(rows[0]["x"]) == pytest.approx(987_000, abs=900)


def test_the_users_sites_keep_their_degrees_and_their_text_is_no_formula(tmp_path):
    sites = "id,lat,lon,bw\n=1+1,-37.811,144.961,20\nCafé,-37.809,144.958,\n@b,-37.81,144.96,40\n"
    (tmp_path / "sites.csv").write_text(sites, "utf-8")
    (tmp_path / "links.csv").write_text("a,b\n=1+1,@b\n@b,Café\n", "utf-8")
    (tmp_path / "profile.csv").write_text(
        (DATA / "profile.csv").read_text().replace("w2235", "=a+b")
    )
    kept = [standing(tmp_path, "lon,lat", (144.96, -37.81), 0.002)]
    kept += [f"scenario.{table}={tmp_path / table}.csv" for table in ("links", "profile")]
    sites_key = f"scenario.sites={tmp_path}/sites.csv"
    rows = round_trip(tmp_path, kept, [sites_key, "scenario.servers=12"])
    by_id = {row["id"]: row for row in rows}
    assert by_id.keys() == {"'=1+1", "'@b", "Café"}
    assert (by_id["Café"]["longitude"], by_id["Café"]["latitude"]) == ("144.958", "-37.809")
    assert any("=a+b" in row["servers"] for row in rows)
    assert not any(row["servers"].startswith("=") for row in rows)


def test_the_results_are_the_same(tmp_path):
    network = [*FLEET, "scenario.cloud.rtx3090=1", "scenario.cloud_latency_ms=5"]
    small = "workload.jobs=30", "jobsets=2", "algorithms=[lbs]"
    sql = "SELECT jobset_hash, saved_energy_mj FROM results JOIN trials USING (trial_id) ORDER BY 1"
    first = swept_here(tmp_path / "a", *network, *small).query(sql)
    assert len(first) == 2
    assert swept_here(tmp_path / "b", *written(tmp_path, network), *small).query(sql) == first


def test_a_server_without_an_id_is_refused(tmp_path):
    loading = written(tmp_path, FLEET)
    path = tmp_path / "written.csv"
    path.write_text(path.read_text().replace("w2235,", "w2235+w2235,", 1))
    with pytest.raises(InputError, match="each of its 2 servers an id"):
        sweep.generate(*loading)
