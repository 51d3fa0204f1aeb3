"""Public names that are imported on first use, so that `emjs --help` need not wait for numba."""

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any


def lazy_exports(package: str, names_by_module: dict[str, str]) -> Callable[[str], Any]:
    """Return a package's `__getattr__`, given each module's space-separated names."""
    modules = {name: module for module, names in names_by_module.items() for name in names.split()}

    def get(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{modules[name]}"), name)

    return get


def prefer_export(package: str, *names: str) -> None:
    """Keep the import of a subpackage from hiding the public name that it shares.

    `sweep.run` and `sweep.optimize` are released functions, and also the names of subpackages.
    Python sets a package's attribute on importing its subpackage, and only its class can refuse.
    """

    class Package(ModuleType):
        def __setattr__(self, key: str, value: Any) -> None:
            if key not in names or not isinstance(value, ModuleType):
                super().__setattr__(key, value)

    sys.modules[package].__class__ = Package
