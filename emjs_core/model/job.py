"""A job has a lifetime, sizes and powers, coverage windows, and a time on each allocation."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from emjs_core.support.errors import require, unknown
from emjs_core.support.limits import MAX_SLOTS, MAX_WEIGHT, MAX_WINDOWS_PER_JOB, MIN_WEIGHT
from emjs_core.support.validation import NOT_BOOLEAN, Amount, Finite, Name, Record

Slot = Annotated[int, Field(ge=1, le=MAX_SLOTS), NOT_BOOLEAN]
WindowEdge = Annotated[int, Field(ge=-(2**53), le=2**53), NOT_BOOLEAN]


def _checked_tags(given: Any) -> dict[str, Any]:
    """Return tags in the order of their names, so that the order given changes no hash."""
    require(isinstance(given, Mapping), "should map names to numbers or strings.")
    tags = {}
    for name, value in given.items():
        require(isinstance(name, str) and name, f"a tag's name should be text, not {name!r}.")
        if isinstance(value, np.generic):
            value = value.item()
        is_number = isinstance(value, int) and abs(value) < 2**63
        is_number |= isinstance(value, float) and math.isfinite(value)
        require(
            is_number or isinstance(value, str),
            f"{name} should be a string or a finite number of 64 bits, not {value!r:.60}.",
        )
        tags[name] = value
    return dict(sorted(tags.items()))


Tags = Annotated[dict[str, Any], BeforeValidator(_checked_tags)]


class Window(Record):
    """In slots `start` to `end`, a job's device is in one ring of an access point."""

    ap: Name
    ring: Annotated[int, Field(ge=1), NOT_BOOLEAN]
    start: WindowEdge
    end: WindowEdge


Weight = Annotated[Finite, Field(ge=MIN_WEIGHT, le=MAX_WEIGHT)]


class Mode(Record):
    """A mode is another way to offload a job, such as with a smaller network or a smaller image.

    Each field that it gives replaces the job's own.
    """

    name: Name
    weight: Weight | None = None
    input_mb: Amount | None = None
    output_mb: Amount | None = None
    processing_ms: dict[str, dict[int, Amount]] | None = None


class Job(Record):
    """A job runs on its device unless it is offloaded.

    `release` and `deadline` are slots. `processing_ms` maps a server's id and a number of
    units to milliseconds. Under the objective `jobs` it is worth its `weight`, or else 1.
    `tags` are the user's own numbers and strings, such as a priority, for algorithms and measures.
    Its own fields are its first mode, which `mode` may name, and `modes` lists any others.
    """

    id: Name
    release: Slot
    deadline: Slot
    input_mb: Amount
    output_mb: Amount
    local_ms: Amount
    local_w: Amount
    upload_w: Amount
    download_w: Amount
    windows: tuple[Window, ...] = Field(max_length=MAX_WINDOWS_PER_JOB)
    processing_ms: dict[str, dict[int, Amount]]
    app: str | None = None
    device: str | None = None
    weight: Weight | None = None
    tags: Tags = {}  # noqa: RUF012 (pydantic copies a default)
    mode: Name | None = None
    modes: tuple[Mode, ...] = ()


AMOUNTS = ("input_mb", "output_mb", "local_ms", "local_w", "upload_w", "download_w")
NUMBERS = ("release", "deadline", *AMOUNTS)
"""Kernels read these fields, with the windows and the processing times."""
LABELS = tuple(
    name for name in Job.model_fields if name not in ("id", *NUMBERS, "windows", "processing_ms")
)
"""Every other field is a label. A new one reaches tables, margins and files with no more code."""
IDENTIFYING_LABELS = tuple(name for name in LABELS if name != "weight")
"""These are in a jobset's hash, unless they have their defaults, and in the table `jobs`.

Weights are not, since a folder's hashes from the same profile may be older than they are.
"""


def in_each_mode(job: Job) -> list[Job]:
    """Return the job as it is in each of its modes. The first is the job itself."""
    views = [job]
    for mode in job.modes:
        given = {key: value for key, value in mode if value is not None}
        given |= {"mode": given.pop("name"), "modes": ()}
        views.append(job.model_copy(update=given))
    return views


def weight_of(job: Job, mode: Mode | None = None) -> float:
    """Return what a job in a mode, or in its first, is worth under the objective `jobs`."""
    if mode is not None and mode.weight:
        return mode.weight
    return job.weight or 1.0


def mode_number(job: Job, name: str | None) -> int:
    """Return the place of a mode among the job's, from 0. `None` stands for the first."""
    if name is None or name == job.mode:
        return 0
    names = [mode.name for mode in job.modes]
    if name not in names:
        raise unknown("mode", str(name), filter(None, [job.mode, *names]))
    return 1 + names.index(name)


def by_local_energy(jobs: Iterable[Job]) -> list[Job]:
    """Return the jobs in falling order of the energy that they would use on their devices."""
    return sorted(jobs, key=lambda job: -job.local_ms * job.local_w)
