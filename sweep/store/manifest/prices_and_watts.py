"""The manifest's prices and watts. No row depends on them, so each command may replace them.

The entry `hardware` has either one `TABLE` for all trials, or an entry for each profile that
gives some, under the hash that is in its trials' ids.
"""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from emjs_core.reading.inputs.hardware import Kinds
from emjs_core.scenario.files import profile_of
from emjs_core.scenario.network.prices_and_watts import HARDWARE_KEY, unpriced
from emjs_core.scenario.settings import Scenario
from emjs_core.support.errors import InputError, require
from sweep.console.messages import note
from sweep.plan.identity import file_digest
from sweep.plan.inputs import Inputs
from sweep.plan.trials import Plan
from sweep.store.folder.conflicts import agreed
from sweep.store.folder.folder import Folder
from sweep.store.folder.kept import read_kept
from sweep.store.manifest.manifest import Manifest, stored_manifest
from sweep.store.reader import SweepReader

TABLE = "table"


def kinds_for(manifest: Manifest, profile: str | None) -> Kinds | None:
    """Return the prices and watts of the trials that have this profile, if there are any."""
    entries = manifest.get("hardware", {})
    own = profile and manifest["inputs"].get(os.path.normpath(profile))
    entry = entries.get(TABLE) or entries.get(own)
    return entry["kinds"] if entry else None


def values_in(manifest: Manifest) -> dict[str, Kinds]:
    """Return all of a sweep's prices and watts, whatever their files are called."""
    return {key: entry["kinds"] for key, entry in manifest.get("hardware", {}).items()}


def record_hardware(folder: Folder, manifest: Manifest, inputs: Inputs) -> None:
    """Give the manifest the command's prices and watts, and say so if earlier runs are repriced."""
    before = values_in(manifest)
    entries = {} if inputs.plan.hardware_hashes else dict(manifest.get("hardware", {}))
    entries.pop(TABLE, None)
    for path, hardware in inputs.hardware.items():
        key = TABLE if inputs.plan.hardware_hashes else inputs.plan.file_hashes[path]
        entries.pop(key, None)
        if hardware and any(hardware.kinds.values()):
            entries[key] = {"file": path, "sha256": file_digest(path), "kinds": hardware.kinds}
    manifest["hardware"] = entries
    manifest["accounts"] = [each for each in manifest["accounts"] if each["key"] != HARDWARE_KEY]
    if manifest["commands"] and values_in(manifest) != before:
        if files := ", ".join(entry["file"] for entry in entries.values()):
            note(f"{folder} is now priced by {files}. No algorithm runs again for that.")
        else:
            note(f"{folder} has no prices or watts now, since this command gives none.")


def repriced_profiles(folder: Folder, plan: Plan) -> dict[str, str]:
    """Return the stored hash of each profile that was edited but gives the same applications."""
    readers: dict[str, set[Scenario]] = {}
    for scenario in (each.point.scenario for each in plan.points):
        if scenario and scenario.profile:
            readers.setdefault(os.path.normpath(scenario.profile), set()).add(scenario)
    manifest = stored_manifest(folder) if readers else None
    stored = {path: manifest["inputs"].get(path) for path in readers} if manifest else {}
    found = {}
    for path, sha256 in stored.items():
        # Two files that were the same have the same trials, which cannot have two prices.
        edited = sha256 not in (None, plan.file_hashes[path])
        if edited and [*stored.values()].count(sha256) == 1 and (old := read_kept(folder, sha256)):
            with tempfile.TemporaryDirectory(prefix="emjs-kept-") as scratch:
                copy = Path(scratch, sha256)
                copy.write_bytes(old)
                if all(_reads_alike(scenario, copy) for scenario in readers[path]):
                    found[path] = sha256
    return found


def joined_hardware(sweeps: Sequence[SweepReader]) -> dict[str, Any]:
    """Return the entry of a merged sweep, unless that would reprice some of its runs."""
    fix = "Run their commands again with one scenario.hardware; that computes nothing."
    entries = {key: e for s in sweeps for key, e in s.manifest.get("hardware", {}).items()}
    priced = ", ".join(str(sweep.folder) for sweep in sweeps if values_in(sweep.manifest))
    require(
        TABLE not in entries or len(entries) == 1,
        f"cannot merge: of {priced}, some are priced by a table and some by a profile. {fix}",
    )
    for key in entries:
        owners = [sweep for sweep in sweeps if key in values_in(sweep.manifest)]
        tables = [values_in(sweep.manifest)[key] for sweep in owners]
        cells = sorted({(kind, name) for t in tables for kind in t for name in t[kind]})
        values = ({f"{n} of {k!r}": t.get(k, {}).get(n) for k, n in cells} for t in tables)
        try:
            agreed(owners, values, "the")
        except InputError as error:
            raise InputError(f"{error} {fix}") from None
    return entries


def _reads_alike(scenario: Scenario, copy: Path) -> bool:
    try:
        old, _ = profile_of(unpriced(scenario).model_copy(update={"profile": str(copy)}))
    except InputError:
        return False
    return old == profile_of(scenario)[0]
