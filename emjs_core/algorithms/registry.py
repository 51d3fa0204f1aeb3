"""The registry finds built-in algorithms, installed entry points, and users' files."""

import dataclasses
import hashlib
import inspect
import re
import sys
import traceback
from collections.abc import Mapping
from functools import cache, lru_cache
from importlib import metadata
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

from pydantic import ConfigDict, create_model

from emjs_core.algorithms.offline.interface import OfflineAlgorithm
from emjs_core.algorithms.online import interface as online
from emjs_core.algorithms.online.interface import OnlineAlgorithm
from emjs_core.plugins.loading import own_modules, run_file
from emjs_core.support.errors import InputError, require, unknown
from emjs_core.support.files import read_text
from emjs_core.support.validation import validate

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
_STATE = "Annotate only parameters, and set up state in __post_init__(self), not in __init__."


class Source(NamedTuple):
    """A source says where an algorithm's class comes from, and can travel to a worker."""

    name: str
    location: str
    """This is `module:Class` or, for a user's file, its path and, if given, `:Class`."""
    code: str | None = None
    """This is the text of a user's file."""
    modules: tuple[tuple[str, str], ...] = ()
    """The file imports these modules from its own folder. Each is a path from there and a text."""

    @property
    def is_built_in(self) -> bool:
        """Return whether the class is one of this package's."""
        return self.location == BUILT_IN.get(self.name)

    @property
    def path(self) -> str | None:
        """Return the user's file, if the class comes from one."""
        return None if self.code is None else _split(self.location)[0]

    @property
    def texts(self) -> dict[str, str]:
        """Return all of the user's code, by path."""
        if self.path is None or self.code is None:
            return {}
        folder = Path(self.path).parent
        return {self.path: self.code} | {str(folder / path): text for path, text in self.modules}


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
        return Source(name, BUILT_IN[name])
    location = plugins.get(name, name)
    path, _ = _split(location)
    if path:
        label = name if name in plugins else Path(path).stem
        require(label not in RESERVED, f"{location}: {label!r} is built in. Rename the file.")
        code = read_text(path)
        return Source(label, location, code, tuple(own_modules(path, code).items()))
    require(name not in plugins, f"plugins.{name}: should be FILE.py or FILE.py:Class.")
    known = available()
    if name not in known:
        raise unknown("algorithm", name, [*known, *plugins])
    return Source(name, known[name])


@cache
def load(source: Source) -> type[Algorithm]:
    """Return the algorithm's class, as a dataclass."""
    try:
        if source.code is None:
            found = metadata.EntryPoint(source.name, source.location, ENTRY_POINT_GROUP).load()
        else:
            found = _class_in_file(source.location, source.code, source.modules)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        frames = [
            f for f in traceback.extract_tb(error.__traceback__) if f.filename in source.texts
        ]
        place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else source.location
        raise InputError(f"{place}: cannot be loaded. {type(error).__name__}: {error}") from None
    found = _as_policy(found, source.location)
    require(_is_algorithm(found), f"{source.location} is no complete algorithm class.")
    return _as_dataclass(found, source.location)


def is_online(source: Source) -> bool:
    """Return whether the algorithm is handed its jobs one release at a time."""
    return issubclass(load(source), OnlineAlgorithm)


def kind_text(source: Source) -> str:
    """Return `offline`, `online` or `online, reacts`."""
    if not is_online(source):
        return "offline"
    return "online, reacts" if reacts(load(source)) else "online"


def version(source: Source) -> str:
    """Return text that changes whenever the algorithm's results may."""
    kind = load(source)
    if source.is_built_in:
        return str(kind.version)
    code = source.code or inspect.getsource(sys.modules[kind.__module__])
    return f"{kind.version}-{_digest(kind.__name__, code, *chain(*source.modules))}"


def source_among(texts: Mapping[str, str], name: str, wanted: str) -> Source | None:
    """Return the source with these `texts` whose `version` begins `wanted`. No code is run."""
    for path, code in texts.items():
        folder = Path(path).parent
        modules = sorted(
            (Path(other).relative_to(folder).as_posix(), text)
            for other, text in texts.items()
            if other != path and Path(other).is_relative_to(folder)
        )
        for kind in re.findall(r"\bclass\s+(\w+)", code):
            if _digest(kind, code, *chain(*modules)) in wanted:
                return Source(name, f"{path}:{kind}", code, tuple(modules))
    return None


def configure(source: Source, params: Mapping[str, Any]) -> Algorithm:
    """Return the algorithm that `source` locates, with `params`."""
    return instantiate(load(source), source.name, params)


def instantiate(kind: type[Algorithm], name: str, params: Mapping[str, Any]) -> Algorithm:
    """Return an algorithm with `params`, converted to their types and validated."""
    kind = _as_dataclass(_as_policy(kind, name), name)
    place = f"parameters of {name}"
    names = [field.name for field in dataclasses.fields(kind) if field.init]  # type: ignore[arg-type]
    for key in params.keys() - names:
        require(names, f"{name} has no parameters, but {key!r} is given.")
        raise unknown("parameter", key, names, place)
    hints = get_type_hints(kind, include_extras=True)
    given: dict[str, Any] = {key: (hints[key], ...) for key in params}
    config = ConfigDict(allow_inf_nan=False, protected_namespaces=(), coerce_numbers_to_str=True)
    values = validate(create_model("Parameters", __config__=config, **given), params, place)
    try:
        return kind(**dict(values))
    except (ValueError, TypeError) as error:
        hint = "" if _takes_keywords(kind, params) else f". {_STATE}"
        raise InputError(f"{place}: {error}{hint}") from None


def create(name: str, params: Mapping[str, Any] | None = None) -> Algorithm:
    """Return the algorithm with this name or in this file, as an object to drive or inspect."""
    return configure(find(name), params or {})


def parameters(algorithm: Algorithm) -> dict[str, Any]:
    """Return an algorithm's parameters."""
    fields = dataclasses.fields(algorithm)  # type: ignore[arg-type]
    return {field.name: getattr(algorithm, field.name) for field in fields if field.init}


def _takes_keywords(kind: type, params: Mapping[str, Any]) -> bool:
    """Return whether a class's constructor accepts these names. A user's own may not."""
    try:
        inspect.signature(kind).bind_partial(**params)
    except TypeError:
        return False
    return True


def _as_dataclass(kind: type[Algorithm], place: str) -> type[Algorithm]:
    try:
        return kind if "__dataclass_fields__" in vars(kind) else dataclasses.dataclass(kind)
    except (ValueError, TypeError) as error:
        raise InputError(f"{place}: {error}. {_STATE}") from None


def _split(location: str) -> tuple[str, str]:
    """Return the parts of `FILE.py` or `FILE.py:Class`; of anything else, two empty strings."""
    match = re.fullmatch(r"(.*\.py)(?::(.*))?", location)
    return (match[1], match[2] or "") if match else ("", "")


def _digest(*texts: str) -> str:
    return hashlib.sha256("".join(texts).replace("\r\n", "\n").encode()).hexdigest()[:12]


def _is_algorithm(value: Any) -> bool:
    return inspect.isclass(value) and issubclass(value, Algorithm) and not inspect.isabstract(value)


def _acts(value: Any) -> bool:
    return inspect.isclass(value) and hasattr(value, "act") and not issubclass(value, Algorithm)


def _as_policy(kind: Any, place: str) -> Any:
    """Return a plain class with `act` as a `Policy`, and anything else as it is."""
    if not _acts(kind):
        return kind
    from emjs_core.algorithms.online.policy import Policy  # Its kernels are slow to import.

    kept = ("__module__", "__doc__", "__dataclass_fields__")
    own = {name: getattr(_as_dataclass(kind, place), name) for name in kept}
    return type(kind.__name__, (kind, Policy), own)


def _class_in_file(location: str, code: str, modules: tuple[tuple[str, str], ...]) -> Any:
    path, class_name = _split(location)
    module = run_file(f"emjs_plugin_{_digest(code, *chain(*modules))}", path, code, dict(modules))
    classes = {
        name: value
        for name, value in vars(module).items()
        if (_is_algorithm(value) or _acts(value)) and value.__module__ == module.__name__
    }
    if not class_name:  # Beside an algorithm, a class with `act` is only its helper.
        classes = {name: kind for name, kind in classes.items() if _is_algorithm(kind)} or classes
    if class_name:
        if class_name not in classes:
            raise unknown("algorithm class", class_name, classes, path)
        return classes[class_name]
    require(
        classes,
        f"{location} should define a subclass of OfflineAlgorithm with solve(), or of "
        "OnlineAlgorithm with release(), or a class with act().",
    )
    require(len(classes) == 1, f"{location} has {', '.join(classes)}. Name one, as FILE.py:Class.")
    return classes.popitem()[1]
