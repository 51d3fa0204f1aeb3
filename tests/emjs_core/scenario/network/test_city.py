from pathlib import Path

import pytest

from emjs_core import InputError
from emjs_core.model.backhaul import forwarding_in
from emjs_core.scenario.files import ScenarioReader
from emjs_core.scenario.network.cloud import site_count
from emjs_core.scenario.settings import Scenario
from sweep import generate
from tests.support.jobsets import SHARED, needs_shared

FILES = {
    "trace": "time,id,x,y\n" + "".join(f"{t},a,{1000 + 20 * t},0\n" for t in range(9)),
    "sites": "id,x,y,bandwidth_mhz,servers\nwest,1000,0,20,nano+nano\neast,1160,0,,0\n",
    "links": "a,b,rate_mb_s\nwest,east,500\n",
    "profile": "app,hardware,units,processing_ms,deadline_ms,input_mb,output_mb,local_ms,local_w\n"
    "ocr,nano,1,40,100,0.2,0.01,90,3\nocr,nano,2,20\nocr,nano,2,30\n",
}


@pytest.fixture
def own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def own(*overrides, **changed):
        for key, text in (FILES | changed).items():
            Path(f"{key}.csv").write_text(text)
        files = [f"scenario.{key}={key}.csv" for key in FILES]
        return generate(*files, "workload.jobs=1", *overrides)

    return own


def test_a_users_files_make_the_network_and_the_jobs(own):
    jobset = own()
    rates = {ap.id: ap.uplink_mb_s[0] for ap in jobset.access_points}
    assert rates == {"west": 66 / 4, "east": 66}
    assert [(each.at, each.options) for each in jobset.servers] == [("west", (1, 2))] * 2
    assert [link.rate_mb_s for link in jobset.links] == [500]
    [job] = jobset.jobs
    assert (job.app, job.deadline - job.release, job.local_w) == ("ocr", 99, 3)
    assert job.processing_ms["s0"] == {1: 40, 2: 25}


def test_how_the_files_are_saved_changes_no_jobset(own):
    saved = {
        key: "\ufeff" + text.replace(",", ";").replace(".", ",") for key, text in FILES.items()
    }
    assert own("scenario.decimal=comma", **saved) == own()


def test_rates_follow_shannons_formula_in_any_number_of_rings(own):
    radio = ["scenario.ring_radii_m=[50,100,300]", "scenario.ring_gains_db=[-100,-110,-120]"]
    west = own(*radio, "scenario.upload_w=1").access_points[1]
    assert west.uplink_mb_s == pytest.approx([2.5 * 6.6582, 2.5 * 3.4594, 2.5], rel=1e-4)


def test_a_fast_device_changes_rings_within_a_job():
    def changes(speed):
        jobs = generate(f"scenario.speed={speed}").jobs
        return sum(window.end < job.deadline for job in jobs for window in job.windows)

    assert changes(0) == 0
    assert changes(50) > 20


@pytest.mark.parametrize(
    ("key", "old", "new", "message"),
    [
        ("sites", "east", "west", "line 3, column 'id': 'west' is also the id on line 2"),
        ("sites", "east", "Total", "column 'id': 'Total' looks like a row of sums"),
        ("sites", "nano+nano", "nanno", "Did you mean 'nano'"),
        ("sites", ",0,", ",9000,", "The sites lie at x 1000 to 1160 m, y 9000.*devices.*y 0 to 0"),
        ("links", "east", "easy", "line 2, column 'b': unknown site 'easy'"),
        ("profile", ",0.2,", ",-0.2,", "line 2, column 'input_mb'"),
        ("sites", "bandwidth_mhz", "bandwith_mhz", "ignored. Did you mean 'bandwidth_mhz'"),
        ("sites", "servers", "num_servers", "ignored. Did you mean 'servers'"),
        ("links", "rate_mb_s", "rates_mb_s", "ignored. Did you mean 'rate_mb_s'"),
        ("profile", "ocr,nano,2,30", "OCR,nano,2,30", "line 4, column 'app'.*also spelt 'ocr'"),
        ("profile", "nano,2,30", "nano.,2,30", "'nano.' is also spelt 'nano'"),
        ("profile", "nano,2,30", "nano\0,2,30", "is also spelt 'nano'"),
        ("profile", "nano,2,30", "na\u200bno,2,30", "is also spelt 'nano'"),
        ("profile", "nano,2,30", "\x1b[32mnano\x1b[0m,2,30", "is also spelt 'nano'"),
        ("profile", "nano,2,30", "<b>nano</b>&nbsp;,2,30", "is also spelt 'nano'"),
        ("profile", "local_w", "watts", "needs a value in a column named 'local_w'"),
    ],
)
def test_a_mistake_is_named_with_its_place(own, key, old, new, message):
    with pytest.raises(InputError, match=message):
        own(**{key: FILES[key].replace(old, new)})


def test_shares_are_given_for_every_application_or_for_none(own):
    header, ocr = FILES["profile"].splitlines()[:2]
    with pytest.raises(InputError, match="'vgg16' needs a share"):
        own(profile=f"{header},share\n{ocr},50\nvgg16,nano,1,30")
    own(profile=f"{header}\n{ocr}\nvgg16,nano,1,30")
    profile = ScenarioReader().read(Scenario(profile="profile.csv")).profile
    assert [app.share for app in profile.applications] == [0.5, 0.5]


@needs_shared
def test_the_melbourne_users_are_among_the_melbourne_sites():
    folder = SHARED / "field/melbourne"
    jobset = generate(f"scenario.sites={folder}/sites.csv", f"scenario.trace={folder}/users.csv")
    assert len(jobset.access_points) == 125
    assert all(job.windows for job in jobset.jobs)


def test_servers_go_to_sites_near_the_traffic_whether_or_not_they_cover_it(own):
    near = "id,x,y\nwest,1000,0\neast,1160,0\nidle,3000,0\n"
    servers = own("scenario.servers=4", sites=near).servers
    assert {server.at for server in servers} == {"west", "east", "idle"}
    assert own("scenario.servers=4", sites=near + "stray,60000,0\n").servers == servers


@pytest.mark.parametrize("cloud", [(), ("scenario.cloud.nano=1",)])
def test_sites_are_joined_through_a_switch_with_no_radio(own, cloud):
    jobset = own(*cloud, links="a,b,rate_mb_s\nwest,core,500\neast,core,250\n")
    assert [each.id for each in jobset.access_points][:3] == ["east", "west", "core"]
    assert site_count(jobset) == 2
    assert cloud or forwarding_in(jobset).ms_per_mb[0, 0] == pytest.approx(2 + 4)
    assert all(window.ap != "core" for job in jobset.jobs for window in job.windows)
