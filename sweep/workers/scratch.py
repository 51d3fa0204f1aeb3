"""A sandbox's temporary folder. Its child is ended by SIGKILL, and so may be the worker itself."""

import fcntl
import os
import shutil
import socket
import tempfile
import zlib
from contextlib import ExitStack, suppress
from pathlib import Path


class Scratch:
    """A folder that is locked while in use. One whose owner has died is removed by the next."""

    def __init__(self) -> None:
        # Other hosts may share the parent folder, but not the locks.
        prefix = f"emjs-run-{zlib.crc32(socket.gethostname().encode()):08x}-"
        draft = Path(tempfile.mkdtemp(prefix=f".{prefix}"))
        self._lock = os.open(draft, os.O_RDONLY)
        with suppress(OSError):  # Where locks fail, no folder is taken for abandoned.
            fcntl.flock(self._lock, fcntl.LOCK_EX)
        self.path = draft.rename(draft.with_name(draft.name.removeprefix(".")))
        for other in set(draft.parent.glob(f"{prefix}*")) - {self.path}:
            _remove_if_abandoned(other)

    def remove(self) -> None:
        """Delete the folder with all that it holds."""
        shutil.rmtree(self.path, ignore_errors=True)
        os.close(self._lock)


def _remove_if_abandoned(folder: Path) -> None:
    with suppress(OSError), ExitStack() as stack:
        lock = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
        stack.callback(os.close, lock)
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        shutil.rmtree(folder, ignore_errors=True)
