"""An S3 server behind a relay that adds latency."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from emjs_core import InputError
from sweep import open_sweep
from sweep.store.folder import lock
from sweep.store.folder.folder import Folder
from sweep.store.manifest.manifest import write_manifest
from sweep.store.tables.parts import serialise
from tests.support.command import (
    FAULT_SWEEP,
    assert_same_tables,
    emjs_here,
    holding,
    start,
    wait_until,
    with_slow_algorithm,
)
from tests.support.servers import SECRET, Relay, s3_server, s3_uri
from tests.support.shared_ray import emjs_on_ray


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    with s3_server(tmp_path_factory.mktemp("s3")) as served:
        yield served


def test_a_sweep_waits_out_an_outage_and_keeps_its_secret(s3, tmp_path, undisturbed, capsys):
    folder, (port, bucket) = with_slow_algorithm(tmp_path), s3
    with Relay(port, latency_s=0.02) as relay:
        uri = s3_uri("night", relay.port)
        command = ["run", *FAULT_SWEEP, f"output={uri}", "tracking=none"]
        driver = start(*command, cwd=folder, env={"HOLD": str(folder / "hold"), "PAUSE_S": "0.2"})
        wait_until(lambda: list(bucket.objects.filter(Prefix="night/results/")))
        with holding(folder / "hold"):
            assert "in use by another driver" in emjs_on_ray(*command, cwd=folder, status=2).stderr
            relay.up = False
        wait_until(lambda: "cannot be written" in (folder / "log").read_text())
        relay.up = True
        assert driver.wait(200) == 0, (folder / "log").read_text()

        assert_same_tables(open_sweep(uri), undisturbed)
        assert "180 of 180 runs" in emjs_here("status", uri, capsys=capsys)[1]
        assert emjs_here("report", uri, capsys=capsys)[0] == 0
        for name in ("manifest.json", "report.html"):
            assert SECRET.encode() not in bucket.Object(f"night/{name}").get()["Body"].read()
    assert SECRET not in (folder / "log").read_text()


def test_a_lock_that_is_renewed_during_every_read_stays_with_its_holder(s3, monkeypatch):
    monkeypatch.setattr(lock, "HEARTBEAT_S", 0.01)
    with Relay(s3[0], 0.1) as relay, lock.locked(Folder(s3_uri("busy", s3[0]))):
        slow = Folder(s3_uri("busy", relay.port))
        assert all(lock.is_locked(slow) for _ in range(8))
        with pytest.raises(InputError, match="in use by another driver"), lock.locked(slow):
            pass


def test_a_lock_that_cannot_be_read_is_not_absent(s3):
    folder = Folder(s3_uri("cut", s3[0]))
    folder.write(lock.LOCK, json.dumps({"host": "elsewhere"}).encode()[:-3])
    assert lock.is_locked(folder)


def test_files_that_are_replaced_during_slow_reads_are_not_called_damaged(s3, finished, capsys):
    uri = s3_uri("merged", s3[0])
    assert emjs_here("merge", finished / "out", "-o", uri, capsys=capsys)[0] == 0
    merged = open_sweep(uri)
    results = merged.table("results")

    def replace_with_longer_files():
        for turn in range(1, 12):
            write_manifest(merged.folder, merged.manifest | {"padding": "x" * turn})
            merged.folder.write("results/part-00000.parquet", serialise(results, "x" * turn))
            time.sleep(0.1)

    with Relay(s3[0], 0.1) as relay, ThreadPoolExecutor() as pool:
        writing = pool.submit(replace_with_longer_files)
        slow = open_sweep(s3_uri("merged", relay.port))
        writing.result()
        writing = pool.submit(replace_with_longer_files)
        assert slow.table("results") == results
        writing.result()
    assert_same_tables(merged, open_sweep(finished / "out"))
