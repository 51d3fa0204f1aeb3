"""Copies of users' files in the folder, by content, so that a sweep is whole by itself."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path

from emjs_core.plugins.source import Kind, Source, source_among
from emjs_core.support.errors import InputError, require
from emjs_core.support.file_sets import PACK_MARK, file_set, is_file_set, unpack
from emjs_core.support.files import existing_file, read_text
from sweep.console.messages import warn
from sweep.plan.identity import file_digest, trace_digest
from sweep.plan.trials import Plan
from sweep.plan.work import Variant
from sweep.store.folder.folder import Folder
from sweep.store.manifest.manifest import Manifest

KEPT = "kept"
MAX_KEPT_BYTES = 100 * 2**20


def keep_files(folder: Folder, manifest: Manifest, plan: Plan) -> None:
    """Store the plan's files, and those of earlier commands that are still at hand."""
    kept = set(folder.names(KEPT))
    hashes = list(manifest["inputs"].items())
    hashes += [(each["file"], each["sha256"]) for each in manifest.get("hardware", {}).values()]
    for variant in plan.plugins:
        files = dict(variant.data_files)
        for name, text in variant.source.texts.items():
            files[name] = sha256 = hashlib.sha256(text.encode()).hexdigest()
            if sha256 not in kept:
                folder.write(f"{KEPT}/{sha256}", text.encode())
                kept.add(sha256)
        if files:
            by_name = manifest[files_entry(variant.source.kind)]
            by_name.setdefault(variant.source.name, {})[variant.version] = files
            hashes += files.items()
    for name, sha256 in hashes:
        if sha256 in kept or name in manifest["too_large_to_keep"]:
            continue
        found = _at_hand(name)
        if not found:
            continue
        size, read = found
        if size > MAX_KEPT_BYTES:
            manifest["too_large_to_keep"].append(name)
            warn(f"{name} is over {MAX_KEPT_BYTES >> 20} MB: {folder} keeps only its hash.")
            continue
        data = read()
        if hashlib.sha256(data).hexdigest() == sha256:
            folder.write(f"{KEPT}/{sha256}", data)
            kept.add(sha256)


def files_entry(kind: Kind) -> str:
    """Return the manifest's key for the hashes of one kind's files, by name, version and path."""
    return f"{kind.noun}_files"


def _at_hand(name: str) -> tuple[int, Callable[[], bytes]] | None:
    """Return an input's size and how to read it. A folder or a glob is kept as one file."""
    if not is_file_set(name):
        path = Path(name).expanduser()
        return (path.stat().st_size, path.read_bytes) if path.is_file() else None
    try:
        files = file_set(name)
    except InputError:
        return None
    return files.size, lambda: b"".join(files.packed())


def restored(folder: Folder, manifest: Manifest, name: str, scratch: Path) -> str:
    """Return the path of a file or folder with what the input `name` held in the sweep."""
    sha256 = manifest["inputs"][os.path.normpath(name)]
    data = read_kept(folder, sha256)
    if data is not None:
        if data.startswith(PACK_MARK):
            unpack(data, scratch / sha256)
        else:
            (scratch / sha256).write_bytes(data)
        return str(scratch / sha256)
    cause = f"{folder} keeps only the hash of {name}"
    if not _at_hand(name):
        raise InputError(f"{cause}. Put the file at that path.")
    require(trace_digest(name) == sha256, f"{cause}, and that file has changed. Restore it.")
    return name


def read_kept(folder: Folder, sha256: str) -> bytes | None:
    """Return a kept file's verified content, if the folder has it."""
    data = folder.read(f"{KEPT}/{sha256}")
    sound = data is None or hashlib.sha256(data).hexdigest() == sha256
    require(sound, f"{folder}/{KEPT}/{sha256} is damaged. Delete it, and run the sweep again.")
    return data


def kept_source(
    folder: Folder, manifest: Manifest, kind: Kind, name: str, version: str
) -> Source | None:
    """Return the user's code that made some rows, if the folder keeps any. None of it is run."""
    texts = {}
    for path, sha256 in _files_of(manifest, kind, name, version).items():
        data = read_kept(folder, sha256) if path.endswith(".py") else None
        if data is not None:
            texts[path] = data.decode(errors="replace")
    return source_among(kind, texts, name, version)


def kept_variant(
    folder: Folder, manifest: Manifest, source: Source, params: str, version: str
) -> tuple[Variant, dict[str, bytes]]:
    """Return a plug-in as it ran, with the contents of its data files by their hashes."""
    files = _files_of(manifest, source.kind, source.name, version)
    data_files = {path: sha256 for path, sha256 in files.items() if path not in source.texts}
    shared = {sha256: _content(folder, path, sha256) for path, sha256 in data_files.items()}
    return Variant(source, params, version, tuple(data_files.items())), shared


def changed_files(manifest: Manifest, source: Source, version: str) -> dict[str, str]:
    """Return a plug-in's files that are missing or have changed, with the hashes that they had."""
    changed = {}
    for path, sha256 in _files_of(manifest, source.kind, source.name, version).items():
        if path in source.texts:  # Code is hashed as text, whatever its encoding on disk.
            is_same = _is_file(path) and read_text(path) == source.texts[path]
        else:
            is_same = _has_hash(path, sha256)
        if not is_same:
            changed[path] = sha256
    return changed


def _files_of(manifest: Manifest, kind: Kind, name: str, version: str) -> dict[str, str]:
    return manifest[files_entry(kind)].get(name, {}).get(version, {})


def _content(folder: Folder, path: str, sha256: str) -> bytes:
    data = read_kept(folder, sha256)
    if data is not None:
        return data
    if not _has_hash(path, sha256):
        raise InputError(f"{folder} keeps only the hash of {path}. Restore that file.")
    return existing_file(path).read_bytes()


def _is_file(path: str) -> bool:
    return os.path.isfile(os.path.expanduser(path))


def _has_hash(path: str, sha256: str) -> bool:
    return _is_file(path) and file_digest(path) == sha256
