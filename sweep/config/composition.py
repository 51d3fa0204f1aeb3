"""Composes the config groups through Hydra, the user's folder over the packaged one."""

import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from emjs_core.support.errors import InputError, require, unknown
from emjs_core.support.files import nearest_path, read_text
from emjs_core.support.limits import MAX_CONFIG_VALUES
from sweep.config.numerals import in_decimal

GROUPS = ("experiment", "scenario", "workload", "algorithm", "execution", "cluster", "tracking")

_PACKAGE = Path(__file__).parent.parent
PACKAGED = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
"""A wheel has the folder inside the package, a checkout beside it."""

_HYDRA_LOCK = threading.RLock()

Texts = tuple[tuple[Path, str], ...]
"""Each file's place in the config folder, and its text."""
Choices = tuple[tuple[str, str], ...]


class Composer:
    """Reads the config files once, and composes each choice of groups once."""

    def __init__(self, users_folder: Path | None) -> None:
        texts = {path.relative_to(PACKAGED): _checked_yaml(path) for path in config_files(PACKAGED)}
        self._texts = tuple((texts | (_users_texts(users_folder) if users_folder else {})).items())
        self._composed: dict[Choices, dict[str, Any]] = {}
        self.interpolates = any("${" in text for _, text in self._texts)

    def compose(self, choices: Mapping[str, Any]) -> dict[str, Any]:
        """Return the config, its interpolations unresolved. Callers must not alter it."""
        key = tuple((group, str(choice)) for group, choice in choices.items())
        if key not in self._composed:
            # An interpolation among the defaults may choose by the environment, which can change.
            composing = _composed if self.interpolates else _remembered
            self._composed[key] = deepcopy(composing(self._texts, key))
        return self._composed[key]


def _composed(texts: Texts, choices: Choices) -> dict[str, Any]:
    for group, choice in choices:
        options = sorted({path.stem for path, _ in texts if path.parent.name == group} - {"base"})
        if choice not in options:
            error = unknown(group, choice, options)
            hint = " To name algorithms, use algorithms=[...]." if group == "algorithm" else ""
            raise InputError(f"{error}{hint}")
    with own_hydra(), _loader_of(texts) as loader:
        try:
            overrides = [f"{group}='{choice}'" for group, choice in choices]
            composed = loader.load_configuration("config", overrides, RunMode.RUN, from_shell=False)
        except (HydraException, OmegaConfBaseException, ValueError) as error:
            problem = " ".join(str(error).split("Config search path")[0].split())
            raise InputError(f"the config cannot be composed: {problem}") from None
    config: Any = OmegaConf.to_container(composed)
    chosen = config.pop("hydra")["runtime"]["choices"]
    for group in ("scenario", "workload"):
        require(
            isinstance(config.get(group), dict),
            f"experiment {chosen['experiment']}: {group} should hold settings. To choose a "
            f"{group}, write `defaults: [override /{group}: NAME]`.",
        )
        config[group]["name"] = chosen[group]
    return dict(config, experiment=chosen["experiment"])


_remembered = lru_cache(maxsize=128)(_composed)
"""Hydra takes far longer than generating a jobset, which a program may ask for again and again."""


@contextmanager
def own_hydra() -> Iterator[None]:
    """Use Hydra in one thread at a time and by the rules of 1.3, and restore the caller's rules."""
    with _HYDRA_LOCK:
        callers = version.getbase()
        version.setbase("1.3")
        if not OmegaConf.has_resolver("now"):
            setup_globals()
        try:
            yield
        finally:
            version.VersionBase.instance().version_base = callers


@contextmanager
def _loader_of(texts: Texts) -> Iterator[ConfigLoaderImpl]:
    """Yield a loader of one folder with all files. A search path would let packaged names win.

    Hydra's public functions share one global loader, which may be that of the caller's program.
    """
    with tempfile.TemporaryDirectory(prefix="emjs-conf-") as folder:
        for path, text in texts:
            Path(folder, path).parent.mkdir(exist_ok=True)
            Path(folder, path).write_text(text, encoding="utf-8")
        yield ConfigLoaderImpl(create_config_search_path(folder))


def config_files(folder: Path) -> list[Path]:
    """Return the files of a config folder that are read."""
    return [*folder.glob("config.yaml"), *folder.glob("[!.]*/[!.]*.y*ml")]


def _users_texts(folder: Path) -> dict[Path, str]:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such config folder. {nearest_path(folder)}")
    paths = config_files(folder)
    require(paths, f"{folder} holds no config, such as experiment/NAME.yaml.")
    texts = {}
    for path in paths:
        if path.parent != folder and path.parent.name not in GROUPS:
            raise unknown("config group", path.parent.name, GROUPS, str(path))
        is_global = path.parent.name in ("experiment", "algorithm")
        header = "# @package _global_\n" if is_global else ""
        text = _checked_yaml(path)
        place = path.relative_to(folder).with_suffix(".yaml")
        texts[place] = _with_execution(text) if path.parent == folder else header + text
    return texts


def _with_execution(text: str) -> str:
    """Return a `config.yaml` whose defaults list `execution`, so that Hydra lets it be chosen."""
    root = yaml.compose(text, yaml.SafeLoader)
    for key, defaults in root.value if isinstance(root, yaml.MappingNode) else ():
        if key.value == "defaults" and isinstance(defaults, yaml.SequenceNode):
            entries = [each for each in defaults.value if isinstance(each, yaml.MappingNode)]
            if not any("execution" in name.value for each in entries for name, _ in each.value):
                defaults.value.insert(0, yaml.compose("execution: none", yaml.SafeLoader))
                return str(yaml.serialize(root, allow_unicode=True))
    return text


def _checked_yaml(path: Path) -> str:
    return _checked(read_text(path), path)


@lru_cache(maxsize=128)
def _checked(text: str, path: Path) -> str:
    try:
        values = _count_values(yaml.compose(text, yaml.SafeLoader), {})
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML. {' '.join(str(error).split())}") from None
    require(values <= MAX_CONFIG_VALUES, f"{path} has over {MAX_CONFIG_VALUES:,} values.")
    return in_decimal(text)


def _count_values(node: yaml.Node | None, counted: dict[int, int]) -> int:
    """Return how many values a node stands for once its aliases are expanded."""
    if isinstance(node, yaml.CollectionNode) and id(node) not in counted:
        children = chain(*node.value) if isinstance(node, yaml.MappingNode) else node.value
        counted[id(node)] = sum(_count_values(child, counted) for child in children)
    return counted.get(id(node), 1)


def resolve(config: dict[str, Any]) -> dict[str, Any]:
    """Return `config` with its `${...}` interpolations filled in."""
    try:
        resolved: Any = OmegaConf.to_container(OmegaConf.create(config), resolve=True)
    except OmegaConfBaseException as error:
        raise InputError(f"the config cannot be resolved: {' '.join(str(error).split())}") from None
    return dict(resolved)
