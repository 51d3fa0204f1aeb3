"""Writes a live class as the text of a file, with all that it refers to.

Classes and functions of its own module or notebook are copied from their source. Constants are
written with the values that they have, and all else is imported.
"""

import __future__

import ast
import dataclasses
import inspect
import math
import sys
import sysconfig
from collections import ChainMap
from collections.abc import Iterator, Mapping
from enum import Enum
from itertools import accumulate
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from emjs_core.plugins.definitions import Definition, definition_of, nodes_in, texts_of
from emjs_core.plugins.loading import own_modules
from emjs_core.support.errors import InputError, require

HEADER = "# Written from a class that was given to a sweep. Edit the class, and not this copy."


class Extract(NamedTuple):
    """A file that defines a class."""

    code: str
    modules: dict[str, str]
    """The text of each module of the user's own that it imports, by its path."""
    defined: dict[str, Any]
    """The live classes and functions that it defines again, by name."""


def extract(cls: type, defaults: Mapping[str, Any] | None = None) -> Extract:
    """Return a file that defines a class, with other `defaults` for some of its parameters."""
    require(cls.__module__ in sys.modules, f"its module {cls.__module__} is not imported.")
    writer = _Writer(sys.modules[cls.__module__])
    writer.define(cls)
    if defaults:
        lines = [
            f"    {key}: object = {writer.text(value, key)}" for key, value in defaults.items()
        ]
        writer.statements.append("\n".join([f"class {cls.__name__}({cls.__name__}):", *lines]))
    head = [HEADER]
    if vars(writer.home).get("annotations") is __future__.annotations:
        head.append("from __future__ import annotations")
    parts = ["\n".join([*head, *sorted(writer.imports)]), *writer.statements]
    code = "\n\n\n".join(parts) + "\n"
    return Extract(code, _users_modules(code), writer.defined)


class _Writer:
    """Collects statements, each after those that it needs."""

    def __init__(self, home: ModuleType) -> None:
        self.home = home
        self.imports: set[str] = set()
        self.statements: list[str] = []
        self.bound: dict[str, Any] = {}
        self.defined: dict[str, Any] = {}

    def define(self, value: Any) -> str:
        """Copy a class or a function, and return an expression for it."""
        definition = definition_of(value, self.home)
        node = definition.node
        if not isinstance(node, ast.Lambda) and not self.claim(node.name, value):
            return node.name
        relative = any(isinstance(each, ast.ImportFrom) and each.level for each in ast.walk(node))
        require(not relative, f"{value.__name__} has a relative import. Move it to the file's top.")
        bases = {base.__name__: base for base in getattr(value, "__bases__", ())}
        scope = ChainMap(definition.closure, vars(self.home), bases)
        for name, base in bases.items():
            current = scope[name] is base or base.__module__ != self.home.__name__
            require(
                current, f"{name} was defined again after {value.__name__}. Run that again too."
            )
        at_once, in_calls = definition.names()
        self.import_submodules(definition, scope)
        is_class = isinstance(node, ast.ClassDef)
        self.bind_all(at_once if is_class else [*at_once, *in_calls], scope)
        if isinstance(node, ast.Lambda):
            return definition.text
        self.statements.append(definition.text)
        self.defined[node.name] = value
        self.bind_all(in_calls, scope)  # A method may use a subclass, which has to follow.
        return node.name

    def claim(self, name: str, value: Any) -> bool:
        """Give a name to a value. Return whether it did not have it before."""
        if name in self.bound:
            require(self.bound[name] is value, f"{name} stands for two things. Rename one of them.")
            return False
        self.bound[name] = value
        return True

    def bind_all(self, names: list[str], scope: Mapping[str, Any]) -> None:
        for name in names:
            if name in scope and name not in ("__name__", "__annotations__"):
                self.bind(name, scope[name])

    def bind(self, name: str, value: Any) -> None:
        if self.is_own(value) and value.__name__ == name:
            if self.bound.get(name) is not value:
                self.define(value)
        elif self.claim(name, value):
            if statement := self.import_of(name, value):
                self.imports.add(statement)
            else:
                text = self.text(value, name)
                self.statements.append(f"{name} = {text}")

    def is_own(self, value: Any) -> bool:
        """Return whether a value is a class or a function of the home module."""
        is_code = inspect.isclass(value) or inspect.isfunction(inspect.unwrap(value))
        return is_code and getattr(value, "__module__", None) == self.home.__name__

    def import_of(self, name: str, value: Any) -> str | None:
        """Return a statement that imports a value under a name, unless it has to be written."""
        if inspect.ismodule(value):
            require(value is not self.home, f"{name} is the module that defines the class.")
            return (
                f"import {name}" if value.__name__ == name else f"import {value.__name__} as {name}"
            )
        if type(value).__module__ == "builtins" and not callable(value):
            return None
        for module, original in self.origins(name, value):
            found = getattr(sys.modules.get(module), original, None)
            if found is value and module != self.home.__name__:
                alias = "" if original == name else f" as {name}"
                return f"from {module} import {original}{alias}"
        return None

    def origins(self, name: str, value: Any) -> Iterator[tuple[str, str]]:
        """Yield the modules that may have a value, each with its name there."""
        parts = str(getattr(value, "__module__", "")).split(".")
        for module in accumulate(parts, "{}.{}".format):
            yield module, str(getattr(value, "__name__", name))
        for text in texts_of(self.home):
            for node in nodes_in(text):
                if isinstance(node, ast.ImportFrom) and node.module and not node.level:
                    for alias in node.names:
                        if (alias.asname or alias.name) == name:
                            yield node.module, alias.name

    def import_submodules(self, definition: Definition, scope: Mapping[str, Any]) -> None:
        """Import `xml.dom` for code that reaches it through `xml`."""
        for node in ast.walk(definition.node):
            if isinstance(node, ast.Attribute):
                first, *rest = ast.unparse(node).split(".")
                parent = scope.get(first)
                for part in rest:
                    if not inspect.ismodule(parent):
                        break
                    child = getattr(parent, part, None)
                    if inspect.ismodule(child) and child.__name__ == f"{parent.__name__}.{part}":
                        self.imports.add(f"import {child.__name__}")
                    parent = child

    def text(self, value: Any, name: str) -> str:
        """Return an expression for a value, which is held by the variable `name`."""

        def listed(values: Any) -> list[str]:
            return [self.text(each, name) for each in values]

        kind: Any = type(value)
        if value is None or kind in (bool, int, str, bytes, range):
            return repr(value)
        if kind is float:
            return repr(value) if math.isfinite(value) else f"float('{value}')"
        if kind is list:
            return f"[{', '.join(listed(value))}]"
        if kind is tuple:
            return f"({', '.join(listed(value))}{',' if len(value) == 1 else ''})"
        if kind in (set, frozenset):
            return f"{kind.__name__}([{', '.join(sorted(listed(value)))}])"
        if kind is dict:
            pairs = map("{}: {}".format, listed(value), listed(value.values()))
            return f"{{{', '.join(pairs)}}}"
        if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufU":
            self.imports.add("import numpy")
            array = f"numpy.array({self.text(value.tolist(), name)}, {value.dtype.str!r})"
            return f"{array}.reshape({value.shape})" if kind is np.ndarray else f"{array}[()]"
        if isinstance(value, Path):
            self.imports.add("import pathlib")
            return f"pathlib.Path({str(value)!r})"
        if isinstance(value, Enum):
            return f"{self.text(kind, name)}({self.text(value.value, name)})"
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            return f"{self.text(kind, name)}({', '.join(listed(value))})"
        if _is_plain_record(value):
            pairs = map("{}={}".format, vars(value), listed(vars(value).values()))
            return f"{self.text(kind, name)}({', '.join(pairs)})"
        original = getattr(value, "__name__", "")
        if self.is_own(value):
            return original if self.bound.get(original) is value else self.define(value)
        if original.isidentifier() and self.import_of(original, value):
            self.bind(original, value)
            return original
        raise InputError(
            f"it uses {name}, which holds a {kind.__name__} that cannot be written as text. Make "
            "it in a function or in __post_init__, or read it from a file that data_files lists."
        )


def _is_plain_record(value: Any) -> bool:
    """Return whether a value is of a dataclass whose constructor only stores its arguments."""
    if not dataclasses.is_dataclass(value) or inspect.isclass(value):
        return False
    names = {field.name for field in dataclasses.fields(value) if field.init}
    return names == set(getattr(value, "__dict__", ())) and not hasattr(value, "__post_init__")


def _users_modules(code: str) -> dict[str, str]:
    """Return the modules that some code imports, apart from those that are installed."""
    library = Path(sysconfig.get_path("stdlib"))
    modules: dict[str, str] = {}
    for folder in (Path(entry).absolute() for entry in reversed(sys.path)):
        installed = {"site-packages", "dist-packages"} & set(folder.parts)
        if not installed and not folder.is_relative_to(library):
            modules |= own_modules(str(folder / "plugin.py"), code)
    return modules
