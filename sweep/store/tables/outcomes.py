"""Turns a service into rows of `outcomes`: for each draw, counts by application and by server.

Counts add up over draws, so more draws can be stored later. Latencies are kept as each distinct
value with its number of jobs, which gives exact percentiles over any draws.
"""

from typing import Any

import numpy as np

from emjs_core.execution.job_frames import UNNAMED_MODE
from emjs_core.execution.service import FATES, SERVED, Service, rows_by_mode
from emjs_core.execution.traffic import Traffic
from emjs_core.model.job_table import JobTable
from emjs_core.model.jobset import table_of
from sweep.store.tables.packing import Block, Lists, block


def outcome_rows(key: dict[str, Any], draws: range, traffic: Traffic, service: Service) -> Block:
    """Return a row for each draw. `key` names the run and any execution setting."""
    count = len(draws)
    apps = len(traffic.apps)
    servers = traffic.jobset.servers
    counted = traffic.release > traffic.warm_up_slots if traffic.warm_up_slots else slice(None)
    fates, latency = service.fates[:, counted], service.latency[:, counted]
    cell = traffic.app[counted] + apps * np.arange(count)[:, None]

    def each_draw(values: Any) -> Lists:
        return Lists(values, np.full(count, len(values) // count))

    by_fate = np.bincount(
        (cell + count * apps * fates.astype(int)).ravel(), None, len(FATES) * count * apps
    )
    in_time = np.bincount(cell[latency <= traffic.lifetime[counted]], None, count * apps)
    slots, jobs, distinct = _histograms(cell, latency, count * apps)
    released, served = _by_tenth(traffic, service)
    table = table_of(traffic.jobset)
    rows = rows_by_mode(traffic, service)[:, counted]
    served_rows = [own[each == SERVED] for own, each in zip(rows, fates, strict=True)]
    if any(table.mode_names):
        modes, by_mode = _by_mode(table, served_rows)
        key = key | {"mode": each_draw(modes * count), "served_by_mode": each_draw(by_mode)}
    return block(
        "outcomes",
        key | dict(zip(FATES, map(each_draw, by_fate.reshape(len(FATES), -1)), strict=True)),
        draw=list(draws),
        slot_ms=traffic.jobset.slot_ms,
        traffic_ms=traffic.duration_ms,
        app=each_draw(traffic.apps * count),
        no_device=each_draw(traffic.no_device * count),
        on_time=each_draw(in_time),
        latency_slots=Lists(Lists(slots, distinct), np.full(count, apps)),
        latency_jobs=Lists(Lists(jobs, distinct), np.full(count, apps)),
        server=each_draw([server.id for server in servers] * count),
        hardware=each_draw([server.hardware for server in servers] * count),
        units=each_draw([server.units for server in servers] * count),
        unit_slots=each_draw(service.unit_slots.ravel()),
        jobs_by_tenth=each_draw(np.tile(released, count)),
        served_by_tenth=each_draw(served.ravel()),
        served_weight=[float(table.mode_weights[own].sum()) for own in served_rows],
    )


def _by_mode(table: JobTable, served_rows: list[np.ndarray]) -> tuple[list[str], np.ndarray]:
    """Return the modes' names, and then draw by draw how many jobs were served in each."""
    names, codes = np.unique(
        [name or UNNAMED_MODE for name in table.mode_names], return_inverse=True
    )
    counts = [np.bincount(codes[own], minlength=len(names)) for own in served_rows]
    return names.tolist(), np.concatenate(counts)


def _by_tenth(traffic: Traffic, service: Service) -> tuple[np.ndarray, np.ndarray]:
    """Return the jobs released in each tenth of sustained traffic, and by draw those served."""
    if not traffic.is_sustained:
        return np.zeros(0, int), np.zeros(0, int)
    tenth = np.minimum(10 * (traffic.release - 1) // traffic.duration_slots, 9).astype(int)
    served = [np.bincount(tenth[fates == SERVED], minlength=10) for fates in service.fates]
    return np.bincount(tenth, minlength=10), np.array(served)


def _histograms(cell: np.ndarray, latency: np.ndarray, cells: int) -> tuple[np.ndarray, ...]:
    """Return the cells' distinct latencies, how often each occurs, and how many each cell has."""
    span = int(latency.max(initial=0)) + 1
    keys, jobs = np.unique(cell * span + latency, return_counts=True)
    owner, slots = np.divmod(keys, span)
    return slots, jobs, np.bincount(owner, None, cells)
