"""A schedule assigns jobs to machines and slots, and is stored as a JSON file."""

import json
from typing import Literal, NamedTuple

from emjs_core.support.files import PathLike, parse_json, read_text, write_atomically
from emjs_core.support.validation import Finite, Name, Record, Whole, require_format, validate


class Transfer(NamedTuple):
    """A transfer is an upload or download through an access point's ring, from slot `start`."""

    ap: str
    ring: int
    start: int


class Processing(NamedTuple):
    """A job is processed on `units` units of a server, from slot `start`."""

    server: str
    units: int
    start: int


class Assignment(NamedTuple):
    """An assignment says where and when a job is offloaded: a schedule instance (Definition 1)."""

    job: str
    upload: Transfer
    process: Processing
    download: Transfer


Schedule = tuple[Assignment, ...]
"""A schedule lists the offloaded jobs' assignments. Every other job runs locally."""


class TransferEntry(Record):
    """A file stores an upload or a download in this form."""

    ap: Name
    ring: Whole
    start: Whole


class ProcessingEntry(Record):
    """A file stores a run on a server in this form."""

    server: Name
    units: Whole
    start: Whole


class AssignmentEntry(Record):
    """A file stores an offloaded job in this form."""

    job: Name
    upload: TransferEntry
    process: ProcessingEntry
    download: TransferEntry


class ScheduleFile(Record):
    """The file lists one jobset's offloaded jobs. A checker recomputes `saved_energy_mj`."""

    format: Literal["emjs-schedule"]
    version: Literal[1]
    saved_energy_mj: Finite | None = None
    assignments: tuple[AssignmentEntry, ...]


def load_schedule(path: PathLike) -> Schedule:
    """Read a schedule file. Whether the schedule is feasible is for `check` to say."""
    document = parse_json(read_text(path), str(path))
    require_format(document, "emjs-schedule", 1, str(path))
    return tuple(
        Assignment(
            entry.job,
            Transfer(**dict(entry.upload)),
            Processing(**dict(entry.process)),
            Transfer(**dict(entry.download)),
        )
        for entry in validate(ScheduleFile, document, str(path)).assignments
    )


def save_schedule(schedule: Schedule, saved_energy_mj: float | None, path: PathLike) -> None:
    """Write a schedule file."""
    entries = [
        {"job": job, "upload": up._asdict(), "process": run._asdict(), "download": down._asdict()}
        for job, up, run, down in schedule
    ]
    document = {"format": "emjs-schedule", "version": 1, "saved_energy_mj": saved_energy_mj}
    text = json.dumps(document | {"assignments": entries}, indent=1, default=int)
    write_atomically(path, text.encode() + b"\n")
