"""Composes the config groups through Hydra, the user's folder over the packaged one."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.errors import HydraException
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


class Composer:
    """Composes each choice of groups once, inside `with` blocks. It remembers between them."""

    def __init__(self, users_folder: Path | None) -> None:
        self.interpolates = False
        self._users_folder = users_folder
        self._folder: Path | None = None
        self._held = ExitStack()
        self._composed: dict[tuple[tuple[str, str], ...], dict[str, Any]] = {}

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._folder = None
        self._held.close()

    def compose(self, choices: Mapping[str, Any]) -> dict[str, Any]:
        """Return the config, its interpolations unresolved. Callers must not alter it."""
        key = tuple((group, str(choice)) for group, choice in choices.items())
        if key not in self._composed:
            self._composed[key] = self._compose(key)
        return self._composed[key]

    def _compose(self, choices: tuple[tuple[str, str], ...]) -> dict[str, Any]:
        if not self._folder:
            self._folder = self._held.enter_context(_overlaid(self._users_folder))
            paths = self._folder.rglob("*.yaml")
            self.interpolates = any(b"${" in path.read_bytes() for path in paths)
        for group, choice in choices:
            options = sorted(
                {path.stem for path in (self._folder / group).glob("*.yaml")} - {"base"}
            )
            if choice not in options:
                error = unknown(group, choice, options)
                hint = " To name algorithms, use algorithms=[...]." * (group == "algorithm")
                raise InputError(f"{error}{hint}")
        try:
            overrides = [f"{group}='{choice}'" for group, choice in choices]
            composed = compose("config", overrides, return_hydra_config=True)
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


@contextmanager
def _overlaid(users_folder: Path | None) -> Iterator[Path]:
    """Start Hydra on a copy with the user's files. Its search path would let packaged names win."""
    with tempfile.TemporaryDirectory(prefix="emjs-conf-") as scratch:
        folder = Path(
            shutil.copytree(PACKAGED, Path(scratch, "conf"), copy_function=shutil.copyfile)
        )
        for path in (folder, *folder.iterdir()):
            path.chmod(0o700)
        for path in config_files(folder):
            path.write_text(_checked_yaml(PACKAGED / path.relative_to(folder)), encoding="utf-8")
        if users_folder:
            _overlay(users_folder, folder)
        with initialize_config_dir(str(folder), version_base="1.3"):
            yield folder


def config_files(folder: Path) -> list[Path]:
    """Return the files of a config folder that are read."""
    return [*folder.glob("config.yaml"), *folder.glob("[!.]*/*.y*ml")]


def _overlay(users_folder: Path, folder: Path) -> None:
    if not users_folder.is_dir():
        raise InputError(f"{users_folder}: no such config folder. {nearest_path(users_folder)}")
    paths = config_files(users_folder)
    require(paths, f"{users_folder} holds no config, such as experiment/NAME.yaml.")
    for path in paths:
        if path.parent != users_folder and path.parent.name not in GROUPS:
            raise unknown("config group", path.parent.name, GROUPS, str(path))
        header = "# @package _global_\n" * (path.parent.name in ("experiment", "algorithm"))
        copy = (folder / path.relative_to(users_folder)).with_suffix(".yaml")
        text = _checked_yaml(path)
        text = _with_execution(text) if path.parent == users_folder else header + text
        copy.write_text(text, encoding="utf-8")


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
    text = read_text(path)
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
