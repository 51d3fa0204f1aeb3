"""A Ray cluster of test hosts: network namespaces that reach each other and nothing else."""

import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from sweep.cluster.embedded import START_ATTEMPTS
from tests.support.command import wait_until

ADDRESSES = {"head": "10.77.0.1", "one": "10.77.0.2", "two": "10.77.0.3"}
MOUNT_EMPTY = 'mount -t tmpfs none "$0" && exec "$@"'


def ip(*words):
    return subprocess.run(["ip", *words], check=True, capture_output=True, text=True).stdout


def comes_up(process, log):
    wait_until(lambda: "Ray runtime started" in log.read_text() or process.poll() is not None)
    return process.poll() is None


class Hosts:
    def __init__(self):
        if os.geteuid() != 0 or not shutil.which("ip"):
            pytest.skip("network namespaces need root and iproute2")
        self.folder = Path(tempfile.mkdtemp(prefix="hosts-", dir="/tmp"))
        self.names, self.processes = {}, []
        (self.folder / "ray_bootstrap_config.yaml").write_text("{}")
        (self.folder / "driver").mkdir()
        self.env = {
            "HOME": str(self.folder),
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
            "HOLD": str(self.folder / "hold"),
            "EMJS_JOIN_TIMEOUT_S": "200",
            # gRPC's fork handlers can kill the server that the head forks for a `ray://` driver.
            "GRPC_ENABLE_FORK_SUPPORT": "0",
            "RAY_CLIENT_SERVER_CHECK_CHANNEL_TIMEOUT_S": "100",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "disabled:",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",
            "RAY_health_check_period_ms": "1000",
        }

    def wire(self):
        for host in ADDRESSES:
            name = f"emjs-{os.getpid()}-{host}"
            try:
                ip("netns", "add", name)
            except subprocess.CalledProcessError as error:
                pytest.skip(f"no network namespaces here: {error.stderr}")
            self.names[host] = name
            ip("-n", name, "link", "set", "lo", "up")
        head = self.names["head"]
        ip("-n", head, "link", "add", "lan", "type", "bridge")
        for host, name in self.names.items():
            if host != "head":
                cable = [f"to-{host}", "type", "veth", "peer", "lan", "netns", name]
                ip("-n", head, "link", "add", *cable)
                ip("-n", head, "link", "set", f"to-{host}", "master", "lan", "up")
            ip("-n", name, "address", "add", f"{ADDRESSES[host]}/24", "dev", "lan")
            ip("-n", name, "link", "set", "lan", "up")

    def on(self, host):
        return ["ip", "netns", "exec", self.names[host]]

    def start_ray(self, host):
        ray = Path(sys.executable).with_name("ray")
        command = [ray, "start", "--block", "--disable-usage-stats"]
        command += [f"--node-ip-address={ADDRESSES[host]}", "--object-store-memory=200000000"]
        if host == "head":
            command += ["--head", "--num-cpus=0", f"--temp-dir={self.folder}/ray"]
        else:
            command += [f"--address={ADDRESSES['head']}:6379", "--num-cpus=1"]
            # A worker shares no disk with the head. In Ray's folder it would delete a job's code
            # under the running driver, to unpack its own copy.
            for name in ("driver", "ray"):
                command = ["sh", "-c", MOUNT_EMPTY, self.folder / name, *command]
        # Ray gives its agents a fixed time to come up, which a busy machine can miss.
        for _ in range(START_ATTEMPTS):
            process, log = self.start(host, host, command)
            if comes_up(process, log):
                return
            self.kill(host)
        pytest.fail(log.read_text())

    def start(self, host, name, command):
        """Return a process that lasts until the hosts close, and its log."""
        log = self.folder / f"{name}.log"
        with log.open("wb") as file:
            env = os.environ | self.env | {"PYTHONUNBUFFERED": "1"}
            process = subprocess.Popen(
                [*self.on(host), *command], env=env, cwd="/", stdout=file, stderr=file
            )
        self.processes.append(process)
        return process, log

    def kill(self, host):
        while pids := ip("netns", "pids", self.names[host]).split():
            for pid in pids:
                with suppress(ProcessLookupError):
                    os.kill(int(pid), signal.SIGKILL)

    def close(self):
        for host, name in self.names.items():
            self.kill(host)
            ip("netns", "delete", name)
        for process in self.processes:
            process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)
