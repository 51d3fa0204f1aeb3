"""The service says what became of every job, offloaded or not, and what the servers did."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.execution.traffic import Traffic
from emjs_core.model.arrays import Floats, Ints
from emjs_core.model.checker import Operation, Verdict
from emjs_core.model.job import mode_number
from emjs_core.model.job_table import rows_of
from emjs_core.model.jobset import table_of
from emjs_core.model.schedule import Schedule

FATES = ("served", "no_coverage", "turned_away", "lost_link", "server_down", "too_late")
"""A job is served, or else has one cause. From `lost_link` on, it was offloaded and failed."""
SERVED, NO_COVERAGE, TURNED_AWAY, LOST_LINK, SERVER_DOWN, TOO_LATE = range(len(FATES))


class Service(NamedTuple):
    """Each of the service's arrays has a row for each draw."""

    fates: NDArray[np.int8]
    """By job, this is an index into `FATES`."""
    latency: Ints
    """By job, this is the number of slots from its release to its result."""
    unit_slots: Floats
    """By server, this is how much of it was in use during the traffic."""
    server: Ints = np.zeros((0, 0), np.int32)
    """By job, this is the index of the server that it was offloaded to, or else -1."""
    saving_mj: Floats = np.zeros((0, 0))
    """By job, this is what it saved. Both arrays have columns only if the traffic is `detailed`."""
    mode: NDArray[np.int8] = np.zeros((0, 0), np.int8)
    """By job, this is the number of the mode that it ran in. Without modes it is empty."""


def all_local(traffic: Traffic, draws: int, local_slots: Ints | None = None) -> Service:
    """Return the service if nothing is offloaded. `local_slots` replaces the predicted runs."""
    fates = np.where(traffic.covered, TURNED_AWAY, NO_COVERAGE).astype(np.int8)
    latency = traffic.local_slots if local_slots is None else local_slots
    unit_slots = np.zeros((draws, len(traffic.jobset.servers)))
    details = draws, len(fates) if traffic.detailed else 0
    return Service(
        np.tile(fates, (draws, 1)),
        np.tile(latency, (draws, 1)),
        unit_slots,
        server=np.full(details, -1, np.int32),
        saving_mj=np.zeros(details),
        mode=np.zeros((draws, len(fates) if table_of(traffic.jobset).has_modes else 0), np.int8),
    )


def rows_by_mode(traffic: Traffic, service: Service) -> NDArray[np.int64]:
    """Return, by draw and job, the row of `JobTable.by_mode` in which it ran."""
    first = table_of(traffic.jobset).by_mode.first[:-1]
    return (
        first + service.mode if service.mode.size else np.broadcast_to(first, service.fates.shape)
    )


def as_planned(traffic: Traffic, schedule: Schedule, operations: Iterable[Operation]) -> Service:
    """Return the service of a checked schedule's operations, if all goes as predicted."""
    unit_slots = dict.fromkeys((server.id for server in traffic.jobset.servers), 0.0)
    after_traffic = traffic.duration_slots + 1
    served = []
    ends = []
    for job, kind, machine, units, start, end in operations:
        if kind == "server":
            unit_slots[machine] += units * max(0, min(end + 1, after_traffic) - start)
        elif kind == "downlink":
            served.append(traffic.places[job])
            ends.append(end + 1)
    service = all_local(traffic, 1)
    service.fates[0, served] = SERVED
    service.latency[0, served] = ends - traffic.release[served]
    service.unit_slots[0] = list(unit_slots.values())
    if service.mode.size:
        jobs = rows_of(traffic.jobset.jobs)
        for assignment in schedule:
            at = traffic.places[assignment.job]
            service.mode[0, at] = mode_number(jobs[at], assignment.mode)
    return service


def planned_in_detail(traffic: Traffic, schedule: Schedule, verdict: Verdict) -> Service:
    """Return the service of a feasible schedule `as_planned`, for a `detailed` traffic."""
    service = as_planned(traffic, schedule, verdict.operations)
    servers = {server.id: at for at, server in enumerate(traffic.jobset.servers)}
    offloaded = [traffic.places[each.job] for each in schedule]
    service.server[0, offloaded] = [servers[each.process.server] for each in schedule]
    service.saving_mj[0, offloaded] = verdict.savings_mj
    return service


def joined(services: Sequence[Service]) -> Service:
    """Return the draws of several services, one after another."""
    if len(services) == 1:
        return services[0]
    return Service(*map(np.vstack, zip(*services, strict=True)))
