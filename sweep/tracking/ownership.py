"""Which runs are a folder's own. Its copies share its id, so each parent run names its folder."""

import os
import socket
import uuid
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from emjs_core.support.errors import InputError
from sweep.plan.identity import digest
from sweep.store.folder.folder import Folder
from sweep.store.manifest.manifest import Manifest, stored_manifest

if TYPE_CHECKING:
    from mlflow.entities import Run

SWEEP_TAG = "emjs.sweep"
"""All runs of one folder have the same value of this tag. It begins with the `lineage`."""
OUTPUT_TAG = "emjs.output"
HOST_TAG = "emjs.host"
STARTED_TAG = "emjs.started"


def lineage(manifest: Manifest) -> str:
    """Return what a sweep and its copies have in common."""
    return digest(manifest["id"])


def claim(folder: Folder, manifest: Manifest) -> dict[str, str]:
    """Return the tags that make a parent run this folder's."""
    return {
        OUTPUT_TAG: folder.name if folder.remote else folder.root,
        HOST_TAG: socket.gethostname(),
        STARTED_TAG: manifest["commands"][-1]["started"],
    }


def own_parent(
    parents: Sequence["Run"], folder: Folder, manifest: Manifest, shared: bool
) -> "Run | None":
    """Return the parent run that names this folder, or else one whose folder has moved away.

    A run that has seen a command which the folder lacks is another copy's. So is one whose folder
    cannot be looked for: in a bucket, or on another of the machines that have a `shared` store.
    """
    history = {None, *(command["started"] for command in manifest["commands"])}
    possible = [run for run in parents if run.data.tags.get(STARTED_TAG) in history]
    possible.sort(key=lambda run: run.info.lifecycle_stage != "active")
    for run in possible:
        if _is_at(run.data.tags.get(OUTPUT_TAG), folder):
            return run
    return next((run for run in possible if _has_left(run.data.tags, manifest, shared)), None)


def new_family(parents: Sequence["Run"], manifest: Manifest) -> str:
    """Return the `SWEEP_TAG` for a folder that owns none of `parents`."""
    return lineage(manifest) + (f"-{uuid.uuid4().hex[:8]}" if parents else "")


def _is_at(output: str | None, folder: Folder) -> bool:
    if output is None:  # Its first update was cut short.
        return True
    if folder.remote:
        return output.partition("?")[0].rstrip("/") == f"s3://{folder.root}"
    return os.path.realpath(output) == os.path.realpath(folder.root)


def _has_left(tags: Mapping[str, str], manifest: Manifest, shared: bool) -> bool:
    output = tags[OUTPUT_TAG]
    host = socket.gethostname()
    if "://" in output or (shared and tags.get(HOST_TAG, host) != host):
        return False
    try:
        there = stored_manifest(Folder(output))
    except (OSError, InputError):  # Unreadable is not absent.
        return False
    return there is None or there["id"] != manifest["id"]
