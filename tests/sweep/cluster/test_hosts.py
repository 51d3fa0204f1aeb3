import json
import os
import re
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from emjs_core.scenario.files import DATA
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
from tests.support.tracking import runs_in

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
    settings["env"] = os.environ | settings["env"]
    command = [*settings.pop("prefix"), ROOT / "jobs/submit.sh", *FAULT_SWEEP, "output=night"]
    done = subprocess.run([*command, "tracking=none"], **settings, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "~/emjs-results/night on the head node" in done.stderr
    night = open_sweep(hosts.folder / "emjs-results/night")
    assert_same_tables(night, undisturbed)
    assert night.manifest["git"]["commit"] == undisturbed.manifest["git"]["commit"]


def jobs_api(hosts, expression):
    """Return the value of an expression on the head's `client`."""
    code = "from ray.job_submission import JobSubmissionClient as C\n"
    code += f"client = C('http://127.0.0.1:8265')\nprint({expression})"
    command = [*hosts.on("head"), sys.executable, "-c", code]
    return subprocess.check_output(command, env=os.environ | hosts.env, text=True)


def config_folder(hosts, name, files):
    for path, text in files.items():
        (path := hosts.folder / "driver" / name / path).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return f"--config-dir={name}"


def test_a_job_has_its_ignored_files_and_saves_beside_its_results_when_stopped(hosts):
    files = {"scenario/small.yaml": "defaults: [base, _self_]\nservers: 4"}
    lab = config_folder(hosts, "lab", files | {".gitignore": "small.yaml", ".rayignore": "*.yaml"})
    command = ["submit", "--multirun", "--no-wait", lab, "workload.jobs=12", "jobsets=5000"]
    command += ["algorithms=[slow.py]", "output=stopped", "tracking.uri=sqlite:///mine.db"]
    [job] = re.findall(r"Submitted (\w+)", emjs(*command, **on_head(hosts)).stderr)
    output = hosts.folder / "emjs-results/stopped"
    wait_until(lambda: stored_results(output))
    info = jobs_api(hosts, f"client.stop_job('{job}'), client.get_job_info('{job}').runtime_env")
    assert "'RAY_JOB_STOP_WAIT_TIME_S': '120'" in info
    log = hosts.folder / f"ray/session_latest/logs/job-driver-{job}.log"
    wait_until(lambda: "What finished is saved" in log.read_text())
    assert set(open_sweep(output).table("trials")["scenario.servers"].to_pylist()) == {4}
    _, [parent], [child] = runs_in(f"sqlite:///{hosts.folder}/emjs-results/mine.db")
    assert parent.info.status == "KILLED"
    assert child.info.status != "RUNNING"


WEIGHED = """
from pathlib import Path

import emjs_core
import scales
from emjs_core import OfflineAlgorithm


class Weighed(OfflineAlgorithm):
    data_files = ("own.txt",)
    table: str = "w.txt"
    shared: str = ""

    def solve(self, context):
        paths = [Path(__file__).with_name("own.txt"), Path(self.table), Path(self.shared)]
        assert [scales.read(path) for path in paths] == [1, 2, 3]
        return []


class Counted(emjs_core.WorkloadGenerator):
    data_files = ("../w.txt",)

    def generate(self, context):
        count = scales.read(Path(__file__).parent / "../w.txt")
        return [context.job(tags={"size": 5}) for _ in range(count)]


class Sized(emjs_core.JobMeasure):
    unit = "count"
    higher_is_better = True
    data_files = ("own.txt",)

    def compute(self, jobs):
        return jobs["size"].sum() + scales.read(Path(__file__).with_name("own.txt"))
"""


def test_a_job_has_its_plug_ins_modules_and_data_files(hosts):
    files = {"mine/weighed.py": WEIGHED, "mine/own.txt": "1", "w.txt": "2", "head.txt": "3"}
    files["mine/scales.py"] = "def read(path):\n    return int(path.read_text())"
    config_folder(hosts, ".", files | {"mine/.gitignore": "*"})
    command = ["submit", "jobsets=1", "tracking=none", "algorithms=[mine/weighed.py]"]
    command += [
        "workload.generator=mine/weighed.py",
        "measures=[mine/weighed.py]",
        "output=weighed",
    ]
    emjs(*command, f"params.weighed.shared={hosts.folder}/driver/head.txt", **on_head(hosts))
    sweep = open_sweep(hosts.folder / "emjs-results/weighed")
    assert sweep.table("results")["status"].to_pylist() == ["ok"]
    assert sweep.measure("weighed")["mean"].to_pylist() == [11]


def test_a_plan_that_differs_on_the_cluster_is_refused_and_its_secrets_are_not_shown(hosts):
    text = "seed: ${oc.env:SEED,1}\noutput: s3://me:hunter2@bucket/x?endpoint_override=127.0.0.1:1"
    lab = config_folder(hosts, "secretive", {"experiment/mine.yaml": text})
    command = ["submit", *ONE_TRIAL[1:], "experiment=mine", lab]
    done = emjs(*command, status=1, **on_head(hosts, SEED="2"))
    assert "differs from the submitted one in seed, so" in done.stdout
    jobs = jobs_api(hosts, "client.list_jobs()")
    assert "experiment=mine" in jobs
    assert "hunter2" not in done.stdout + done.stderr + jobs


def test_an_upload_that_is_too_large_names_its_files_and_the_way_round(hosts):
    trace = pq.read_table(DATA / "adlershof.parquet")
    noise = pa.array([os.urandom(102 * 2**20 // len(trace) + 1) for _ in range(len(trace))])
    pq.write_table(trace.append_column("photo", noise), hosts.folder / "driver/big.parquet")
    done = emjs("submit", *ONE_TRIAL[1:], "scenario.trace=big.parquet", status=2, **on_head(hosts))
    assert re.search(r"too large.* big.parquet \(10\d.*cluster.address=ray://", done.stderr)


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
