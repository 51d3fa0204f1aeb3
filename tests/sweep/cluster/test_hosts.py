import json
import subprocess
import sys

import pytest

from sweep import open_sweep
from tests.support.command import (
    FAULT_SWEEP,
    assert_same_tables,
    emjs,
    holding,
    start,
    stored_results,
    wait_until,
    with_slow_algorithm,
)
from tests.support.hosts import ADDRESSES, Hosts
from tests.support.jobsets import ROOT

HEAD = f"cluster.address={ADDRESSES['head']}:6379"
ONE_TRIAL = ["run", "workload.jobs=5", "jobsets=1", "algorithms=[lbs]", "tracking=none"]


@pytest.fixture(scope="module")
def hosts():
    hosts = Hosts()
    try:
        hosts.wire()
        hosts.start_ray("head")
        hosts.start_ray("one")
        yield hosts
    finally:
        hosts.close()


def on_head(hosts, **env):
    folder = with_slow_algorithm(hosts.folder / "driver")
    return {"cwd": folder, "prefix": hosts.on("head"), "env": hosts.env | env}


def test_a_worker_keeps_rays_files_on_its_own_disk(hosts):
    sockets = hosts.folder / "ray/session_latest/sockets"
    assert [path.name for path in sockets.glob("raylet*")] == ["raylet"]


def test_a_sweep_goes_through_the_jobs_api_with_a_users_file(hosts, undisturbed):
    settings = on_head(hosts)
    command = [*settings.pop("prefix"), ROOT / "jobs/submit.sh", *FAULT_SWEEP, "output=night"]
    done = subprocess.run([*command, "tracking=none"], **settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "~/emjs-results/night on the head node" in done.stderr
    night = open_sweep(hosts.folder / "emjs-results/night")
    assert_same_tables(night, undisturbed)
    assert night.manifest["git"]["commit"] == undisturbed.manifest["git"]["commit"]


@pytest.mark.parametrize("address", ["auto", f"ray://{ADDRESSES['head']}:10001"])
def test_other_forms_of_address_join(hosts, address):
    output = hosts.folder / "driver" / address[:3]
    settings = on_head(hosts, RAY_TMPDIR=str(hosts.folder))
    emjs(*ONE_TRIAL, f"cluster.address={address}", f"output={output}", **settings)
    assert open_sweep(output).manifest["commands"][0]["trials_by_node"] == {ADDRESSES["one"]: 1}


def test_a_wrong_address_token_or_version_is_named(hosts):
    wrong_port = f"cluster.address={ADDRESSES['head']}:1"
    assert "nothing answers" in emjs(*ONE_TRIAL, wrong_port, status=2, **on_head(hosts)).stderr
    refused = emjs(*ONE_TRIAL, HEAD, status=2, **on_head(hosts, RAY_AUTH_TOKEN="0" * 64))
    assert "token is missing or wrong" in refused.stderr

    older = "import ray; ray.__version__ = '2.0.0'; import sweep.__main__"
    command = [*hosts.on("head"), sys.executable, "-c", older, *ONE_TRIAL, HEAD]
    done = subprocess.run(
        command, cwd=hosts.folder / "driver", env=hosts.env, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "same versions of Ray and Python" in done.stderr


def test_a_node_that_joins_gets_work_and_one_that_dies_loses_none(hosts, undisturbed):
    settings = on_head(hosts)
    output = settings["cwd"] / "out"
    driver = start("run", *FAULT_SWEEP, HEAD, "output=out", "tracking=none", **settings)
    wait_until(lambda: stored_results(output))
    with holding(hosts.folder / "hold"):
        hosts.start_ray("two")
        hosts.kill("one")
    assert driver.wait(300) == 0, (settings["cwd"] / "log").read_text()
    nodes = json.loads((output / "manifest.json").read_text())["commands"][0]["trials_by_node"]
    assert nodes.keys() == {ADDRESSES["one"], ADDRESSES["two"]}
    assert "a worker was lost" in (settings["cwd"] / "log").read_text()
    assert_same_tables(open_sweep(output), undisturbed)
