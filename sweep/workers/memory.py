"""Finds the run that is exhausting its node's memory before Ray does, which kills by age."""

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

RAYS_THRESHOLD = 0.95
RESERVE_SHARE, RESERVE_BYTES = 0.03, 2**28
"""The larger of these is kept free below Ray's threshold, so that a run is stopped in time."""
MODEST_BYTES = 600 * 2**20
"""The libraries and an ordinary run need this much. A smaller sandbox causes no shortage."""

_CGROUP_FILES = {
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}
"""Each controller (none in version 2) has a limit's file, a use's file and a statistics prefix."""


def is_exhausting(session: int, wary: bool) -> bool:
    """Return whether memory is running out, and the sandbox that leads `session` holds the most.

    If `wary`, it suffices that the sandbox has taken more than is left.
    """
    if not wary and spare_bytes() > 0:
        return False
    sizes = _sandbox_sizes()
    excess = sizes[session] - MODEST_BYTES
    if wary:
        return excess > max(0, spare_bytes())
    # Measured again: the largest may have been stopped meanwhile.
    return excess > 0 and sizes[session] == max(sizes.values()) and spare_bytes() <= 0


def spare_bytes(root: Path = Path("/")) -> float:
    """Return how much more may be taken, of the node or of the tightest cgroup around this."""
    threshold = float(os.environ.get("RAY_memory_usage_threshold", RAYS_THRESHOLD))  # noqa: SIM112
    node = psutil.virtual_memory()
    return min(
        threshold * total - used - max(RESERVE_SHARE * total, RESERVE_BYTES)
        for total, used in [(node.total, node.total - node.available), *_cgroups(root, node.total)]
    )


def _cgroups(root: Path, below: int) -> Iterator[tuple[int, int]]:
    """Yield each cgroup's limit that is `below` some size, and its use without the page cache."""
    for limit, usage, prefix in _cgroup_files(root):
        with suppress(OSError, ValueError, KeyError):  # Hidden, or without a limit.
            total = int(limit.read_bytes())
            if total < below:
                lines = limit.with_name("memory.stat").read_text().splitlines()
                stat = dict(map(str.split, lines))
                cached = sum(int(stat[f"{prefix}{kind}_file"]) for kind in ("active", "inactive"))
                yield total, int(usage.read_bytes()) - cached


@cache
def _cgroup_files(root: Path) -> list[tuple[Path, Path, str]]:
    """Return `_CGROUP_FILES` for each cgroup around this process. They are read at every poll."""
    membership = root / "proc/self/cgroup"
    files = []
    for line in membership.read_text().splitlines() if membership.exists() else ():
        _, controller, name = line.split(":", 2)
        if controller in _CGROUP_FILES:
            limit, usage, prefix = _CGROUP_FILES[controller]
            own = Path(name.lstrip("/"))
            for group in (own, *own.parents):
                folder = root / "sys/fs/cgroup" / controller / group
                files.append((folder / limit, folder / usage, prefix))
    return [each for each in files if os.path.exists(each[0])]


def _sandbox_sizes() -> Counter[int]:
    """Return the memory of the sandboxes under this worker's raylet. Each is a session."""
    sizes = Counter[int]()
    rays = os.getsid(0)
    worker = psutil.Process()
    for process in (worker.parent() or worker).children(recursive=True):
        with suppress(psutil.Error, OSError):
            session = os.getsid(process.pid)
            if session != rays:
                sizes[session] += process.memory_info().rss
    return sizes
