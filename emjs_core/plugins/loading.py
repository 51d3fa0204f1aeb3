"""A user's Python file is run from its text, with the modules that it imports from its folder.

They load below a private package. So two folders can each have a `helpers.py`, an edit takes
effect in a running process, and a worker needs none of them on its disk.
"""

import ast
import builtins
import importlib.util
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from emjs_core.support.files import read_text

_OURS = {"emjs_core", "sweep"}


def own_modules(path: str, code: str) -> dict[str, str]:
    """Return the text of each module that a file needs from its folder, by its path from there."""
    folder = Path(path).expanduser().parent
    modules: dict[str, str] = {}
    pending = [code]
    seen = set(_OURS)
    while pending:
        for name in set(_imported_names(pending.pop())) - seen:
            seen.add(name)
            for file in _files_of(folder, name):
                pending.append(read_text(file))
                modules[file.relative_to(folder).as_posix()] = pending[-1]
    return dict(sorted(modules.items()))


def top_names(paths: Iterable[str]) -> set[str]:
    """Return the names that import some modules, such as `lab` for `lab/prices.py`."""
    return {Path(path).parts[0].removesuffix(".py") for path in paths}


def _imported_names(code: str) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):  # Running the file reports it.
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.ImportFrom) and node.module:
                yield node.module.partition(".")[0]
            elif isinstance(node, ast.Import | ast.ImportFrom):
                yield from (alias.name.partition(".")[0] for alias in node.names)


def _files_of(folder: Path, name: str) -> list[Path]:
    """Return a module's or package's files, unless a different one elsewhere has that name."""
    files = [*folder.glob(f"{name}.py")] or [*folder.glob(f"{name}/**/[!.]*.py")]
    if not files or any(folder.glob(f"{name}/**/*{EXTENSION_SUFFIXES[-1]}")):
        return []
    spec = None
    with suppress(ValueError):
        spec = importlib.util.find_spec(name)
    if spec is None or spec.origin is None:
        return files
    origin = Path(spec.origin)
    is_same = origin.is_file() and origin.read_bytes() in map(Path.read_bytes, files)
    return files if is_same else []


def run_file(package: str, path: str, code: str, modules: Mapping[str, str]) -> ModuleType:
    """Return the module that `code` defines, under the name `package`."""
    module = ModuleType(package)
    module.__file__ = path
    sys.modules[package] = module
    if modules:
        importer = _Importer(package, Path(path).parent, modules)
        sys.meta_path.insert(0, importer)
        vars(module).update(__path__=[], __package__=package, __builtins__=importer.builtins)
    exec(compile(code, path, "exec"), vars(module))
    return module


class _Importer:
    """Turns a file's `import helpers` into an import of `PACKAGE.helpers`, loaded from its text."""

    def __init__(self, package: str, folder: Path, modules: Mapping[str, str]) -> None:
        self.package = package
        self.folder = folder
        self.modules = modules
        self.names = top_names(modules)
        self.builtins = vars(builtins) | {"__import__": self.redirect}

    def redirect(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level or top not in self.names:
            return __import__(name, globals, locals, fromlist, level)
        module = __import__(f"{self.package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.package}.{top}"]

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, rest = name.partition(".")
        stem = rest.replace(".", "/")
        loader = self
        is_package = any(path.startswith(f"{stem}/") for path in self.modules)
        path = f"{stem}/__init__.py" if is_package else f"{stem}.py"
        if package != self.package or not (is_package or path in self.modules):
            return None
        return ModuleSpec(name, loader, loader_state=path, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        path = module.__spec__.loader_state
        vars(module).update(__file__=str(self.folder / path), __builtins__=self.builtins)
        exec(compile(self.modules.get(path, ""), str(self.folder / path), "exec"), vars(module))
