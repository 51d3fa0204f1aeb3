"""A schedule assigns jobs to machines and slots, and is stored as a JSON file."""

import json
from typing import Any, Literal, NamedTuple, Self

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


class _JobAndOperations(NamedTuple):
    job: str
    upload: Transfer
    process: Processing
    download: Transfer


class Assignment(_JobAndOperations):
    """An assignment says where and when a job is offloaded: a schedule instance (Definition 1).

    It unpacks into its job and three operations. `mode` stands beside those, and names the job's
    mode unless that is its first.
    """

    mode: str | None = None

    def __new__(
        cls,
        job: str,
        upload: Transfer,
        process: Processing,
        download: Transfer,
        mode: str | None = None,
    ) -> Self:
        """Return the assignment."""
        assignment = super().__new__(cls, job, upload, process, download)
        if mode is not None:
            assignment.mode = mode
        return assignment

    def _replace(self, **changes: Any) -> Self:
        fields: dict[str, Any] = self._asdict() | {"mode": self.mode} | changes
        return type(self)(**fields)

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and self.mode == getattr(other, "mode", None)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __repr__(self) -> str:
        text = super().__repr__()
        return text if self.mode is None else f"{text.removesuffix(')')}, mode={self.mode!r})"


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
    mode: Name | None = None


class ScheduleFile(Record):
    """The file lists one jobset's offloaded jobs. A checker recomputes `saved_energy_mj`."""

    format: Literal["emjs-schedule"]
    version: Literal[1, 2]
    """It is 2 only if an assignment names a mode, so that older programs read all other files."""
    saved_energy_mj: Finite | None = None
    assignments: tuple[AssignmentEntry, ...]


def load_schedule(path: PathLike) -> Schedule:
    """Read a schedule file. Whether the schedule is feasible is for `check` to say."""
    document = parse_json(read_text(path), str(path))
    require_format(document, "emjs-schedule", 2, str(path))
    return tuple(
        Assignment(
            entry.job,
            Transfer(**dict(entry.upload)),
            Processing(**dict(entry.process)),
            Transfer(**dict(entry.download)),
            entry.mode,
        )
        for entry in validate(ScheduleFile, document, str(path)).assignments
    )


def save_schedule(schedule: Schedule, saved_energy_mj: float | None, path: PathLike) -> None:
    """Write a schedule file."""
    entries = []
    for assignment in schedule:
        job, up, run, down = assignment
        entry = {
            "job": job,
            "upload": up._asdict(),
            "process": run._asdict(),
            "download": down._asdict(),
        }
        entries.append(entry if assignment.mode is None else entry | {"mode": assignment.mode})
    version = 2 if any("mode" in entry for entry in entries) else 1
    document = {"format": "emjs-schedule", "version": version, "saved_energy_mj": saved_energy_mj}
    text = json.dumps(document | {"assignments": entries}, indent=1, default=int)
    write_atomically(path, text.encode() + b"\n")
