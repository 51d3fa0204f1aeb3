"""Kernels read the problem as record arrays, with indices in place of ids.

Machines are numbered uplinks first, then downlinks, then servers. A table of machine and slot
has a column for slot 0, which nothing uses, and spare columns past the horizon.

A job's modes only give it more channels and hosts. Each is marked with its mode, and no data can be
forwarded between a channel and a host of different modes. So every schedule instance has one mode.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.compiled.jit import inline_kernel

Records = Any
"""This is a NumPy array, or one element, of a record type below."""
Floats = NDArray[np.float64]
Ints = NDArray[np.int32]

UPLOAD, PROCESSING, DOWNLOAD = range(3)
NEVER = 1 << 28
"""This is more slots than any job has, yet the sum of several still fits 32 bits."""
ROUNDING_ERROR = 1e-9
"""A duration that exceeds a whole number of slots by less than this is not rounded up."""


def record_type(floats: str, ints: str) -> np.dtype[Any]:
    """Return the aligned record type with these space-separated field names."""
    fields = [(name, "f8") for name in floats.split()] + [(name, "i4") for name in ints.split()]
    return np.dtype(fields, align=True)


JOB = record_type(
    "local_mj input_mb",
    "release deadline first_upload end_upload first_download end_download first_host end_host",
)
"""`local_mj` is what offloading avoids in the job's best mode. `input_mb` is that of its first."""
CHANNEL = record_type("energy_mj size_mb", "machine ap ring slots earliest latest mode")
"""A channel is a coverage window in which a transfer can start from `earliest` to `latest`.

If its mode is worth less than the job's best, an upload's `energy_mj` includes the difference.
"""
HOST = record_type("", "machine server first_option end_option mode")
"""A host is a server that can run a job. Its options are in order of units."""
OPTION = record_type("", "units slots wait")
"""`wait` is how many slots a plan leaves between the processing and the download, as a buffer."""
INSTANCE = record_type(
    "saving_mj",
    "job uplink upload_ring upload_start upload_end server units process_start process_end "
    "downlink download_ring download_start download_end mode",
)
"""This is a schedule instance (Definition 1). Each `_end` is the first slot after the operation."""


class Mec(NamedTuple):
    """The mobile-edge computing (MEC) network is held in these arrays."""

    slot_ms: float
    rate_mb_s: Floats
    """It has a row for each uplink and downlink, and a column for each ring, from 0."""
    ms_per_mb: Floats
    """This is the time to forward a megabyte, by access point and server."""
    latency_ms: Floats
    """The fixed delay of forwarding, in ms, by access point and server."""
    capacity: Ints
    """A server's capacity is its units, and that of any other machine is 1."""


class Problem(NamedTuple):
    """A problem is some jobs as arrays.

    A job owns the ranges `first_*` to `end_*` of the other arrays.
    """

    mec: Mec
    jobs: Records
    uploads: Records
    downloads: Records
    hosts: Records
    options: Records


def slots_spanned(ms: float, slot_ms: float) -> int:
    """Return a length of time in slots, rounded up. Unlike an operation's, it may be 0."""
    return math.ceil(min(ms / slot_ms - ROUNDING_ERROR, NEVER))


@inline_kernel
def slots_for(ms: float, slot_ms: float) -> int:
    """Return the whole slots that a duration takes."""
    return max(1, math.ceil(min(ms / slot_ms - ROUNDING_ERROR, NEVER)))


@inline_kernel
def forward_slots(mec: Mec, channel: Records, host: Records) -> int:
    """Return the slots that forwarding takes: 0 on the spot, or with no size or latency."""
    if channel.mode != host.mode:
        return NEVER
    ms_per_mb = mec.ms_per_mb[channel.ap, host.server]
    if ms_per_mb == np.inf:
        return NEVER
    ms = channel.size_mb * ms_per_mb + mec.latency_ms[channel.ap, host.server]
    return math.ceil(min(ms / mec.slot_ms - ROUNDING_ERROR, NEVER))


@inline_kernel
def saving_mj(job: Records, upload: Records, download: Records) -> float:
    """Return the energy that a job saves through these two channels."""
    return job.local_mj - upload.energy_mj - download.energy_mj


@inline_kernel
def set_upload(instance: Records, upload: Records, start: int) -> None:
    """Fill in an instance's upload."""
    instance.uplink = upload.machine
    instance.upload_ring = upload.ring
    instance.upload_start = start
    instance.upload_end = start + upload.slots


@inline_kernel
def set_processing(instance: Records, host: Records, option: Records, start: int) -> None:
    """Fill in an instance's processing."""
    instance.mode = host.mode
    instance.server = host.machine
    instance.units = option.units
    instance.process_start = start
    instance.process_end = start + option.slots


@inline_kernel
def set_download(instance: Records, download: Records, start: int) -> None:
    """Fill in an instance's download."""
    instance.downlink = download.machine
    instance.download_ring = download.ring
    instance.download_start = start
    instance.download_end = start + download.slots


@inline_kernel
def operation(instance: Records, kind: int) -> tuple[int, int, int, int]:
    """Return the machine, start, end and units of the `UPLOAD`, `PROCESSING` or `DOWNLOAD`."""
    units = instance.units if kind == PROCESSING else 1
    if kind == UPLOAD:
        return instance.uplink, instance.upload_start, instance.upload_end, units
    if kind == PROCESSING:
        return instance.server, instance.process_start, instance.process_end, units
    return instance.downlink, instance.download_start, instance.download_end, units


@inline_kernel
def shared_slots(a: Records, b: Records) -> tuple[int, int, int]:
    """Return how long two instances overlap on an uplink, on a server and on a downlink."""
    upload = min(a.upload_end, b.upload_end) - max(a.upload_start, b.upload_start)
    process = min(a.process_end, b.process_end) - max(a.process_start, b.process_start)
    download = min(a.download_end, b.download_end) - max(a.download_start, b.download_start)
    return (
        max(upload, 0) * (a.uplink == b.uplink),
        max(process, 0) * (a.server == b.server),
        max(download, 0) * (a.downlink == b.downlink),
    )


def horizon_of(problem: Problem) -> int:
    """Return the last deadline."""
    return int(problem.jobs["deadline"].max(initial=0))


def offloaded(instances: Records) -> Records:
    """Return the instances, less the entries with no saving that stand for local jobs."""
    return instances[instances["saving_mj"] > 0]


def total_mj(instances: Records, weights: Floats | float = 1.0) -> float:
    """Return the instances' weighted saving, summed alike on every processor."""
    return math.fsum((instances["saving_mj"] * weights).data)
