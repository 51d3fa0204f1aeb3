"""One driver per folder, by a lock that a dead driver gives up by itself."""

import fcntl
import json
import os
import socket
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from tenacity import Retrying, retry_if_exception_type, stop_after_attempt, wait_fixed

from emjs_core.support.errors import InputError
from emjs_core.support.files import NO_FLOCK, writing
from sweep.console.messages import note
from sweep.store.folder.folder import Folder

LOCK = ".lock"
HEARTBEAT_S = 2.0
LEASE_S = 15.0
LEASE_BYTES = 512
"""Every renewal has this size, so a read that meets one is not cut."""


@contextmanager
def locked(folder: Folder) -> Iterator[Callable[[], None]]:
    """Hold the folder. Yield a function to call before writing, which raises if it was lost."""
    if not folder.remote:
        Path(folder.root).mkdir(parents=True, exist_ok=True)
    with _Lease(folder).held() if _needs_lease(folder) else _file_lock(folder) as confirm:
        yield confirm


def is_locked(folder: Folder) -> bool:
    """Return whether a driver seems to be at work in the folder."""
    if _needs_lease(folder):
        holder = _holder(folder)
        return holder is not None and time.time() - holder.get("time", time.time()) < LEASE_S
    try:
        with open(folder.path(LOCK), "rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _needs_lease(folder: Folder) -> bool:
    """Return whether the folder has no `flock`: in a bucket, or on Lustre mounted without it."""
    if folder.remote:
        return True
    try:
        with tempfile.TemporaryFile(dir=folder.root) as probe:
            fcntl.flock(probe, fcntl.LOCK_EX)
    except OSError as error:
        return error.errno in NO_FLOCK
    return False


def _signature() -> dict[str, Any]:
    return {"host": socket.gethostname(), "pid": os.getpid(), "time": time.time()}


def _holder(folder: Folder) -> dict[str, Any] | None:
    """Return the lock's content. One that cannot be read is still somebody's."""
    data = folder.read(LOCK)
    if data is None:
        return None
    try:
        return dict(json.loads(data))
    except (ValueError, TypeError):
        return {"unreadable": data}


def _refusal(folder: Folder) -> InputError:
    holder = _holder(folder) or {}
    return InputError(
        f"{folder} is in use by another driver (process {holder.get('pid')} on "
        f"{holder.get('host')}). Wait for it, or choose another output."
    )


@contextmanager
def _file_lock(folder: Folder) -> Iterator[Callable[[], None]]:
    with open(folder.path(LOCK), "a+b", buffering=0) as file:
        retrying = Retrying(  # `is_locked` holds it for an instant.
            retry=retry_if_exception_type(BlockingIOError),
            stop=stop_after_attempt(3),
            wait=wait_fixed(0.1),
            reraise=True,
        )
        try:
            retrying(fcntl.flock, file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _refusal(folder) from None
        file.truncate(0)
        with writing(folder.path(LOCK)):
            file.write(json.dumps(_signature()).encode())
        yield lambda: None


class _Lease:
    """An object that its holder rewrites. If it stands still for `LEASE_S`, the holder is dead."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.token = uuid.uuid4().hex
        self.released = threading.Event()

    @contextmanager
    def held(self) -> Iterator[Callable[[], None]]:
        holder = _holder(self.folder)
        if holder is not None:
            note(f"{self.folder} is locked. Waiting {LEASE_S:g} s to see if its driver is alive.")
            for _ in range(int(LEASE_S)):
                time.sleep(1)
                if _holder(self.folder) not in (holder, None):
                    raise _refusal(self.folder)
        self.renew()
        time.sleep(1)  # Of two drivers that start together, the later write wins.
        self.confirm()
        heart = threading.Thread(target=self.beat, daemon=True)
        heart.start()
        try:
            yield self.confirm
        finally:
            self.released.set()
            heart.join()
            with suppress(OSError, InputError):
                self.confirm()
                self.folder.delete(LOCK)

    def renew(self) -> None:
        lease = json.dumps(_signature() | {"token": self.token})
        self.folder.write(LOCK, lease.encode().ljust(LEASE_BYTES))

    def confirm(self) -> None:
        holder = _holder(self.folder) or {}
        if "unreadable" in holder:
            raise OSError(f"{self.folder}/{LOCK} cannot be read.")
        if holder.get("token") != self.token:
            raise _refusal(self.folder)

    def beat(self) -> None:
        while not self.released.wait(HEARTBEAT_S):
            with suppress(OSError, InputError):
                self.confirm()
                self.renew()
