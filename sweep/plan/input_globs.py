"""Which value of the axis `inputs` each jobset file belongs to.

A file's trial depends on its content alone. So the value is in no id and no row: the manifest
keeps it, by the file's hash.
"""

import os
from collections.abc import Mapping
from typing import Any

from emjs_core.support.errors import require

INPUTS = "inputs"
"""The key, and its column in a frame of runs."""
GLOBS = "input_globs"
"""The manifest's entry. A folder that never had the axis has none."""

Patterns = tuple[str, ...]
"""One value of `inputs`: a glob, or in a preset a list of them."""


class InputGlobs:
    """The value of `inputs` that found each of a plan's files."""

    def __init__(self) -> None:
        self.by_path: dict[str | None, Patterns] = {}
        self._path_by_hash: dict[str, str] = {}

    def add(self, patterns: Patterns, files: Mapping[str, str]) -> None:
        """Add one value's paths, by hash. Refuse a jobset that another value has."""
        for sha256, path in files.items():
            first = self._path_by_hash.setdefault(sha256, path)
            other = self.by_path.setdefault(first, patterns)
            what = path if path == first else f"{path} is a copy of {first}, so it"
            require(
                other == patterns,
                f"inputs: {what} belongs to both {_text(other)} and {_text(patterns)}. "
                "A jobset can stand at only one value of the axis.",
            )

    def record(self, manifest: dict[str, Any], is_axis: bool) -> None:
        """Keep the values in a manifest. A command without the axis moves no file along it."""
        own = {sha256: _text(self.by_path[path]) for sha256, path in self._path_by_hash.items()}
        if is_axis:
            manifest[GLOBS] = manifest.get(GLOBS, {}) | own
        elif GLOBS in manifest:
            manifest[GLOBS] = own | manifest[GLOBS]


def stored_glob(manifest: Mapping[str, Any], path: str) -> str | None:
    """Return the value of `inputs` at which a stored trial's file stands, if it has one."""
    glob: str | None = manifest[GLOBS].get(manifest["inputs"].get(os.path.normpath(path)))
    return glob


def _text(patterns: Patterns) -> str:
    return " + ".join(patterns)
