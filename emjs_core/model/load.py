"""Load tables give the units in use by machine and slot, and so where an operation still fits."""

import numpy as np

from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.compiled.lanes import WIDTH, highest, keep, maximum, read, repeat, total, write
from emjs_core.model.arrays import NEVER, Floats, Ints, Mec, Problem, Records

SPARE_COLUMNS = 2 + 2 * WIDTH


def empty_table(mec: Mec, horizon: int) -> Floats:
    """Return zeros by machine and slot. Loads are whole units, which floats hold exactly."""
    return np.zeros((len(mec.capacity), horizon + SPARE_COLUMNS))


@inline_kernel
def cell(table: Floats, row: int, column: int) -> float:
    """Return `table[row, column]`, without numba's test for negative positions."""
    return table[np.uint64(row), np.uint64(column)]


@inline_kernel
def add_to_slots(table: Floats, machine: int, start: int, end: int, amount: float) -> None:
    """Add `amount` to slots `start` to `end - 1`."""
    for slot in range(start, end, WIDTH):
        old = read(table, machine, slot)
        write(table, machine, slot, keep(old + repeat(amount), end - slot, old))


@inline_kernel
def occupy(load: Floats, instance: Records, times: float) -> None:
    """Add an instance's units to `load`; with `times` at -1, take them away."""
    units = times * instance.units
    add_to_slots(load, instance.uplink, instance.upload_start, instance.upload_end, times)
    add_to_slots(load, instance.server, instance.process_start, instance.process_end, units)
    add_to_slots(load, instance.downlink, instance.download_start, instance.download_end, times)


@inline_kernel
def earliest_fit(load: Floats, machine: int, limit: int, first: int, last: int, slots: int) -> int:
    """Return the first start in `first..last` with `slots` loads up to `limit`, or `NEVER`.

    Each start is tested from its end backwards, so a full slot skips every start before it.
    """
    start = clear_until = first
    while start <= last:
        slot = start + slots - 1
        while slot >= clear_until and load[machine, np.uint64(slot)] <= limit:
            slot -= 1
        if slot < clear_until:
            return start
        start, clear_until = slot + 1, start + slots
    return NEVER


@inline_kernel
def latest_fit(load: Floats, machine: int, limit: int, first: int, last: int, slots: int) -> int:
    """Return the last start in `first..last` with `slots` loads up to `limit`, or `-NEVER`."""
    start = last
    while start >= first:
        slot = start
        while slot < start + slots and load[machine, slot] <= limit:
            slot += 1
        if slot == start + slots:
            return start
        start = slot - slots
    return -NEVER


@inline_kernel
def has_room(load: Floats, machine: int, limit: int, start: int, end: int) -> bool:
    """Return whether no load in slots `start` to `end - 1` exceeds `limit`."""
    return earliest_fit(load, machine, limit, start, start, end - start) == start


@inline_kernel
def fits(mec: Mec, load: Floats, instance: Records) -> bool:
    """Return whether all three of an instance's operations have room."""
    limit = mec.capacity[instance.server] - instance.units
    return (
        has_room(load, instance.uplink, 0, instance.upload_start, instance.upload_end)
        and has_room(load, instance.server, limit, instance.process_start, instance.process_end)
        and has_room(load, instance.downlink, 0, instance.download_start, instance.download_end)
    )


@inline_kernel
def peak_load(load: Floats, machine: int, start: int, end: int) -> float:
    """Return the largest load in slots `start` to `end - 1`."""
    peak = repeat(0.0)
    for slot in range(start, end, WIDTH):
        peak = keep(maximum(peak, read(load, machine, slot)), end - slot, peak)
    return highest(peak)


@inline_kernel
def positive_sum(table: Floats, machine: int, start: int, end: int) -> float:
    """Return the sum of the positive entries in slots `start` to `end - 1`."""
    sums = repeat(0.0)
    for slot in range(start, end, WIDTH):
        sums = keep(sums + maximum(read(table, machine, slot), repeat(0.0)), end - slot, sums)
    return total(sums)


@kernel
def machines_of(problem: Problem, listed: np.ndarray) -> Ints:
    """Return each machine that some job can use, once. `listed` is scratch that stays all false."""
    machines = np.empty(
        len(problem.uploads) + len(problem.downloads) + len(problem.hosts), np.int32
    )
    count = 0
    for job in problem.jobs:
        count = _list(problem.uploads[job.first_upload : job.end_upload], listed, machines, count)
        downloads = problem.downloads[job.first_download : job.end_download]
        count = _list(downloads, listed, machines, count)
        count = _list(problem.hosts[job.first_host : job.end_host], listed, machines, count)
    for machine in machines[:count]:
        listed[machine] = False
    return machines[:count]


@inline_kernel
def _list(places: Records, listed: np.ndarray, machines: Ints, count: int) -> int:
    for place in places:
        if not listed[place.machine]:
            listed[place.machine] = True
            machines[count] = place.machine
            count += 1
    return count
