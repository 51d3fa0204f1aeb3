"""Lets a cut merge be repeated. A note in its output says which files are its own."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from emjs_core.support.errors import require
from emjs_core.support.files import parse_json
from sweep.store.folder.folder import Folder
from sweep.store.folder.lock import locked
from sweep.store.manifest.manifest import require_unused, stored_manifest
from sweep.store.tables.schema import SCHEMAS

NOTE = ".unfinished-merge"
_PART_OR_ITS_DRAFT = re.compile(r"part-\d{5}\.parquet|\.part-\d{5}\.parquet\.\d+\.draft")


@contextmanager
def unfinished(output: Folder, files: Iterable[str]) -> Iterator[None]:
    """Note that the block writes tables and `files` to a locked folder, until it succeeds."""
    _require_no_sweep(output)
    require_unused(output)  # So every part that appears from now on is the merge's.
    new = [name for name in sorted(files) if not _exists(output, name)]
    output.write(NOTE, json.dumps(new).encode())
    yield
    output.delete(NOTE)


def clear_for_merge(output: Folder) -> None:
    """Refuse a folder that holds a sweep. Remove what an unfinished merge wrote, and no more."""
    _require_no_sweep(output)
    if output.read(NOTE) is None:
        return
    with locked(output):
        _require_no_sweep(output)  # That merge may just have finished.
        noted = output.read_as(NOTE, lambda data: parse_json(data.decode(), f"{output}/{NOTE}"))
        for name in noted or ():
            if _exists(output, name):
                output.delete(name)
        for table in SCHEMAS.keys() & output.names():
            for name in filter(_PART_OR_ITS_DRAFT.fullmatch, output.names(table, hidden=True)):
                output.delete(f"{table}/{name}")
            if not output.names(table, hidden=True):
                output.filesystem.delete_dir(output.path(table))
        output.delete(NOTE)


def _require_no_sweep(output: Folder) -> None:
    fix = "Merge into a new folder, with it as one of the sources."
    require(stored_manifest(output) is None, f"{output} holds a sweep already. {fix}")


def _exists(folder: Folder, path: str) -> bool:
    subfolder, _, name = path.rpartition("/")
    return name in folder.names(subfolder, hidden=True)
