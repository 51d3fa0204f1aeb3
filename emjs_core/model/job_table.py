"""A job table holds a jobset's jobs as columns, and makes `Job`s only when they are asked for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import pairwise, repeat
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from emjs_core.model.columns import ByMode, Columns, columns_of, edges_of, mode_rows, packed
from emjs_core.model.job import (
    AMOUNTS,
    LABELS,
    NUMBERS,
    Job,
    Window,
    in_each_mode,
    mode_number,
    weight_of,
)
from emjs_core.model.network import Network
from emjs_core.support.collector import collection_paused

R = TypeVar("R", Job, Window)


class WindowRow(NamedTuple):
    """A `JobRow` has its windows in this form, with the fields of a `Window`."""

    ap: str
    ring: int
    start: int
    end: int


class JobRow(NamedTuple):
    """A row stands in for a `Job` in this package's own code, at a fraction of its cost.

    It has no `processing_ms`: ask `times_on`. Users' code is never handed one.
    """

    id: str
    release: int
    deadline: int
    input_mb: float
    output_mb: float
    local_ms: float
    local_w: float
    upload_w: float
    download_w: float
    weight: float | None
    at: int
    reader: "_Reader"

    @property
    def windows(self) -> list[WindowRow]:
        """Return the job's coverage windows."""
        return self.reader.windows(self.at)

    def __getattr__(self, name: str) -> Any:
        """Return a label that is no field of the row."""
        if name not in LABELS:
            raise AttributeError(name)
        return self.reader.labels[name][self.at]


@dataclass(eq=False, init=False)
class JobTable(Sequence[Job]):
    """Inside the package a table may take the place of the tuple `Jobset.jobs`.

    Its jobs are known to be valid. Users are given a tuple, since they could alter a job's times.
    """

    columns: Columns
    ids: list[str]
    labels: dict[str, list[Any]]
    """This has each job's value of each of `LABELS`. One that is not given takes its default."""
    ap_ids: list[str]
    server_ids: list[str]

    def __init__(
        self,
        columns: Columns,
        ids: list[str],
        labels: Any,
        ap_ids: Any,
        server_ids: Any,
        *more: Any,
    ) -> None:
        if more:  # A released pickle passes three labels one by one.
            labels = {"app": labels, "device": ap_ids, "weight": server_ids}
            ap_ids, server_ids = more
        defaults = {name: [Job.model_fields[name].default] * len(ids) for name in LABELS}
        self.columns = columns
        self.ids = ids
        self.labels = defaults | labels
        self.ap_ids = ap_ids
        self.server_ids = server_ids

    @property
    def apps(self) -> list[str | None]:
        """Each job's application."""
        return self.labels["app"]

    @classmethod
    def of(cls, jobs: Sequence[Job], network: Network) -> "JobTable":
        """Return some jobs as a table, unless they are one."""
        if isinstance(jobs, JobTable):
            return jobs
        aps = {ap.id: at for at, ap in enumerate(network.access_points)}
        servers = {server.id: at for at, server in enumerate(network.servers)}
        table = cls(
            columns_of(jobs, aps, servers),
            ids=[job.id for job in jobs],
            labels={name: [getattr(job, name) for job in jobs] for name in LABELS},
            ap_ids=list(aps),
            server_ids=list(servers),
        )
        vars(table)["_jobs"] = tuple(jobs)
        return table

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, at: Any) -> Any:
        return self._jobs[at]

    def __iter__(self) -> Iterator[Job]:
        return iter(self._jobs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, tuple | JobTable) and self._jobs == tuple(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return JobTable, tuple(getattr(self, name) for name in self.__dataclass_fields__)

    def slots(self, name: str) -> np.ndarray:
        """Return each job's `"release"` or `"deadline"`."""
        return self.columns.jobs[name].astype(np.int32)

    def taken(self, places: np.ndarray) -> "JobTable":
        """Return a new table of the jobs at some places.

        Its columns and labels may be altered until its jobs are first read, which caches them.
        """
        labels = {name: named(values, places) for name, values in self.labels.items()}
        return replace(
            self, columns=self.columns.taken(places), ids=named(self.ids, places), labels=labels
        )

    def packed(self) -> bytes:
        """Return all jobs as a kernel takes them."""
        columns, numbers, _ = self.by_mode
        return packed([column.view(np.uint8).data for column in (*columns, numbers)])

    @cached_property
    def has_modes(self) -> bool:
        """Whether any job has a second mode."""
        return any(self.labels["modes"])

    @cached_property
    def by_mode(self) -> ByMode:
        """The columns, with a row for each mode of each job."""
        if not self.has_modes:
            return ByMode(self.columns, np.zeros(0), np.arange(len(self) + 1))
        views, numbers = mode_rows(self._jobs)
        aps, servers = (
            {name: at for at, name in enumerate(ids)} for ids in (self.ap_ids, self.server_ids)
        )
        counts = np.array([1 + len(modes) for modes in self.labels["modes"]])
        return ByMode(columns_of(views, aps, servers), np.array(numbers, float), edges_of(counts))

    @cached_property
    def mode_weights(self) -> np.ndarray:
        """What serving each row of `by_mode` is worth under the objective `jobs`."""
        jobs = zip(rows_of(self), self.labels["modes"], strict=True)
        return np.array([weight_of(job, mode) for job, modes in jobs for mode in (None, *modes)])

    @cached_property
    def mode_names(self) -> list[str | None]:
        """The name of each row's mode in `by_mode`."""
        names = []
        for name, modes in zip(self.labels["mode"], self.labels["modes"], strict=True):
            names += [name, *(mode.name for mode in modes)]
        return names

    @cached_property
    def rows(self) -> list[JobRow]:
        """Return a row for each job."""
        reader = _Reader(self)
        places = range(len(self)), repeat(reader, len(self))
        with collection_paused():
            fields = zip(self.ids, *self._numbers(), self.labels["weight"], *places, strict=True)
            return list(map(partial(tuple.__new__, JobRow), fields))

    def _numbers(self) -> list[list[Any]]:
        slots = [self.slots(name).tolist() for name in ("release", "deadline")]
        return slots + [self.columns.jobs[name].tolist() for name in AMOUNTS]

    @cached_property
    def _jobs(self) -> tuple[Job, ...]:
        _, window_edges, host_edges, *_ = (each.tolist() for each in self.columns.edges())
        with collection_paused():
            windows = tuple(map(_maker(Window), _named_windows(self.columns, self.ap_ids)))
            hosts = _named_hosts(self.columns, self.server_ids)
            own = {
                "windows": [windows[first:end] for first, end in pairwise(window_edges)],
                "processing_ms": [dict(hosts[first:end]) for first, end in pairwise(host_edges)],
            }
            fields = {
                "id": self.ids,
                **dict(zip(NUMBERS, self._numbers(), strict=True)),
                **own,
                **self.labels,
            }
            in_order = (fields[name] for name in Job.model_fields)
            return tuple(map(_maker(Job), zip(*in_order, strict=True)))


def rows_of(jobs: Sequence[Job]) -> Sequence[Job]:
    """Return the same jobs in the form that is quickest to read. A table gives its `JobRow`s."""
    is_table = type(jobs) is JobTable  # An abstract base makes `isinstance` slow.
    return cast(Any, jobs).rows if is_table else jobs


def times_on(job: Job | JobRow, server: str) -> dict[int, float]:
    """Return a job's milliseconds by units on a server, which are none if it cannot run there."""
    if isinstance(job, JobRow):
        return job.reader.times_on(job.at, server)
    return job.processing_ms.get(server, {})


def in_mode(job: Job | JobRow, name: str | None) -> Job:
    """Return a job as it is in one of its modes. `None` stands for the first."""
    number = mode_number(cast(Job, job), name)
    if number and isinstance(job, JobRow):
        job = job.reader.jobs[job.at]
    return in_each_mode(cast(Job, job))[number] if number else cast(Job, job)


def packed_rows(rows: Sequence[JobRow]) -> bytes:
    """Return some rows of one table as a kernel takes them."""
    columns = rows[0].reader.in_bytes
    if len(rows) == 1:
        at = rows[0].at
        return packed([data[edges[at] : edges[at + 1]] for data, edges in columns])
    places = [row.at for row in rows]
    return packed(
        [b"".join([data[edges[at] : edges[at + 1]] for at in places]) for data, edges in columns]
    )


class _Reader:
    """It reads one job's entries through lists and plain views, since NumPy is slow to index."""

    def __init__(self, table: JobTable) -> None:
        self.labels = table.labels
        columns = table.columns
        edges = columns.edges()
        self.jobs = table._jobs if table.has_modes else ()
        by_mode, numbers, first = table.by_mode
        # Each column of `packed` is kept with the byte at which each job's entries begin.
        self.in_bytes = [
            (column.view(np.uint8).data, (column.itemsize * own[first]).tolist())
            for column, own in zip(by_mode, by_mode.edges(), strict=True)
        ]
        self.in_bytes.append((numbers.view(np.uint8).data, (numbers.itemsize * first).tolist()))
        self._window_edges = edges[1].tolist()
        self._windows = _named_windows(columns, table.ap_ids)
        self._host_edges = edges[2].tolist()
        self._servers = named(table.server_ids, columns.hosts["server"])
        self._option_edges = edges_of(columns.hosts["options"]).data
        self._units = columns.units.astype(np.int32).data
        self._ms = columns.ms.data

    def windows(self, at: int) -> list[WindowRow]:
        return self._windows[self._window_edges[at] : self._window_edges[at + 1]]

    def times_on(self, at: int, server: str) -> dict[int, float]:
        try:
            host = self._servers.index(server, self._host_edges[at], self._host_edges[at + 1])
        except ValueError:
            return {}
        options = slice(self._option_edges[host], self._option_edges[host + 1])
        return dict(zip(self._units[options], self._ms[options], strict=True))


def named(names: Sequence[Any], places: np.ndarray) -> list[Any]:
    """Return the name at each of some places."""
    return np.fromiter(names, object, len(names))[places.astype(np.intp)].tolist()


def _named_windows(columns: Columns, ap_ids: list[str]) -> list[WindowRow]:
    windows = columns.windows
    numbers = (windows[name].astype(np.int64).tolist() for name in WindowRow._fields[1:])
    fields = zip(named(ap_ids, windows["ap"]), *numbers, strict=True)
    with collection_paused():
        return list(map(partial(tuple.__new__, WindowRow), fields))


def _named_hosts(columns: Columns, server_ids: list[str]) -> list[tuple[str, dict[int, float]]]:
    """Return each host's server with its times. Equal times share one dictionary."""

    @cache
    def times(options: bytes) -> dict[int, float]:
        return {int(units): ms for units, ms in np.frombuffer(options).reshape(-1, 2).tolist()}

    options = np.column_stack([columns.units, columns.ms]).tobytes()
    edges = pairwise((16 * edges_of(columns.hosts["options"])).tolist())
    by_host = (times(options[first:end]) for first, end in edges)
    return list(zip(named(server_ids, columns.hosts["server"]), by_host, strict=True))


def _maker(kind: type[R]) -> Callable[[Sequence[Any]], R]:
    """Return what makes a record from all of its fields, in order, which are known to be valid.

    This takes half the time of `model_construct`, and a user's algorithm needs it for every job.
    """
    names = list(kind.model_fields)
    given = set(names)
    assign = object.__setattr__

    def make(values: Sequence[Any]) -> R:
        record = object.__new__(kind)
        assign(record, "__dict__", dict(zip(names, values, strict=True)))
        assign(record, "__pydantic_fields_set__", given)
        assign(record, "__pydantic_extra__", None)
        assign(record, "__pydantic_private__", None)
        return record

    return make
