"""Turns drawn arrivals into the jobs of a jobset, with as little work for each job as possible."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from emjs_core.model.arrays import Floats
from emjs_core.model.jobset import Job, Jobset, Window
from emjs_core.reading.profile import Application
from emjs_core.scenario.city import City
from emjs_core.scenario.coverage import Paths, release_places
from emjs_core.scenario.reach import hosts_by_site
from emjs_core.support.collector import collection_paused
from emjs_core.support.limits import MAX_MACHINE_SLOTS, MAX_QUANTITY, MAX_SLOTS, MAX_WINDOWS_PER_JOB
from emjs_core.support.validation import validate

R = TypeVar("R", Job, Window)
Times = dict[str, dict[int, float]]
_SPANS = ("input_mb", "output_mb", "local_ms", "local_w")


class JobDraws(NamedTuple):
    """What was drawn for each job, beside its device and its lifetime."""

    numbers: Sequence[int]
    """A job is named by its number."""
    apps: NDArray[np.int64]
    sizes: Sequence[float]
    """From 0 to 1, this places a job in its application's ranges of sizes and local time."""
    powers: Sequence[float]


def jobset_of(city: City, slot_ms: float, drawn: JobDraws, paths: Paths) -> Jobset:
    """Return the drawn jobs in the city's network. Equal processing times share one object."""
    network = {"access_points": city.nodes, "links": city.links, "servers": city.servers}
    empty = validate(Jobset, {"slot_ms": slot_ms, **network, "jobs": ()}, "the generated jobset")
    applications = city.files.profile.applications
    spans = np.array([[getattr(app, span) for span in _SPANS] for app in applications], float)
    low, high = spans[drawn.apps].transpose(2, 1, 0)
    exact = low + np.array([drawn.sizes] * 3 + [drawn.powers]) * (high - low)
    amounts = [[round(value, 6) for value in row] for row in exact.tolist()]
    with collection_paused():
        windows = _windows(city, paths)
        times = _times(city, paths, drawn.apps, np.array(amounts[0]))
        jobs = _jobs(city, drawn, paths, amounts, windows, times)
    jobset = empty.model_copy(update={"jobs": jobs})
    machines = 2 * len(city.nodes) + len(city.servers)
    horizon = int(paths.lifetimes["deadline"].max(initial=0))
    longest = max(
        max(ms) for app in applications for by in app.curves.values() for _, ms in by.values()
    )
    within_limits = (
        horizon <= min(MAX_SLOTS, MAX_MACHINE_SLOTS / machines)
        and max(map(len, windows), default=0) <= MAX_WINDOWS_PER_JOB
        and max(longest, exact.max(initial=0)) <= MAX_QUANTITY
    )
    return (
        jobset if within_limits else validate(Jobset, jobset.model_dump(), "the generated jobset")
    )


def _jobs(
    city: City,
    drawn: JobDraws,
    paths: Paths,
    amounts: list[list[float]],
    windows: list[tuple[Window, ...]],
    times: list[Times],
) -> tuple[Job, ...]:
    applications = city.files.profile.applications
    devices = city.files.trace.names
    upload_w = float(city.scenario.upload_w)
    download_w = float(city.scenario.download_w)
    job = _maker(Job)
    rows = zip(
        drawn.numbers,
        drawn.apps.tolist(),
        paths.lifetimes.tolist(),
        windows,
        times,
        *amounts,
        strict=True,
    )
    return tuple(
        job(
            {
                "id": f"j{number}",
                "release": release,
                "deadline": deadline,
                "input_mb": input_mb,
                "output_mb": output_mb,
                "local_ms": local_ms,
                "local_w": local_w,
                "upload_w": upload_w,
                "download_w": download_w,
                "windows": own_windows,
                "processing_ms": own_times,
                "app": applications[app].name,
                "device": devices[device],
                "weight": applications[app].weight,
            }
        )
        for (
            number, app, (device, release, deadline), own_windows, own_times,
            input_mb, output_mb, local_ms, local_w,
        ) in rows
    )  # fmt: skip


def _windows(city: City, paths: Paths) -> list[tuple[Window, ...]]:
    traced = paths.windows()
    ids = [ap.id for ap in city.access_points]
    window = _maker(Window)
    every = tuple(
        window({"ap": ids[ap], "ring": ring, "start": start, "end": end})
        for ap, ring, start, end in zip(*traced[:, 1:].T.tolist(), strict=True)
    )
    edges = np.searchsorted(traced[:, 0], np.arange(len(paths.lifetimes) + 1)).tolist()
    return [every[first:end] for first, end in pairwise(edges)]


def _times(city: City, paths: Paths, apps: NDArray[np.int64], input_mb: Floats) -> list[Times]:
    times: list[Times] = [{}] * len(apps)
    sites = release_places(paths)[1] if city.scenario.reach else np.zeros(len(apps), int)
    for kind, app in enumerate(city.files.profile.applications):
        hosts = hosts_by_site(city, frozenset(app.curves))
        by_hardware = cache(partial(_by_hardware, app))
        own = np.flatnonzero(apps == kind)
        rows = app.processing_ms(input_mb[own]).tolist()
        for at, site, row in zip(own.tolist(), sites[own].tolist(), rows, strict=True):
            curves = by_hardware(*row)
            times[at] = {server: curves[hardware] for server, hardware in hosts[site]}
    return times


def _by_hardware(app: Application, *row: float) -> Times:
    each = iter(row)
    return {name: dict(zip(curves, each, strict=False)) for name, curves in app.curves.items()}


def _maker(kind: type[R]) -> Callable[[dict[str, Any]], R]:
    """Return what makes a record from all of its fields, in order, which are known to be valid."""
    given = set(kind.model_fields)
    assign = object.__setattr__

    def make(fields: dict[str, Any]) -> R:
        record = object.__new__(kind)
        assign(record, "__dict__", fields)
        assign(record, "__pydantic_fields_set__", given)
        assign(record, "__pydantic_extra__", None)
        assign(record, "__pydantic_private__", None)
        return record

    return make
