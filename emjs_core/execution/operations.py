"""An operation is a job's upload, processing or download, as a machine's queue holds it."""

import numpy as np

from emjs_core.compiled.jit import inline_kernel
from emjs_core.execution.timings import Timings
from emjs_core.model.arrays import PROCESSING, UPLOAD, Records, operation, record_type

OPERATION_KINDS = ("uplink", "server", "downlink")
"""These are the public names of the kinds `UPLOAD`, `PROCESSING` and `DOWNLOAD`."""
OPERATIONS_PER_JOB = len(OPERATION_KINDS)


def operation_type(more_fields: str) -> np.dtype:
    """Return a record type with some integer fields, after those that `describe_operation` sets.

    job, kind, machine, units
        Whose operation it is, which of the three, and what it occupies.
    not_before
        The first slot in which the start rule lets it begin.
    amount
        The megabytes of a transfer or the milliseconds of a processing, before any noise.
    ap, ring, watts
        A transfer's access point, its ring of coverage there, and the power of the device's radio.
    forward_slots, latency_slots
        The time that a transfer's data takes on the backhaul: the part that grows with its size,
        and the fixed part.
    local_mj
        What serving the job in its mode avoids.
    """
    floats = "not_before amount forward_slots latency_slots watts local_mj"
    return record_type(floats, f"job kind machine units ap ring {more_fields}")


@inline_kernel
def describe_operation(
    planned: Timings,
    actual: Timings,
    instance: Records,
    job: int,
    kind: int,
    early: bool,
    queued: Records,
) -> None:
    """Fill in `queued` for one of an instance's operations. With `early`, it may start sooner."""
    queued.machine, start, _, queued.units = operation(instance, kind)
    queued.job = job
    queued.kind = kind
    mode = actual.modes[actual.jobs[job].first_mode + instance.mode]
    queued.local_mj = mode.local_ms * mode.local_w
    if kind == PROCESSING:
        _describe_processing(actual, mode, queued)
        queued.not_before = 0 if early else start
    else:
        _describe_transfer(actual, mode, instance, queued)
        queued.not_before = _window_start(planned, queued, start) if early else start


@inline_kernel
def _describe_processing(actual: Timings, mode: Records, queued: Records) -> None:
    for run in actual.runs[mode.first_run : mode.end_run]:
        if run.machine == queued.machine and run.units == queued.units:
            queued.amount = run.ms


@inline_kernel
def _describe_transfer(actual: Timings, mode: Records, instance: Records, queued: Records) -> None:
    job = actual.jobs[queued.job]
    mec = actual.mec
    access_points = len(actual.mec.ms_per_mb)
    if queued.kind == UPLOAD:
        queued.amount = mode.input_mb
        queued.watts = job.upload_w
        queued.ap, queued.ring = queued.machine, instance.upload_ring
    else:
        queued.amount = mode.output_mb
        queued.watts = job.download_w
        queued.ap, queued.ring = queued.machine - access_points, instance.download_ring
    server = instance.server - 2 * access_points
    queued.forward_slots = queued.amount * mec.ms_per_mb[queued.ap, server] / mec.slot_ms
    queued.latency_slots = mec.latency_ms[queued.ap, server] / mec.slot_ms


@inline_kernel
def _window_start(planned: Timings, queued: Records, slot: int) -> float:
    """Return the start of the planned window that holds `slot`; of several, the last to end."""
    job = planned.jobs[queued.job]
    start = float(slot)
    end = -np.inf
    for window in planned.windows[job.first_window : job.end_window]:
        mine = window.ap == queued.ap and window.ring == queued.ring
        if mine and window.start <= slot <= window.end and window.end > end:
            start, end = window.start, window.end
    return start
