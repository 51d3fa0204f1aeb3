"""How a folder's tables of factors and faults were read. Rows of `executions` name only the file.

The manifest has an entry for each table, unless it has factors that are simply its column.
"""

from typing import Any

from emjs_core.reading.tables.options import TableOptions
from emjs_core.support.errors import require
from sweep.store.folder.folder import Folder

KEY = "factor_readings"

Reading = dict[str, Any]
"""A reading has the `hash` of the factors, and the `options` that gave them."""


def factors_hash(manifest: dict[str, Any], path: str) -> str | None:
    """Return the hash of a table's factors, or `None` if the file's own hash settles them."""
    return manifest.get(KEY, {}).get(path, {}).get("hash")


def stored_options(manifest: dict[str, Any], path: str) -> TableOptions:
    """Return the options with which a table was read."""
    options = manifest.get(KEY, {}).get(path, {}).get("options", {})
    return TableOptions("execution.factors_", **options)


def record(folder: Folder, manifest: dict[str, Any], readings: dict[str, Reading | None]) -> None:
    """Note the `readings` by path, unless the folder has used a table with other factors."""
    for path, reading in readings.items():
        same = factors_hash(manifest, path) == (reading and reading["hash"])
        require(
            same or path not in manifest["inputs"],
            f"{path} now gives other values than those that {folder} was computed with. Read it "
            "with the same settings, copy it to another name, or choose another output.",
        )
        if reading:
            manifest.setdefault(KEY, {})[path] = reading
