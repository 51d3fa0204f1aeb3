"""Joins the user's cluster, or says promptly why that fails."""

import logging
import os
import re
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tenacity import Retrying, retry_if_exception_type, stop_after_attempt

import emjs_core
import sweep
from emjs_core.support.errors import InputError, require
from sweep.console.messages import first_line, note, warn

JOIN_TIMEOUT_S = 22
PATIENCE = "EMJS_JOIN_TIMEOUT_S"
"""This variable gives a busy cluster longer to answer."""
JOIN_ATTEMPTS = 5
"""For `ray://` the head forks a server beside gRPC's threads, and now and then that server dies."""
_HTTP_STATUS = re.compile(r"(?:status code|returned) (\d{3})\b|\b(\d{3}) (?:client|server) error")


@contextmanager
def joined(address: str, in_ray_job: bool) -> Iterator[None]:
    """Be a driver of the cluster at `address` for the block."""
    timeout_s = _timeout_s()
    if address != "auto":
        _require_listener(address)
    import ray

    def start_again(_: object) -> None:
        warn("the head could not start its server for this driver. Trying again.")
        ray.shutdown()

    retrying = Retrying(
        retry=retry_if_exception_type(ConnectionAbortedError),
        stop=stop_after_attempt(JOIN_ATTEMPTS),
        before_sleep=start_again,
        reraise=True,
    )
    try:
        try:
            retrying(_join, address, in_ray_job, timeout_s)
        except Exception as error:
            raise InputError(f"cluster.address={address}: {join_failure(error)}") from None
        yield
    finally:
        ray.shutdown()


def _join(address: str, in_ray_job: bool, timeout_s: int) -> None:
    import ray

    # Workers run the driver's own code, whatever is installed on them. A job has brought it along.
    code: Any = {"py_modules": [emjs_core, sweep], "excludes": ["__pycache__"]}
    runtime_env = None if in_ray_job else code
    watchdog = threading.Timer(timeout_s, _give_up, [address, timeout_s])
    watchdog.daemon = True
    watchdog.start()
    try:
        ray.init(address=address, runtime_env=runtime_env, logging_level=logging.ERROR)
    finally:
        watchdog.cancel()


def _timeout_s() -> int:
    given = os.environ.get(PATIENCE) or str(JOIN_TIMEOUT_S)
    is_valid = re.fullmatch("[1-9][0-9]{0,5}", given)
    require(is_valid, f"{PATIENCE} should be whole seconds, from 1 to 999999, not {given!r}.")
    return int(given)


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
    # An address, such as that of `/api/version`, says nothing of the cause.
    text = re.sub(r"\S+://\S+", "", f"{type(error).__name__} {error}".lower())
    answer = _HTTP_STATUS.search(text)
    status = int(answer[1] or answer[2]) if answer else None
    if status in (429, 502, 503, 504):
        fix = "It may be starting or overloaded, or a proxy cannot reach it. Try again."
        return f"the cluster's dashboard is not available (HTTP {status}). {fix}"
    if status == 404:
        return "what answers there is no Ray dashboard (HTTP 404). Its usual port is 8265."
    if status in (401, 403) or "token" in text or "authenticat" in text:
        fix = "Set RAY_AUTH_TOKEN, or copy the head's ~/.ray/auth_token."
        return f"the authentication token is missing or wrong. {fix}"
    if re.search(r"\bversions?\b", text):
        found = " ".join(str(error).split())[-400:]
        return f"the cluster needs the same versions of Ray and Python as this driver. {found}"
    if isinstance(error, ConnectionAbortedError):
        cause = str(error).strip().rpartition("\n")[2]
        return f"the head could not start its server for this driver. {cause}"
    return f"cannot join. {first_line(error)}"


def _give_up(address: str, timeout_s: int) -> None:
    """End the process: `ray.init` cannot be interrupted, and no trial has run yet."""
    from ray.util.client import ray as client

    if client.is_connected():  # Accepted; a busy head is still starting this driver's server.
        return
    note(
        f"error: cluster.address={address}: no Ray cluster accepted this driver within "
        f"{timeout_s} s. Check the port (6379, or 10001 for ray://) and the token. If the cluster "
        f"is only busy, raise {PATIENCE}."
    )
    sys.stderr.flush()
    os._exit(2)
