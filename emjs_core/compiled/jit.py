"""The `kernel` decorator compiles with numba, behind a cache that is safe to share.

numba's own cache sits beside the source, misses edits to a callee in another file, and can mix
up two signatures saved at once. This one lives in the user's cache folder, is keyed by the
source of everything that the module imports from this package, and is written under a lock.
Of the processes that miss a kernel at once, one compiles it and the others wait and load it.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core import types
from numba.core.caching import (
    CompileResultCacheImpl,
    FunctionCache,
    IndexDataCacheFile,
    _CacheLocator,
)
from numba.core.compiler_lock import global_compiler_lock

F = TypeVar("F", bound=Callable[..., Any])

PATIENCE_S = 60.0
"""We wait this long for another compiler, which may be suspended. A dead one holds no lock."""

numba.config.DISABLE_JIT = False
"""Kernels use vector instructions that Python lacks, so `NUMBA_DISABLE_JIT` cannot be obeyed."""

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (emjs_core[\w.]*) import", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile `function` on its first call, or load it from the cache."""
    return _compiled(function)


def leaf_kernel(function: F) -> F:
    """Compile hot code that allocates no array, and so need not count references."""
    return _compiled(function, _nrt=False)


def inline_kernel(function: F) -> F:
    """Compile a small step as `leaf_kernel` does, to be merged into its callers."""
    return _compiled(function, _nrt=False, forceinline=True)


def with_leading(function: Any, leading: tuple[Any, ...], like: tuple[Any, ...]) -> Any:
    """Return a kernel with its first arguments fixed. The others must have the types of `like`.

    Numba takes far longer to recognise named tuples than to pass them, and this does that once.
    """
    return partial(function.compile(tuple(map(numba.typeof, (*leading, *like)))), *leading)


def cache_note(module: str, name: str) -> Path | None:
    """Return where a file may lie that lasts as long as the kernels that `module` imports."""
    folder = cache_folder()
    versions = f"{sys.implementation.cache_tag}-{numba.__version__}"
    return folder and folder / "kernels" / _source_digest(module) / f"{name}.{versions}"


def _compiled(function: F, **options: bool) -> F:
    """Give calls from other kernels a version without the costly code that unpacks arguments."""
    dispatcher = _dispatcher(function, _LockedCache, **options)

    @cache
    def inner() -> Any:
        return _dispatcher(function, _InnerCache, no_cpython_wrapper=True, **options)

    def template_for(arguments: Any, keywords: Any) -> Any:
        """Compile one version for all integer arguments, not one for each width and constant."""
        kinds = [types.int64 if isinstance(kind, types.Integer) else kind for kind in arguments]
        return inner().get_call_template(tuple(map(types.unliteral, kinds)), keywords)

    dispatcher.get_call_template = template_for
    dispatcher.get_overload = lambda signature: inner().get_overload(signature)
    return cast(F, dispatcher)


def _dispatcher(function: Any, kind: type["_LockedCache"], **options: bool) -> Any:
    dispatcher: Any = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if cache_folder():
        dispatcher._cache = kind(function)
        compile_or_load = dispatcher.compile

        def compile_once(signature: Any) -> Any:
            with global_compiler_lock, dispatcher._cache.turn:  # The first stops `clock.now`.
                return compile_or_load(signature)

        dispatcher.compile = compile_once
    return dispatcher


class _Locator(_CacheLocator):
    """A kernel is found by its source alone, so every copy of the package shares one entry."""

    def __init__(self, function: Any) -> None:
        self.digest = _source_digest(function.__module__)
        self._py_file = function.__code__.co_filename

    @classmethod
    def from_function(cls, function: Any, _: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return f"{cache_folder()}/kernels/{self.digest}"

    def get_source_stamp(self) -> str:
        return self.digest

    def get_disambiguator(self) -> str:
        return "0"


class _LocatedCache(CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _LocatedInnerCache(_LocatedCache):
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"inner-{super().get_filename_base(fullname, abiflags)}"


class _CheckedFiles(IndexDataCacheFile):
    """Each entry has a checksum. numba has none, and would run damaged machine code."""

    def _save_data(self, name: str, data: Any) -> None:
        pickled = self._dump(data)
        super()._save_data(name, (zlib.crc32(pickled), pickled))

    def _load_data(self, name: str) -> Any:
        checksum, pickled = super()._load_data(name)
        if zlib.crc32(pickled) != checksum:
            raise ValueError(f"{name} is damaged")
        return pickle.loads(pickled)


class _LockedCache(FunctionCache):
    """After a miss, `turn` holds the kernel's lock until its compilation ends, well or badly."""

    _impl_class = _LocatedCache

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self.turn = ExitStack()
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (found := self._load(sig, target_context)) is not None:
            return found
        with suppress(OSError):  # Callers lock before callees, so no two wait for each other.
            self._impl.locator.ensure_cache_path()
            lock = Path(self.cache_path, f"{self._impl.filename_base}.lock")
            self.turn.enter_context(FileLock(lock, timeout=PATIENCE_S))
        return self._load(sig, target_context)

    def _load(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Whatever is wrong with an entry, compiling again mends it.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError), FileLock(Path(self.cache_path, "lock")):
            super().save_overload(sig, data)


class _InnerCache(_LockedCache):
    _impl_class = _LocatedInnerCache


@cache
def cache_folder() -> Path | None:
    """Return the first writable folder that this user owns: its files are executed."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    chosen = os.environ.get("EMJS_CACHE_DIR") or Path(home, "emjs")
    for base in (chosen, Path(tempfile.gettempdir(), f"emjs-{os.getuid()}")):
        with suppress(OSError):
            Path(base).mkdir(mode=0o700, parents=True, exist_ok=True)
            if Path(base).stat().st_uid == os.getuid() and os.access(base, os.W_OK):
                return Path(base)
    return None


@cache
def _source_digest(module: str) -> str:
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        path = _ROOT.joinpath(*name.split(".")).with_suffix(".py")
        if name not in sources and path.exists():
            sources[name] = path.read_text(encoding="utf-8")
            pending += _IMPORT.findall(sources[name])
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]
