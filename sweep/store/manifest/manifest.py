"""The manifest: what a folder holds, what made it, and what may not change in it."""

import json
import uuid
from pathlib import Path
from typing import Any

from emjs_core.reading.account import Account
from emjs_core.scenario.accounts import as_json, repairs
from emjs_core.support.errors import InputError, require
from emjs_core.support.files import nearest_path, parse_json
from emjs_core.support.validation import require_format
from sweep.console.redaction import redact_all
from sweep.plan.measures import Declarations
from sweep.store.folder.folder import Folder
from sweep.store.manifest import factor_readings
from sweep.store.tables.migration import FORMAT_VERSION, migrated_manifest
from sweep.store.tables.schema import REPORT, SCHEMAS

MANIFEST = "manifest.json"
FORMAT = "emjs-sweep"
_OWN_NAMES = {*SCHEMAS, REPORT, "report"}
"""A sweep overwrites and prunes these, so they must not be someone else's."""

PLUGIN_FILES = ("algorithm_files", "generator_files", "measure_files")

Manifest = dict[str, Any]


def read_manifest(folder: Folder) -> Manifest:
    """Return the manifest of a sweep that must exist."""
    manifest = stored_manifest(folder)
    if manifest is None:
        missing = not folder.remote and not Path(folder.root).exists()
        hint = nearest_path(Path(folder.root)) if missing else ""
        raise InputError(f"{folder} holds no sweep: it has no {MANIFEST}. {hint}".rstrip())
    return manifest


def write_manifest(folder: Folder, manifest: Manifest) -> None:
    """Store a manifest, without any URI's secrets."""
    text = json.dumps(redact_all(manifest), indent=1, ensure_ascii=False, default=str)
    folder.write(MANIFEST, text.encode() + b"\n")


def require_unused(folder: Folder) -> None:
    """Refuse a folder without a manifest in which a sweep would overwrite someone else's files."""
    taken = ", ".join(sorted(_OWN_NAMES & set(folder.names())))
    require(not taken, f"{folder} has {taken}, but no {MANIFEST}. Choose another output.")


def new_manifest(folder: Folder, fixed: dict[str, Any]) -> Manifest:
    """Return the manifest of an empty sweep, unless the folder is someone else's."""
    require_unused(folder)
    new = {"format": FORMAT, "version": FORMAT_VERSION, "id": uuid.uuid4().hex, "fixed": fixed}
    new |= {"inputs": {}, "accounts": [], "too_large_to_keep": []}
    return new | {entry: {} for entry in PLUGIN_FILES} | {"commands": []}


def declared_measures(manifest: Manifest) -> Declarations:
    """Return the users' measures that a sweep has. Only values of these versions count."""
    return dict(manifest.get("measures", {}))


def record_measures(manifest: Manifest, declarations: Declarations) -> None:
    """Add users' measures, in place of any earlier versions."""
    if declarations:
        manifest["measures"] = declared_measures(manifest) | declarations


def record_accounts(manifest: Manifest, accounts: list[tuple[str, Account]]) -> None:
    """Add each reading that the manifest lacks. A file that is read in two ways has two."""
    entries = (as_json(key, account) for key, account in accounts)
    manifest["accounts"] += [entry for entry in entries if entry not in manifest["accounts"]]
    manifest["repairs"] = manifest.get("repairs", {}) | repairs(each for _, each in accounts)


def continued_manifest(
    folder: Folder,
    fixed: dict[str, Any],
    inputs: dict[str, str],
    factors: dict[str, factor_readings.Reading | None] | None = None,
) -> Manifest:
    """Return the folder's manifest, or a new one, unless results would be mixed.

    `fixed` are the settings that rows do not record, `inputs` the hashes of files, and
    `factors` the readings of the tables of factors.
    """
    manifest = stored_manifest(folder) or new_manifest(folder, fixed)
    for key, value in fixed.items():
        require(
            manifest["fixed"][key] == value,
            f"{folder} was computed with {key}={json.dumps(manifest['fixed'][key])}, not "
            f"{json.dumps(value)}. Use the same setting, or choose another output.",
        )
    unchanged = {path for path in inputs if manifest["inputs"].get(path) in (None, inputs[path])}
    readings = {path: each for path, each in (factors or {}).items() if path in unchanged}
    factor_readings.record(folder, manifest, readings)
    for path, sha256 in inputs.items():
        require(
            manifest["inputs"].setdefault(path, sha256) == sha256,
            f"{path} has changed since {folder} was computed from it. Restore it, or choose "
            "another output.",
        )
    return manifest


def stored_manifest(folder: Folder) -> Manifest | None:
    """Return the folder's manifest in today's format, if it has one."""
    source = f"{folder}/{MANIFEST}"
    manifest = folder.read_as(
        MANIFEST, lambda data: parse_json(data.decode(errors="replace"), source)
    )
    if manifest is None:
        return None
    require_format(manifest, FORMAT, FORMAT_VERSION, source)
    return migrated_manifest(manifest)
