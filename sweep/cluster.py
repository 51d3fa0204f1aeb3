"""Starts a private Ray on loopback, or joins the user's cluster."""

import logging
import os
import secrets
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import emjs_core
import sweep
from emjs_core.errors import InputError, require
from sweep.config.schema import Cluster
from sweep.messages import first_line, note
from sweep.workers.sandbox import USERS_HOME

JOIN_TIMEOUT_S = 22
LONGEST_TEMP_FOLDER = 24
"""Ray's socket paths add 83 bytes or so to it, and may have 107."""
OBJECT_STORE_BYTES = 2**30


@contextmanager
def connected(cluster: Cluster) -> Iterator[None]:
    """Connect Ray for the block. Import Ray only inside it: it reads its settings on import."""
    os.environ.update(RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_UV_RUN_RUNTIME_ENV="0")
    in_ray_job = "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ
    address = cluster.address or ("auto" if in_ray_job else "local")
    with _embedded(cluster.workers) if address == "local" else _joined(address, in_ray_job):
        yield


@contextmanager
def _embedded(workers: int | None) -> Iterator[None]:
    # Despite its name, this is what keeps Ray's listeners on loopback on every system.
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    import ray

    usual = tempfile.gettempdir()
    base = usual if usual.isascii() and len(usual) <= LONGEST_TEMP_FOLDER - 14 else "/tmp"
    with tempfile.TemporaryDirectory(prefix="emjs-", dir=base, ignore_cleanup_errors=True) as home:
        # With this file in its home, Ray asks no cloud's metadata address where it runs.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
        Path(home, ".ray").mkdir(mode=0o700)
        Path(home, ".ray/auth_token").touch(mode=0o600)
        Path(home, ".ray/auth_token").write_text(secrets.token_hex(32))
        try:
            with _environment(**{USERS_HOME: os.path.expanduser("~")}, HOME=home, TMPDIR=base):
                ray.init(
                    address="local",
                    num_cpus=workers,
                    num_gpus=0,
                    object_store_memory=OBJECT_STORE_BYTES,
                    include_dashboard=False,
                    logging_level=logging.ERROR,
                    _temp_dir=home,
                )
            yield
        finally:
            ray.shutdown()


@contextmanager
def _environment(**values: str) -> Iterator[None]:
    before = {key: os.environ.get(key) for key in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for key, value in before.items():
            if value is None:
                del os.environ[key]
            else:
                os.environ[key] = value


@contextmanager
def _joined(address: str, in_ray_job: bool) -> Iterator[None]:
    if address != "auto":
        _require_listener(address)
    import ray

    # Workers run the driver's own code, whatever is installed on them. A job has brought it along.
    code: Any = {"py_modules": [emjs_core, sweep], "excludes": ["__pycache__"]}
    runtime_env = None if in_ray_job else code
    watchdog = threading.Timer(JOIN_TIMEOUT_S, _give_up, [address])
    watchdog.daemon = True
    watchdog.start()
    try:
        try:
            ray.init(address=address, runtime_env=runtime_env, logging_level=logging.ERROR)
        except Exception as error:
            raise InputError(f"cluster.address={address}: {join_failure(error)}") from None
        finally:
            watchdog.cancel()
        yield
    finally:
        ray.shutdown()


def _require_listener(address: str) -> None:
    host, _, port = address.removeprefix("ray://").rpartition(":")
    forms = "auto, HOST:PORT or ray://HOST:PORT"
    valid = host and "/" not in host and port.isdecimal() and int(port) < 2**16
    require(valid, f"cluster.address={address}: should be {forms}.")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=5).close()
    except OSError as error:
        raise InputError(f"cluster.address={address}: nothing answers there ({error}).") from None


def join_failure(error: Exception) -> str:
    """Return why a cluster did not accept a client, and what to do about it."""
    text = f"{type(error).__name__} {error}".lower()
    if "token" in text or "authenticat" in text:
        fix = "Set RAY_AUTH_TOKEN, or copy the head's ~/.ray/auth_token."
        return f"the authentication token is missing or wrong. {fix}"
    if "version" in text:
        found = " ".join(str(error).split())[-400:]
        return f"the cluster needs the same versions of Ray and Python as this driver. {found}"
    return f"cannot join. {first_line(error)}"


def _give_up(address: str) -> None:
    """End the process: `ray.init` cannot be interrupted, and no trial has run yet."""
    from ray.util.client import ray as client

    if client.is_connected():  # Accepted; a busy head is still starting this driver's server.
        return
    note(
        f"error: cluster.address={address}: no Ray cluster accepted this driver within "
        f"{JOIN_TIMEOUT_S} s. Check the port (6379, or 10001 for ray://) and the token."
    )
    sys.stderr.flush()
    os._exit(2)
