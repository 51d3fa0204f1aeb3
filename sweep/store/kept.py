"""Copies of users' files in the folder, by content, so that a sweep is whole by itself."""

import hashlib
import os
from pathlib import Path

from emjs_core.support.errors import InputError, require
from sweep.console.messages import warn
from sweep.plan.identity import file_digest
from sweep.plan.trials import Plan
from sweep.store.folder import Folder
from sweep.store.manifest import Manifest

KEPT = "kept"
MAX_KEPT_BYTES = 100 * 2**20


def keep_files(folder: Folder, manifest: Manifest, plan: Plan) -> None:
    """Store the plan's files, and those of earlier commands that are still at hand."""
    kept, hashes = set(folder.names(KEPT)), list(manifest["inputs"].items())
    for variant in plan.variants:
        files = dict(variant.data_files)
        for name, text in variant.source.texts.items():
            files[name] = sha256 = hashlib.sha256(text.encode()).hexdigest()
            if sha256 not in kept:
                folder.write(f"{KEPT}/{sha256}", text.encode())
                kept.add(sha256)
        if files:
            by_version = manifest["algorithm_files"].setdefault(variant.source.name, {})
            by_version[variant.version] = files
            hashes += files.items()
    for name, sha256 in hashes:
        path = Path(name).expanduser()
        if sha256 in kept or name in manifest["too_large_to_keep"] or not path.is_file():
            continue
        if path.stat().st_size > MAX_KEPT_BYTES:
            manifest["too_large_to_keep"].append(name)
            warn(f"{name} is over {MAX_KEPT_BYTES >> 20} MB: {folder} keeps only its hash.")
        elif hashlib.sha256(data := path.read_bytes()).hexdigest() == sha256:
            folder.write(f"{KEPT}/{sha256}", data)
            kept.add(sha256)


def restored(folder: Folder, manifest: Manifest, name: str, scratch: Path) -> str:
    """Return the path of a file with the content that the input `name` had in the sweep."""
    sha256 = manifest["inputs"][os.path.normpath(name)]
    if (data := read_kept(folder, sha256)) is not None:
        (scratch / sha256).write_bytes(data)
        return str(scratch / sha256)
    cause = f"{folder} keeps only the hash of {name}"
    if not Path(name).expanduser().is_file():
        raise InputError(f"{cause}. Put the file at that path.")
    require(file_digest(name) == sha256, f"{cause}, and that file has changed. Restore it.")
    return name


def read_kept(folder: Folder, sha256: str) -> bytes | None:
    """Return a kept file's verified content, if the folder has it."""
    data = folder.read(f"{KEPT}/{sha256}")
    sound = data is None or hashlib.sha256(data).hexdigest() == sha256
    require(sound, f"{folder}/{KEPT}/{sha256} is damaged. Delete it, and run the sweep again.")
    return data
