"""The paper's two measures of how loaded a jobset is."""

from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.model.arrays import Problem, Records, forward_slots, saving_mj


class Utilization(NamedTuple):
    """The jobs' least demand on an average uplink, and on an average server."""

    uplink: float
    compute: float


def utilization(
    problem: Problem, duration_ms: float = 0.0, sites: int | None = None
) -> Utilization:
    """Return both utilizations. A job with no feasible mapping adds nothing.

    In traffic that lasts `duration_ms`, a job counts for the share of that time which it lives.
    The sums are then those of the jobs alive at an average moment. `sites` is the number of
    uplinks, if a cloud is among the access points.
    """
    uplink, compute = _total_demand(problem, duration_ms / problem.mec.slot_ms)
    access_points, servers = problem.mec.ms_per_mb.shape
    return Utilization(uplink / max(sites or access_points, 1), compute / max(servers, 1))


@leaf_kernel
def _total_demand(problem: Problem, duration_slots: float) -> tuple[float, float]:
    total_uplink = total_compute = 0.0
    for job in problem.jobs:
        uplink = compute = np.inf
        for upload in problem.uploads[job.first_upload : job.end_upload]:
            for download in problem.downloads[job.first_download : job.end_download]:
                if saving_mj(job, upload, download) > 0:
                    on_uplink, on_server = _least_demand(problem, job, upload, download)
                    uplink = min(uplink, on_uplink)
                    compute = min(compute, on_server)
        if uplink < np.inf:
            lifetime = job.deadline - job.release + 1
            alive = lifetime / max(lifetime, duration_slots)
            total_uplink += alive * uplink
            total_compute += alive * compute
    return total_uplink, total_compute


@inline_kernel
def _least_demand(
    problem: Problem, job: Records, upload: Records, download: Records
) -> tuple[float, float]:
    """Return the least `share * duration / longest possible duration` over servers and options."""
    uplink = compute = np.inf
    for host in problem.hosts[job.first_host : job.end_host]:
        room = download.latest - upload.earliest - upload.slots
        room -= forward_slots(problem.mec, upload, host)
        room -= forward_slots(problem.mec, download, host)
        for option in problem.options[host.first_option : host.end_option]:
            if option.slots <= room:
                slack = min(room - option.slots, upload.latest - upload.earliest)
                share = option.units / problem.mec.capacity[host.machine]
                uplink = min(uplink, upload.slots / (upload.slots + slack))
                compute = min(compute, share * option.slots / room)
    return uplink, compute
