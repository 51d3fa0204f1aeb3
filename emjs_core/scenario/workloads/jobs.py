"""Turns drawn arrivals into the jobs of a jobset, column by column."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.model.arrays import Floats, Records
from emjs_core.model.columns import (
    HOST_COLUMNS,
    JOB_COLUMNS,
    WINDOW_COLUMNS,
    Columns,
    concatenated_ranges,
    edges_of,
)
from emjs_core.model.job import Mode
from emjs_core.model.job_table import JobTable, named
from emjs_core.model.jobset import Jobset, with_own_jobs
from emjs_core.reading.inputs.profile import Application
from emjs_core.scenario.network.city import City
from emjs_core.scenario.network.coverage import Paths, release_places
from emjs_core.scenario.network.reach import hosts_by_site
from emjs_core.support.limits import MAX_MACHINE_SLOTS, MAX_QUANTITY, MAX_SLOTS, MAX_WINDOWS_PER_JOB
from emjs_core.support.validation import validate

_SPANS = ("input_mb", "output_mb", "local_ms", "local_w")
DECIMALS = 6


class JobDraws(NamedTuple):
    """What was drawn for each job, beside its device and its lifetime."""

    numbers: Sequence[int]
    """A job is named by its number."""
    apps: NDArray[np.int64]
    sizes: Sequence[float]
    """From 0 to 1, this places a job in its application's ranges of sizes and local time."""
    powers: Sequence[float]


def jobset_of(city: City, slot_ms: float, drawn: JobDraws, paths: Paths) -> Jobset:
    """Return the drawn jobs, as a table, in the city's network."""
    network = {"access_points": city.nodes, "links": city.links, "servers": city.servers}
    empty = validate(Jobset, {"slot_ms": slot_ms, **network, "jobs": ()}, "the generated jobset")
    table = job_table_of(city, drawn, paths)
    jobset = empty.model_copy(update={"jobs": table})
    jobs = table.columns.jobs
    amounts = [table.columns.ms, *(jobs[name] for name in _SPANS)]
    if (
        jobset.horizon <= min(MAX_SLOTS, MAX_MACHINE_SLOTS / city.machines)
        and jobs["windows"].max(initial=0) <= MAX_WINDOWS_PER_JOB
        and max(each.max(initial=0) for each in amounts) <= MAX_QUANTITY
    ):
        return jobset
    # It is past some limit. Validating it job by job is slow, but names the job and the limit.
    return validate(Jobset, with_own_jobs(jobset).model_dump(), "the generated jobset")


def job_table_of(city: City, drawn: JobDraws, paths: Paths) -> JobTable:
    """Return the drawn jobs. A job has the same place in the ranges of each of its modes."""
    applications = city.applications
    table = _in_one_mode(city, applications, drawn, paths)
    for number in range(max(len(app.modes) for app in applications)):
        others = [app.modes[number] if number < len(app.modes) else app for app in applications]
        for at, job in enumerate(_in_one_mode(city, others, drawn, paths)):
            if number < len(applications[drawn.apps[at]].modes):
                own = {key: getattr(job, key) for key in Mode.model_fields.keys() - {"name"}}
                table.labels["modes"][at] += (Mode.model_construct(name=job.mode, **own),)
    return table


def _in_one_mode(
    city: City, applications: Sequence[Application], drawn: JobDraws, paths: Paths
) -> JobTable:
    devices = city.files.trace.names
    return JobTable(
        _columns(city, applications, drawn, paths),
        ids=[f"j{number}" for number in drawn.numbers],
        labels={
            "app": named([app.name for app in applications], drawn.apps),
            "device": [devices[at] for at in paths.lifetimes["device"].tolist()],
            "weight": named([app.weight for app in applications], drawn.apps),
            "mode": named([app.mode for app in applications], drawn.apps),
        },
        ap_ids=[ap.id for ap in city.nodes],
        server_ids=[server.id for server in city.servers],
    )


def _columns(
    city: City, applications: Sequence[Application], drawn: JobDraws, paths: Paths
) -> Columns:
    jobs = np.zeros(len(drawn.apps), JOB_COLUMNS)
    jobs["release"] = paths.lifetimes["release"]
    jobs["deadline"] = paths.lifetimes["deadline"]
    jobs["upload_w"] = city.scenario.upload_w
    jobs["download_w"] = city.scenario.download_w
    for name, parts in zip(_SPANS, [drawn.sizes] * 3 + [drawn.powers], strict=True):
        low, high = np.array([getattr(app, name) for app in applications], float)[drawn.apps].T
        jobs[name] = rounded(low + np.array(parts) * (high - low))
    traced = paths.windows()
    jobs["windows"] = np.bincount(traced[:, 0], minlength=len(jobs))
    windows = traced[:, 1:].astype(np.float64, order="C").ravel().view(WINDOW_COLUMNS)
    return Columns(jobs, windows, *_hosts(city, applications, paths, drawn.apps, jobs))


def rounded(values: Floats) -> Floats:
    """Round as Python does. NumPy scales first, which can tip a value that is all but a tie."""
    scaled = values * 10**DECIMALS
    result = np.rint(scaled) / 10**DECIMALS
    doubtful = np.abs(scaled % 1 - 0.5) <= 1e-15 * np.abs(scaled)
    result[doubtful] = [round(value, DECIMALS) for value in values[doubtful].tolist()]
    return result


def _hosts(
    city: City,
    applications: Sequence[Application],
    paths: Paths,
    apps: NDArray[np.int64],
    jobs: Records,
) -> tuple[Records, Floats, Floats]:
    """Count each job's hosts in `jobs`, and return them with their options' units and times."""
    by_site = [hosts_by_site(city, frozenset(app.curves)) for app in applications]
    sites = release_places(paths)[1] if city.scenario.reach else np.zeros(len(apps), int)
    jobs["hosts"] = np.array([each.shape[1] for each in by_site])[apps]
    first_host = edges_of(jobs["hosts"])
    hosts = np.zeros(first_host[-1], HOST_COLUMNS)
    # Each job has a row of units and one of times, with a column for each of its curves.
    width = max(sum(map(len, app.curves.values())) for app in applications)
    units, ms = np.zeros((2, len(jobs), width))
    first_curve = np.zeros(len(hosts), np.int64)
    for kind, app in enumerate(applications):
        own = np.flatnonzero(apps == kind)
        curves = [each for by_units in app.curves.values() for each in by_units]
        units[own, : len(curves)] = curves
        ms[own, : len(curves)] = app.processing_ms(jobs["input_mb"][own])
        servers = by_site[kind][sites[own]]
        places = first_host[own, None] + np.arange(servers.shape[1])
        order = {name: at for at, name in enumerate(app.curves)}
        hardware = np.array([order.get(str(each.hardware), 0) for each in city.servers], int)
        counts = np.array([len(by_units) for by_units in app.curves.values()])
        hosts["server"][places] = servers
        hosts["options"][places] = counts[hardware][servers]
        first_curve[places] = width * own[:, None] + edges_of(counts)[hardware][servers]
    options = concatenated_ranges(first_curve, hosts["options"].astype(np.int64))
    return hosts, units.take(options), ms.take(options)
