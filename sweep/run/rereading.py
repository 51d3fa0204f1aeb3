"""Keeps a folder from mixing jobsets that come from two readings of the same files."""

import os
import tempfile
from collections.abc import Collection, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pyarrow as pa

from emjs_core.reading.account import Account
from emjs_core.scenario.accounts import accounts, repairs
from emjs_core.scenario.files import READING_VERSION, ScenarioReader
from emjs_core.scenario.network.city import build_city
from emjs_core.support.errors import InputError
from sweep.analysis.replay.stored_trial import (
    files_of,
    generated_again,
    read_again,
    read_differently,
)
from sweep.console.messages import note
from sweep.plan.identity import jobset_digest
from sweep.plan.inputs import Inputs
from sweep.store.folder.folder import Folder
from sweep.store.folder.kept import restored
from sweep.store.folder.recovery import FROM_USERS_FILES
from sweep.store.manifest.manifest import Manifest
from sweep.store.reader import SweepReader
from sweep.store.tables.rows import settings_of

TRIED_WITHOUT_REPAIRS = 3
"""So many of a point's trials are drawn again, unless its files needed repairs.

Other columns or units change every jobset, but a repair may change only one.
"""


def require_same_reading(
    folder: Folder, manifest: Manifest, trials: Iterable[pa.Table], inputs: Inputs
) -> None:
    """Refuse a folder whose `trials` today's readers would not draw again. Note one that passes."""
    if difference := _difference(folder, manifest, trials, inputs):
        raise InputError(
            f"{folder} cannot grow: {difference}\nIts results can still be queried and reported. "
            "For new ones, choose another output."
        )


def require_one_reading(sweeps: Sequence[SweepReader]) -> None:
    """Refuse to merge a sweep of today's reading with one whose files now give other jobsets."""
    if any(sweep.manifest.get("reading_version") == READING_VERSION for sweep in sweeps):
        for sweep in sweeps:
            trials = [sweep.table("trials").filter(FROM_USERS_FILES)]
            if difference := _difference(sweep.folder, sweep.manifest, trials, None):
                raise InputError(
                    f"{sweep.folder} cannot be merged with a newer sweep: {difference}"
                )


def _difference(
    folder: Folder, manifest: Manifest, trials: Iterable[pa.Table], inputs: Inputs | None
) -> str | None:
    """Say why `trials` are not drawn again. If all are, give `manifest` today's reading version."""
    if manifest.get("reading_version") == READING_VERSION:
        return None
    points: dict[str, list[dict[str, Any]]] = {}
    settings = {}
    for row in (row for table in trials for row in table.to_pylist()):
        if row["point_id"] not in points:
            settings[row["point_id"]] = settings_of(row)
        points.setdefault(row["point_id"], []).append(row)
    if points:
        note(f"{folder}: checking that its files still give the stored jobsets.")
    hashes = inputs.plan.file_hashes if inputs else {}
    own = inputs.plan.users_files() if inputs else []
    planned = {hashes[path]: path for path in own if path in hashes}
    reader = inputs.reader if inputs else ScenarioReader()
    all_at_hand = True
    city_of = cache(build_city)
    with tempfile.TemporaryDirectory(prefix="emjs-kept-") as scratch:

        @cache
        def path_of(name: str) -> str:
            key = os.path.normpath(name)
            sha256 = manifest["inputs"][key]
            if key in hashes:
                return name
            if sha256 in planned:
                return planned[sha256]
            return restored(folder, manifest, name, Path(scratch))

        for point, (scenario, workload) in settings.items():
            try:
                paths = {name: path_of(name) for name in files_of(scenario, workload)}
            except InputError:  # The plan does not use that file. A plan that does will check it.
                all_at_hand = False
                continue
            read: Collection[Account] = ()
            cause = ""
            try:
                city = city_of(scenario, read_again(reader, scenario, workload, paths))
                read = accounts(city, workload).values()
                tried = points[point][: None if repairs(read) else TRIED_WITHOUT_REPAIRS]
                if all(
                    jobset_digest(generated_again(folder, manifest, row, city).jobset)
                    == row["jobset_hash"]
                    for row in tried
                ):
                    continue
            except InputError as error:
                cause = str(error)
            return read_differently(paths, read, cause)
    if all_at_hand:
        manifest["reading_version"] = READING_VERSION
    return None
