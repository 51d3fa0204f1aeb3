"""Jobs' numbers lie in five flat columns, which pass to a kernel as one string of bytes."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.model.job import NUMBERS, Job, in_each_mode
from emjs_core.support.errors import InputError

JOB_COLUMNS = np.dtype([(name, "f8") for name in (*NUMBERS, "windows", "hosts")])
"""`windows` and `hosts` say how many of those a job has."""
WINDOW_COLUMNS = np.dtype([(name, "f8") for name in ("ap", "ring", "start", "end")])
HOST_COLUMNS = np.dtype([(name, "f8") for name in ("server", "options")])
"""A host is a server that can run a job, with so many options."""

_KINDS = (JOB_COLUMNS, WINDOW_COLUMNS, HOST_COLUMNS, np.dtype("f8"), np.dtype("f8"))
_LENGTHS = struct.Struct(f"{len(_KINDS) + 1}d")
_JOBS_AT_ONCE = 1024
_numbers_of = attrgetter(*NUMBERS)


class Columns(NamedTuple):
    """Each job's windows, hosts and options follow those of the job before it.

    Every number is a float. Access points and servers are given by their place in the network.
    """

    jobs: NDArray[Any]
    windows: NDArray[Any]
    hosts: NDArray[Any]
    units: NDArray[Any]
    ms: NDArray[Any]
    """An option takes this long with its `units`."""

    def edges(self) -> list[NDArray[np.int64]]:
        """Return, for each column, where every job's entries begin, and where the last's end."""
        hosts = edges_of(self.jobs["hosts"])
        options = edges_of(self.hosts["options"])[hosts]
        return [np.arange(len(hosts)), edges_of(self.jobs["windows"]), hosts, options, options]

    def taken(self, places: NDArray[Any]) -> "Columns":
        """Return new columns, of the jobs at some places."""
        return Columns(
            *(
                column[concatenated_ranges(edges[places], np.diff(edges)[places])]
                for column, edges in zip(self, self.edges(), strict=True)
            )
        )


class ByMode(NamedTuple):
    """Columns in which a job has a row for each of its modes. Kernels are given these."""

    columns: Columns
    numbers: NDArray[np.float64]
    """This has each row's mode, from 0 in every job. It is empty if no job has a second mode."""
    first: NDArray[np.int64]
    """This is each job's first row, and at the end the number of rows."""


def mode_rows(jobs: Sequence[Job]) -> tuple[Sequence[Job], list[int]]:
    """Return a job for each row of `ByMode`, and the numbers of their modes."""
    if not any(job.modes for job in jobs):
        return jobs, []
    views = [view for job in jobs for view in in_each_mode(job)]
    return views, [number for job in jobs for number in range(1 + len(job.modes))]


def concatenated_ranges(starts: NDArray[Any], counts: NDArray[Any]) -> NDArray[np.int64]:
    """Return `counts[0]` numbers from `starts[0]`, then `counts[1]` from `starts[1]`, and so on."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


def assign_ranges(owners: NDArray[Any], name: str, counts: NDArray[Any]) -> None:
    """Give records consecutive ranges `first_NAME` to `end_NAME` of these lengths."""
    owners[f"end_{name}"] = np.cumsum(counts)
    owners[f"first_{name}"] = owners[f"end_{name}"] - counts


def take_own(owners: NDArray[Any], name: str, rows: NDArray[Any]) -> NDArray[Any]:
    """Return a copy of the rows in the owners' ranges, and point the ranges at that copy."""
    counts = owners[f"end_{name}"] - owners[f"first_{name}"]
    own = rows[concatenated_ranges(owners[f"first_{name}"], counts)]
    assign_ranges(owners, name, counts)
    return own


def edges_of(counts: NDArray[Any]) -> NDArray[np.int64]:
    """Return where each of some consecutive runs begins, and where the last one ends."""
    return np.concatenate([[0], counts.astype(np.int64).cumsum()])


def packed(columns: Sequence[bytes | memoryview]) -> bytes:
    """Join the bytes of `ByMode`'s columns and numbers, behind their lengths.

    One argument keeps a call cheap.
    """
    return b"".join([_LENGTHS.pack(*map(len, columns)), *columns])


def columns_of(jobs: Sequence[Job], aps: Mapping[str, int], servers: Mapping[str, int]) -> Columns:
    """Return the columns of many jobs, without holding all of their numbers as Python objects."""
    starts = range(0, len(jobs) or 1, _JOBS_AT_ONCE)
    parts = [flattened(jobs[at : at + _JOBS_AT_ONCE], aps, servers) for at in starts]
    joined = map(b"".join, zip(*parts, strict=True))
    return Columns(*map(np.frombuffer, joined, _KINDS))


def flattened(
    jobs: Iterable[Job], aps: Mapping[str, int], servers: Mapping[str, int]
) -> list[bytes]:
    """Return the bytes of each column for some jobs."""
    columns: tuple[list[float], ...] = ([], [], [], [], [])
    own, windows, hosts, units, ms = columns
    try:
        for job in jobs:
            own += _numbers_of(job)
            own += (len(job.windows), len(job.processing_ms))
            for window in job.windows:
                windows += (aps[window.ap], window.ring, window.start, window.end)
            for server, times in job.processing_ms.items():
                hosts += (servers[server], len(times))
                units += times
                ms += times.values()
    except KeyError as error:
        raise InputError(f"job {job.id!r} names {error}, which the network lacks.") from None
    return [struct.pack(f"{len(numbers)}d", *numbers) for numbers in columns]
