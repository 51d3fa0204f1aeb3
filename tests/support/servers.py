"""Servers and a browser on loopback, started and ended by the tests."""

import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from tests.support.command import wait_until

needs_browser = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def kill_group(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@contextmanager
def serving(command, port, cwd, stdout=subprocess.DEVNULL):
    quiet = {"stdout": stdout, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(list(map(str, command)), cwd=cwd, start_new_session=True, **quiet)
    try:
        wait_until(lambda: listens(port) or process.poll() is not None)
        assert process.poll() is None
        yield process
    finally:
        kill_group(process)


@contextmanager
def browser_page(offline=False):
    """Yield a page that can resolve no name, so it reaches nothing but loopback."""
    from playwright.sync_api import sync_playwright

    flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        yield browser.new_context(
            offline=offline, viewport={"width": 1400, "height": 1000}
        ).new_page()
        browser.close()


class Relay:
    """Passes connections on to a loopback port. While `up` is false, it drops them."""

    def __init__(self, target, latency_s=0.0):
        self.target, self.up, self.latency_s = target, True, latency_s
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(
                    target=self._pass_on, args=self.listener.accept()[:1], daemon=True
                ).start()

    def _pass_on(self, client):
        with (
            suppress(OSError),
            client,
            socket.create_connection(("127.0.0.1", self.target)) as server,
        ):
            while True:
                for source in select.select([client, server], [], [])[0]:
                    if not (data := source.recv(65536)) or not self.up:
                        return
                    time.sleep(self.latency_s if source is server else 0)
                    (server if source is client else client).sendall(data)


SECRET = "hunter2secret"


@contextmanager
def s3_server(cwd):
    """Yield the port of an S3 server, and its bucket `lab`."""
    import boto3

    port = free_port()
    with serving([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port], port, cwd):
        keys = {"aws_access_key_id": "key", "aws_secret_access_key": SECRET}
        s3 = boto3.resource("s3", "us-east-1", endpoint_url=f"http://127.0.0.1:{port}", **keys)
        yield port, s3.create_bucket(Bucket="lab")


def s3_uri(name, port):
    return f"s3://key:{SECRET}@lab/{name}?endpoint_override=127.0.0.1:{port}&scheme=http"
