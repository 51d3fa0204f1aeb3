"""Ids and seeds, which come from what defines a jobset and from nothing else."""

import hashlib
import json
from pathlib import Path
from typing import Any

from emjs_core.model.jobset import Jobset
from emjs_core.model.jobset_text import compact_json
from emjs_core.support.file_sets import file_set, is_file_set
from emjs_core.support.files import existing_file
from sweep.plan.work import Point

EPISODE_SEEDS = range(2**53, 2**54)
"""An environment draws its seeds from here, above those of all trials and of all learning."""


def canonical(value: Any) -> str:
    """Return JSON that is the same for equal values."""
    return json.dumps(value, sort_keys=True, ensure_ascii=False, default=str)


def digest(value: Any) -> str:
    """Return a short hash of plain data."""
    return hashlib.sha256(canonical(value).encode()).hexdigest()[:16]


def file_digest(path: str | Path) -> str:
    """Return the SHA-256 of a user's file."""
    with existing_file(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def trace_digest(path: str) -> str:
    """Return the SHA-256 of a file, or of the names and contents in a folder or a glob."""
    if not is_file_set(path):
        return file_digest(path)
    sha256 = hashlib.sha256()
    for block in file_set(path).packed():
        sha256.update(block)
    return sha256.hexdigest()


def jobset_digest(jobset: Jobset) -> str:
    """Return a short hash of a jobset, to prove later that it was made again exactly."""
    sha256 = hashlib.sha256()
    for piece in compact_json(jobset):
        sha256.update(piece)
    return sha256.hexdigest()[:16]


def trial_id(point: Point, member: int | str) -> str:
    """Return the id of a point's jobset with this index, or this file hash."""
    return hashlib.sha256(f"{point.id}/{member}".encode()).hexdigest()[:16]


def trial_seed(point: Point, member: int | str) -> int:
    """Return that jobset's seed. Its 52 bits survive JSON and floats."""
    return int(hashlib.sha256(f"{point.seed_key}/{member}".encode()).hexdigest()[16:29], 16)


def training_seed(point: Point, index: int) -> int:
    """Return a seed for learning. It is larger than any trial's, so the two never meet."""
    return 2**52 + trial_seed(point, f"training/{index}")
