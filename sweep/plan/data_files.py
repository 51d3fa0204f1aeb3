"""Lets a plug-in read its data files as they were planned, on any node and after any edit.

Where a node has them unchanged, the plug-in runs in place. Else it runs in a scratch folder that
holds copies under the same relative paths.
"""

import atexit
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
from contextlib import chdir
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, TypeVar

from emjs_core.plugins import classes
from emjs_core.support.errors import InputError
from sweep.plan.identity import file_digest
from sweep.plan.variants import own_params
from sweep.plan.work import Variant

T = TypeVar("T")


def with_plugin(variant: Variant, shared: Mapping[str, Any], use: Callable[[Any], T]) -> T:
    """Return what `use` makes of the variant's plug-in. `shared` has each file, by its hash."""
    if _in_place(variant):
        try:
            result = use(_plugin(variant, ""))
        except Exception:
            if _in_place(variant):
                raise
        else:
            if _in_place(variant):
                return result
    root = _root(variant)
    depth = max(Path(path).parts.count("..") for path, _ in variant.data_files)
    working = Path(root, *["work"] * (depth + 1))
    working.mkdir(parents=True, exist_ok=True)
    with chdir(working):
        for path, sha256 in variant.data_files:
            copy = Path(_moved(path, root))
            if not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(shared[sha256])
        return use(_plugin(variant, root))


@lru_cache(maxsize=1024)
def _plugin(variant: Variant, root: str) -> Any:
    source = variant.source
    params = variant.params
    if root:
        for path, _ in variant.data_files:
            params = params.replace(_as_json(path), _as_json(_moved(path, root)))
        if source.code:  # A location of its own also runs the file again, in case it read them.
            source = source._replace(location=os.path.abspath(_moved(source.location, root)))
    return classes.configure(source, own_params(params))


def _as_json(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _moved(path: str, root: str) -> str:
    return f"{root}/{path}" if path.startswith(("/", "~")) else path


@cache
def _root(_: Variant) -> str:
    root = tempfile.mkdtemp(prefix="emjs-data-")
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


def _in_place(variant: Variant) -> bool:
    try:
        for name, sha256 in variant.data_files:
            path = Path(name).expanduser()
            status = path.stat()
            if _digest(path, status.st_size, status.st_ctime_ns) != sha256:
                return False
    except (OSError, InputError):
        return False
    return True


@lru_cache(maxsize=1024)
def _digest(path: Path, *_: int) -> str:
    return file_digest(path)
