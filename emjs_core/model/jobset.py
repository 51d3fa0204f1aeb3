"""A jobset, and its file, hold jobs together with their network."""

import json
from typing import Literal, Self

from pydantic import Field, model_validator

from emjs_core.model.job import Job, Window
from emjs_core.model.job_table import JobTable
from emjs_core.model.network import Network, require_unique
from emjs_core.support.errors import InputError, require, unknown
from emjs_core.support.files import PathLike, parse_json, read_text, write_atomically
from emjs_core.support.limits import MAX_JOBS, MAX_MACHINE_SLOTS, MAX_MODES
from emjs_core.support.validation import require_format, validate

__all__ = [
    "Job",
    "Jobset",
    "Window",
    "load_jobset",
    "most_modes",
    "parse_jobset",
    "table_of",
    "version_of",
    "with_own_jobs",
    "with_table",
]


class Jobset(Network):
    """A jobset is one problem to solve: a network and the jobs released in it."""

    format: Literal["emjs-jobset"] = "emjs-jobset"
    version: Literal[1, 2, 3] = 1
    """It is the lowest that holds the jobset, so that older programs read all that they can."""
    jobs: tuple[Job, ...] = Field(max_length=MAX_JOBS)

    @property
    def network(self) -> Network:
        """Return the network alone, with no trace of the jobs."""
        return Network.model_construct(**{key: getattr(self, key) for key in Network.model_fields})

    @property
    def horizon(self) -> int:
        """Return the last deadline."""
        if isinstance(self.jobs, JobTable):
            return int(self.jobs.slots("deadline").max(initial=0))
        return max((job.deadline for job in self.jobs), default=0)

    def save(self, path: PathLike) -> None:
        """Write the jobset as JSON."""
        rest = self.model_dump(exclude_none=True, exclude={"jobs"}) | {"version": version_of(self)}
        head = json.dumps({"format": None, "version": None} | rest).removesuffix("}").encode()
        # Job by job, since a long jobset as dictionaries is many times its size as text.
        jobs = (json.dumps(job.model_dump(exclude_defaults=True)).encode() for job in self.jobs)
        write_atomically(path, b'%b, "jobs": [%b]}\n' % (head, b", ".join(jobs)))

    def __repr__(self) -> str:
        return (
            f"Jobset({len(self.jobs)} jobs, {len(self.access_points)} access points, "
            f"{len(self.servers)} servers, {self.horizon} slots of {self.slot_ms:g} ms)"
        )

    __str__ = __repr__

    @model_validator(mode="after")
    def _jobs_fit_the_network(self) -> Self:
        vars(self)["version"] = version_of(self)
        require_unique("jobs", (job.id for job in self.jobs))
        machines = 2 * len(self.access_points) + len(self.servers)
        require(
            machines * self.horizon <= MAX_MACHINE_SLOTS,
            f"{machines} machines times {self.horizon} slots exceeds the limit of "
            f"{MAX_MACHINE_SLOTS:,}. Use longer slots or split the jobset.",
        )
        rings = {ap.id: len(ap.uplink_mb_s) for ap in self.access_points}
        options = {server.id: set(server.options) for server in self.servers}
        for index, job in enumerate(self.jobs):
            try:
                _check_job(job, rings, options)
            except InputError as error:
                raise InputError(f"jobs[{index}] (id {job.id!r}).{error}") from None
        return self


def version_of(jobset: Jobset) -> int:
    """Return the version of a jobset's file: 3 with tags or modes, 2 with latencies, or else 1."""
    jobs = jobset.jobs
    for name in ("tags", "mode", "modes"):
        values = (
            jobs.labels[name]
            if isinstance(jobs, JobTable)
            else (getattr(job, name) for job in jobs)
        )
        if any(values):
            return 3
    return 2 if any(link.latency_ms is not None for link in jobset.links) else 1


def table_of(jobset: Jobset) -> JobTable:
    """Return a jobset's jobs as a table."""
    return JobTable.of(jobset.jobs, jobset)


def most_modes(jobset: Jobset) -> int:
    """Return the most modes that any job has."""
    return 1 + max(map(len, table_of(jobset).labels["modes"]), default=0)


def with_table(jobset: Jobset) -> Jobset:
    """Return an equal jobset that keeps its jobs as a table, for the package's own use."""
    return jobset.model_copy(update={"jobs": table_of(jobset)})


def with_own_jobs(jobset: Jobset) -> Jobset:
    """Return an equal jobset for a user: it has a tuple of jobs, which share nothing mutable."""
    return jobset.model_copy(update={"jobs": tuple(map(_own_copy, jobset.jobs))})


def _own_copy(job: Job) -> Job:
    times = {server: dict(by_units) for server, by_units in job.processing_ms.items()}
    modes = tuple(mode.model_copy(deep=True) for mode in job.modes)
    return job.model_copy(update={"processing_ms": times, "tags": dict(job.tags), "modes": modes})


def _check_job(job: Job, rings: dict[str, int], options: dict[str, set[int]]) -> None:
    if job.deadline < job.release:
        raise InputError(f"deadline: {job.deadline} is before the release, {job.release}.")
    for index, window in enumerate(job.windows):
        if window.ap not in rings:
            raise unknown("access point", window.ap, rings, f"windows[{index}].ap")
        if window.ring > rings[window.ap]:
            raise InputError(f"windows[{index}].ring: {window.ap!r} has no ring {window.ring}.")
        if window.end < window.start:
            raise InputError(f"windows[{index}]: end {window.end} is before start {window.start}.")
    _check_times(job.processing_ms, options, "processing_ms")
    if len(job.modes) >= MAX_MODES:
        raise InputError(
            f"modes: {1 + len(job.modes)} exceed the limit of {MAX_MODES}, with the first."
        )
    names = {job.mode}
    for index, mode in enumerate(job.modes):
        require(mode.name not in names, f"modes[{index}]: two modes have the name {mode.name!r}.")
        names.add(mode.name)
        _check_times(mode.processing_ms or {}, options, f"modes[{index}].processing_ms")


def _check_times(
    by_server: dict[str, dict[int, float]], options: dict[str, set[int]], place: str
) -> None:
    for server, times in by_server.items():
        if server not in options:
            raise unknown("server", server, options, place)
        if not times.keys() <= options[server]:
            raise InputError(
                f"{place}.{server}: {min(times.keys() - options[server])} units are not on "
                f"offer. The server's options are {sorted(options[server])}."
            )


def parse_jobset(text: str, source: str) -> Jobset:
    """Validate the text of a jobset file. `source` names it in errors."""
    document = parse_json(text, source)
    require_format(document, "emjs-jobset", 3, source)
    return validate(Jobset, document, source)


def load_jobset(path: PathLike) -> Jobset:
    """Read a jobset file.

    Raises
    ------
    InputError
        If the file is missing or malformed. The message names the place.
    """
    return parse_jobset(read_text(path), str(path))
