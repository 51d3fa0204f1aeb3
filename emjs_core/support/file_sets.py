"""A folder or a glob as one input: which files it stands for, and those files as one stream."""

import glob
import io
import json
import os
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice, takewhile
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from emjs_core.support.errors import InputError, require
from emjs_core.support.files import PathLike, existing_file, nearest_path
from emjs_core.support.limits import MAX_FOLDER_DEPTH, MAX_TRACE_BYTES, MAX_TRACE_FILES

PACK_MARK = b"emjs files 1\n"
BLOCK_BYTES = 2**20

_CLUTTER = re.compile(r"\.DS_Store|\._.*|__MACOSX|Thumbs\.db|desktop\.ini|\.git.*|\.svn", re.I)
_NO_DATA = re.compile(
    r"(\.|~\$).*|.*~|readme.*|(licen[cs]e|copying|changelog|citation)(\.\w+)?|_SUCCESS"
    r"|.*\.(md|rst|pdf|docx?|html?|png|jpe?g|svg|py|ipynb|sh|bak|orig|params|ns_params)",
    re.I,
)


class FileSet(NamedTuple):
    """The files of a folder or a glob, by their paths below `root`, in order."""

    root: Path
    names: list[str]
    left_out: list[str]
    """These are hidden files, documents and backups. A file manager's own files are not listed."""
    size: int

    def packed(self) -> Iterator[bytes]:
        """Yield the names and contents. Trial ids hash these bytes, so their form never changes."""
        yield PACK_MARK
        for name in self.names:
            path = self.root / name
            yield json.dumps([name, path.stat().st_size]).encode() + b"\n"
            with path.open("rb") as file:
                yield from iter(partial(file.read, BLOCK_BYTES), b"")


def is_file_set(name: PathLike) -> bool:
    """Return whether a path is a folder or a glob. A file that has such a name is no glob."""
    path = Path(name).expanduser()
    return path.is_dir() or (glob.has_magic(str(path)) and not path.exists())


def file_set(name: PathLike) -> FileSet:
    """List a folder with its subfolders, or what a glob matches."""
    path = Path(name).expanduser()
    if path.is_dir():
        root = path
        tops = _entries(path)
    else:
        root = Path(*takewhile(lambda part: not glob.has_magic(part), path.parts))
        pattern = path.relative_to(root)
        require(".." not in pattern.parts, f"{path}: '..' cannot follow a wildcard.")
        tops = [root / match for match in glob.glob(str(pattern), root_dir=root, recursive=True)]
    found = list(islice(_files(root, tops, set()), MAX_TRACE_FILES + 1))
    within = len(found) <= MAX_TRACE_FILES
    require(within, f"{path} exceeds the limit of {MAX_TRACE_FILES:,} files.")
    names: list[str] = []
    left_out: list[str] = []
    for file in sorted(file.relative_to(root).as_posix() for file in found):
        if _is_no_data(root, PurePosixPath(file)):
            left_out.append(file)
        else:
            names.append(file)
    if not names:
        hint = ""
        if left_out:
            hint = f"{left_out[0]} is taken for no data."
        elif not root.is_dir():
            hint = nearest_path(root)
        raise InputError(f"{path}: found no file to read. {hint}".rstrip())
    for file in names:
        require(existing_file(root / file).is_file(), f"{root / file} is not a regular file.")
    size = sum((root / file).stat().st_size for file in names)
    fits = size <= MAX_TRACE_BYTES
    require(fits, f"{path} is larger than the limit of {MAX_TRACE_BYTES >> 30} GB.")
    return FileSet(root, names, left_out, size)


def unpack(data: bytes, folder: Path) -> None:
    """Write the files that `FileSet.packed` gave into a folder."""
    stream = io.BytesIO(data)
    stream.seek(len(PACK_MARK))
    for line in iter(stream.readline, b""):
        name, size = json.loads(line)
        inside = not os.path.isabs(name) and ".." not in Path(name).parts
        require(inside, f"the kept file {name!r} lies outside its folder.")
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(stream.read(size))


def _files(root: Path, paths: list[Path], seen: set[Path]) -> Iterator[Path]:
    for path in paths:
        parts = path.relative_to(root).parts
        if path in seen or any(map(_CLUTTER.fullmatch, parts)):
            continue
        seen.add(path)
        if not path.is_dir() or path.name.startswith("."):
            yield path
            continue
        shallow = len(parts) <= MAX_FOLDER_DEPTH
        require(shallow, f"{path} is nested more than {MAX_FOLDER_DEPTH} folders deep.")
        looped = path.is_symlink() and path.parent.resolve().is_relative_to(path.resolve())
        require(not looped, f"{path} links to a folder above it. Remove the link.")
        yield from _files(root, _entries(path), seen)


def _entries(folder: Path) -> list[Path]:
    require(os.access(folder, os.R_OK | os.X_OK), f"{folder}: no permission to read it.")
    return list(folder.iterdir())


def _is_no_data(root: Path, name: PurePosixPath) -> bool:
    geolife_labels = name.name == "labels.txt" and (root / name.parent / "Trajectory").is_dir()
    hidden = any(part.startswith(".") for part in name.parts)
    return geolife_labels or hidden or bool(_NO_DATA.fullmatch(name.name))
