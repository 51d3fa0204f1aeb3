"""Turns a class or an object of the running program into a plug-in's file and its parameters."""

import dataclasses
import fcntl
import inspect
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import Enum
from itertools import chain
from pathlib import Path
from types import ModuleType
from typing import IO, Any

import numpy as np
from filelock import FileLock

from emjs_core.plugins.classes import as_dataclass
from emjs_core.plugins.extraction import Extract, extract
from emjs_core.plugins.loading import run_file, top_names
from emjs_core.plugins.source import code_digest
from emjs_core.support.errors import InputError, require
from emjs_core.support.files import NO_FLOCK, write_atomically

FOLDER = Path(".emjs")
"""This is in the working folder, and has a folder for each class."""


@contextmanager
def written(cls: type, defaults: Mapping[str, Any] | None = None) -> Iterator[str]:
    """Write a class's file and yield `FILE.py:Class`. The file stays as it is until the end."""
    name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", cls.__name__).lower()
    path = FOLDER / name / f"{name}.py"
    try:
        found = extract(cls, defaults)
        clashes = name in top_names(found.modules)
        require(not clashes, f"it imports a module with its own name, {name}. Rename one.")
        _require_same(found, _run(found, path), cls if defaults else None)
    except (InputError, RecursionError) as error:
        raise InputError(f"{cls.__name__} cannot be given to a sweep: {error}") from None
    FOLDER.mkdir(exist_ok=True)
    with (FOLDER / f"{name}.lock").open("w") as in_use:
        with FileLock(FOLDER / "writing"):
            _write(path.parent, found.modules | {path.name: found.code}, in_use)
            _lock(in_use, fcntl.LOCK_SH)
        yield f"{path}:{cls.__name__}"


def changed_parameters(plugin: Any) -> dict[str, Any]:
    """Return an object's parameters that are not the defaults. They must be all that it holds."""
    name = type(plugin).__name__
    cls = as_dataclass(type(plugin), name)
    changed = {}
    for field in dataclasses.fields(cls):
        default = _default(field)
        value = getattr(plugin, field.name, default)
        if field.init and (_state(value) != _state(default) or repr(value) != repr(default)):
            changed[field.name] = value
    fix = "Declare each parameter as an annotated class attribute, and give a new object."
    try:
        again = cls(**changed)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} cannot be made from its parameters: {error}. {fix}") from None
    for key, value in vars(plugin).items():
        same = hasattr(again, key) and _state(value) == _state(getattr(again, key))
        require(same, f"{name}.{key} does not follow from the object's parameters. {fix}")
    return changed


def _lock(file: IO[str], operation: int) -> None:
    """Lock a file, unless its file system has no locks. A sweep then goes unguarded."""
    try:
        fcntl.flock(file, operation)
    except OSError as error:
        if error.errno not in NO_FLOCK:
            raise


def _write(folder: Path, texts: Mapping[str, str], in_use: IO[str]) -> None:
    files = {folder / path: text.encode() for path, text in texts.items()}
    if files == {path: path.read_bytes() for path in folder.rglob("[!.]*.py")}:
        return
    try:
        _lock(in_use, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        cause = f"a running sweep uses {folder} for a different class of the same name."
        raise InputError(f"{cause} Wait for it, or rename the class.") from None
    shutil.rmtree(folder, ignore_errors=True)
    for path, data in (files | {FOLDER / ".gitignore": b"*\n"}).items():
        write_atomically(path, data)


def _run(found: Extract, path: Path) -> ModuleType:
    package = f"emjs_copy_{code_digest(found.code, *chain(*found.modules.items()))}"
    try:
        return run_file(package, str(path), found.code, found.modules)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"it does not load by itself ({cause}). Put it in a file.") from None


def _require_same(found: Extract, module: ModuleType, subclassed: type | None) -> None:
    """Refuse a copy that differs, as when a default was taken from a variable that then changed."""
    for name, live in found.defined.items():
        copy = getattr(module, name)
        copy = copy.__base__ if live is subclassed else copy
        ours = _members(live)
        theirs = _members(copy)
        for key in sorted(ours.keys() | theirs.keys()):
            require(
                ours.get(key) == theirs.get(key),
                f"{name}'s {key} is not what its definition gives. If a variable has changed "
                "since, run the definition again.",
            )


def _members(value: Any) -> dict[str, Any]:
    """Return what was fixed when a class or a function was defined."""
    if not inspect.isclass(value):
        return {"default or decorator": _state(value)}
    members = {}
    for name, member in vars(value).items():
        if isinstance(member, dataclasses.Field):
            member = member.default
        if not name.startswith(("__", "_abc_")) and member is not dataclasses.MISSING:
            members[name] = _state(member)
    return members


def _default(field: dataclasses.Field[Any]) -> Any:
    factory = field.default_factory
    return field.default if factory is dataclasses.MISSING else factory()


def _state(value: Any) -> Any:
    """Return plain data that is equal for a value and its copy from another run of the code."""
    kind = type(value).__name__
    if isinstance(value, np.ndarray):
        return kind, repr(value.tolist())
    if isinstance(value, Mapping):
        return kind, [(_state(key), _state(each)) for key, each in value.items()]
    if isinstance(value, list | tuple):
        return kind, [_state(each) for each in value]
    if isinstance(value, set | frozenset):
        return kind, sorted(repr(_state(each)) for each in value)
    if isinstance(value, int | float | str | bytes | range | Path | Enum | np.generic):
        return kind, repr(value)
    if inspect.isclass(value):
        return value.__name__
    if inspect.isfunction(function := inspect.unwrap(value)):
        return kind, function.__name__, _state([function.__defaults__, function.__kwdefaults__])
    if dataclasses.is_dataclass(value):
        return kind, [_state(getattr(value, each.name, None)) for each in dataclasses.fields(value)]
    return kind
