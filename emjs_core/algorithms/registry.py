"""The registry finds built-in algorithms, installed entry points, and users' files."""

import sys
from collections.abc import Mapping
from functools import lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any

from emjs_core.algorithms.offline.interface import OfflineAlgorithm
from emjs_core.algorithms.online import interface as online
from emjs_core.algorithms.online.interface import OnlineAlgorithm
from emjs_core.plugins.classes import as_dataclass, configure, load
from emjs_core.plugins.source import Kind, Source, file_source, split_location
from emjs_core.support.errors import require, unknown

Algorithm = OfflineAlgorithm | OnlineAlgorithm
reacts = online.reacts

ENTRY_POINT_GROUP = "emjs.algorithms"
BUILT_IN = {
    "lhjs": "emjs_core.algorithms.offline.lhjs:Lhjs",
    "rand_round": "emjs_core.algorithms.offline.rand_round:RandRound",
    "sort_sched": "emjs_core.algorithms.offline.sort_sched:SortSched",
    "sort_all": "emjs_core.algorithms.offline.sort_sched:SortAll",
    "search": "emjs_core.algorithms.offline.search:Search",
    "exact": "emjs_core.algorithms.offline.exact:Exact",
    "refine": "emjs_core.algorithms.offline.refine:Refine",
    "robust": "emjs_core.algorithms.offline.robust:Robust",
    "lbs": "emjs_core.algorithms.online.lbs:Lbs",
    "lbs_late": "emjs_core.algorithms.online.lbs:LbsLate",
    "lc_early": "emjs_core.algorithms.online.lbs:LcEarly",
    "lc_late": "emjs_core.algorithms.online.lbs:LcLate",
    "priced": "emjs_core.algorithms.online.priced:Priced",
    "replan": "emjs_core.algorithms.online.replan:Replan",
    "adaptive": "emjs_core.algorithms.online.adaptive.algorithm:Adaptive",
    "random": "emjs_core.algorithms.online.baselines:Random",
    "nearest": "emjs_core.algorithms.online.baselines:Nearest",
    "greedy": "emjs_core.algorithms.online.baselines:Greedy",
    "edf": "emjs_core.algorithms.online.baselines:Edf",
}
RESERVED = BUILT_IN.keys() - {"adaptive", "random", "nearest", "greedy", "edf"}
"""No user's algorithm may have these names. Under any other, it wins over a built-in one."""
FIRST_MODE_ONLY = ("lbs", "lbs_late", "lc_early", "lc_late")
"""These algorithms cannot choose among a job's modes, and use its first."""


def _as_policy(plugin: type) -> type | None:
    """Return a plain class with `act` as a `Policy`."""
    if not hasattr(plugin, "act"):
        return None
    from emjs_core.algorithms.online.policy import Policy  # Its kernels are slow to import.

    kept = ("__module__", "__doc__", "__dataclass_fields__")
    own = {name: getattr(as_dataclass(plugin, plugin.__name__), name) for name in kept}
    return type(plugin.__name__, (plugin, Policy), own)


ALGORITHM = Kind(
    "algorithm",
    (OfflineAlgorithm, OnlineAlgorithm),
    "a subclass of OfflineAlgorithm with solve(), or of OnlineAlgorithm with release(), or a "
    "class with act()",
    _as_policy,
)


def available() -> dict[str, str]:
    """Return the location of each built-in and installed algorithm, by name."""
    folders = filter(Path.exists, map(Path, sys.path))
    return BUILT_IN | _installed(*((each, each.stat().st_mtime_ns) for each in folders))


@lru_cache(maxsize=1)
def _installed(*_state_of_the_import_path: object) -> dict[str, str]:
    """Read every package's entry points, which takes longer than most runs."""
    points = metadata.entry_points(group=ENTRY_POINT_GROUP)
    return {point.name: point.value for point in points if point.name not in RESERVED}


def find(name: str, plugins: Mapping[str, str] | None = None) -> Source:
    """Return the source of an algorithm, given its name or the path of its file."""
    plugins = plugins or {}
    if name in RESERVED:
        require(name not in plugins, f"plugins.{name}: that name is built in. Choose another.")
        return Source(ALGORITHM, name, BUILT_IN[name], is_built_in=True)
    location = plugins.get(name, name)
    path, _ = split_location(location)
    if path:
        label = name if name in plugins else Path(path).stem
        require(label not in RESERVED, f"{location}: {label!r} is built in. Rename the file.")
        return file_source(ALGORITHM, location, label)
    require(name not in plugins, f"plugins.{name}: should be FILE.py or FILE.py:Class.")
    known = available()
    if name not in known:
        raise unknown("algorithm", name, [*known, *plugins])
    return Source(ALGORITHM, name, known[name], is_built_in=known[name] == BUILT_IN.get(name))


def is_online(source: Source) -> bool:
    """Return whether the algorithm is handed its jobs one release at a time."""
    return issubclass(load(source), OnlineAlgorithm)


def kind_text(source: Source) -> str:
    """Return `offline`, `online` or `online, reacts`."""
    if not is_online(source):
        return "offline"
    return "online, reacts" if reacts(load(source)) else "online"


def create(name: str, params: Mapping[str, Any] | None = None) -> Algorithm:
    """Return the algorithm with this name or in this file, as an object to drive or inspect."""
    algorithm: Algorithm = configure(find(name), params or {})
    return algorithm
