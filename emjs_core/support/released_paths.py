"""The paths under which released programs import, and their pickles name, modules that moved.

The import hook keeps the promise that those programs go on working, with no file for each old path.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "emjs_core.algorithms.lasting_prices": "emjs_core.algorithms.prices.public",
    "emjs_core.errors": "emjs_core.support.errors",
    "emjs_core.offline": "emjs_core.algorithms.offline",
    "emjs_core.online": "emjs_core.algorithms.online",
    "emjs_core.prices": "emjs_core.algorithms.prices",
    "emjs_core.registry": "emjs_core.algorithms.registry",
    "emjs_core.result": "emjs_core.algorithms.result",
    "emjs_core.timetable": "emjs_core.algorithms.timetable",
    "sweep.analysis.opened": "sweep.opened",
    "sweep.generation": "sweep.api",
}
"""A package's entry covers its modules."""


class _Redirect:
    """An importer that answers an old path with the module itself, so no class exists twice."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        old = next((old for old in MOVED if f"{name}.".startswith(f"{old}.")), None)
        if old is None:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, loader_state=MOVED[old] + name.removeprefix(old))

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        assert placeholder.__spec__
        sys.modules[placeholder.__name__] = import_module(placeholder.__spec__.loader_state)


def keep_released_paths() -> None:
    """Let `import` find the modules of `MOVED`."""
    sys.meta_path.insert(0, _Redirect())
