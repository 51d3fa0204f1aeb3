"""A job's candidates are the placements that finish first, by mode, server and allocation."""

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.model.arrays import (
    NEVER,
    Floats,
    Problem,
    Records,
    forward_slots,
    saving_mj,
    set_download,
    set_processing,
    set_upload,
)
from emjs_core.model.load import earliest_fit


@leaf_kernel
def list_candidates(problem: Problem, index: int, load: Floats, found: Records) -> int:
    """Fill in `found` with a job's candidates that fit and save energy, and return their number."""
    job = problem.jobs[index]
    uploads = problem.uploads[job.first_upload : job.end_upload]
    for upload in uploads:
        upload.earliest = _first_free(upload, load, upload.earliest)
    least_mj = job.local_mj
    for download in problem.downloads[job.first_download : job.end_download]:
        least_mj = min(least_mj, download.energy_mj)
    count = 0
    for host in problem.hosts[job.first_host : job.end_host]:
        arrival = NEVER
        best = -1
        for at in range(len(uploads)):
            upload = uploads[at]
            at_server = upload.earliest + upload.slots + forward_slots(problem.mec, upload, host)
            cheaper = (
                at_server == arrival and best >= 0 and upload.energy_mj < uploads[best].energy_mj
            )
            if (at_server < arrival or cheaper) and upload.energy_mj + least_mj < job.local_mj:
                arrival = at_server
                best = at
        for option in problem.options[host.first_option : host.end_option]:
            room = problem.mec.capacity[host.machine] - option.units
            latest = job.deadline - option.slots
            start = earliest_fit(load, host.machine, room, arrival, latest, option.slots)
            if start < NEVER:
                instance = found[count]
                instance.job = index
                set_upload(instance, uploads[best], uploads[best].earliest)
                set_processing(instance, host, option, start)
                count += _download_first(problem, job, host, uploads[best], load, instance)
    return count


@inline_kernel
def _download_first(
    problem: Problem, job: Records, host: Records, upload: Records, load: Floats, instance: Records
) -> bool:
    """Give an instance the download that ends first, and return whether it has any."""
    instance.download_end = NEVER
    instance.saving_mj = 0.0
    for download in problem.downloads[job.first_download : job.end_download]:
        ready = instance.process_end + forward_slots(problem.mec, download, host)
        start = _first_free(download, load, max(ready, download.earliest))
        saving = saving_mj(job, upload, download)
        end = start + download.slots
        sooner = (end, -saving) < (instance.download_end, -instance.saving_mj)
        if sooner and saving > 0:
            set_download(instance, download, start)
            instance.saving_mj = saving
    return instance.saving_mj > 0


@inline_kernel
def _first_free(channel: Records, load: Floats, first: int) -> int:
    return earliest_fit(load, channel.machine, 0, first, channel.latest, channel.slots)


@inline_kernel
def price_of(instance: Records, sums: Floats) -> float:
    """Return the price of what an instance occupies, from accumulated prices."""
    up = sums[instance.uplink, instance.upload_end] - sums[instance.uplink, instance.upload_start]
    run = (
        sums[instance.server, instance.process_end] - sums[instance.server, instance.process_start]
    )
    down = sums[instance.downlink, instance.download_end]
    return up + instance.units * run + down - sums[instance.downlink, instance.download_start]


@leaf_kernel
def download_sooner(problem: Problem, sums: Floats, load: Floats, found: Records) -> None:
    """Move the download of a problem's one job to the earliest slot in which it costs no more."""
    job = problem.jobs[0]
    instance = found[0]
    link = instance.downlink
    slots = instance.download_end - instance.download_start
    cost = sums[link, instance.download_end] - sums[link, instance.download_start]
    for download in problem.downloads[: job.end_download]:
        for host in problem.hosts:
            same = download.machine == link and download.ring == instance.download_ring
            if same and host.machine == instance.server and host.mode == instance.mode:
                forward = forward_slots(problem.mec, download, host)
                start = _first_free(
                    download, load, max(download.earliest, instance.process_end + forward)
                )
                while start < instance.download_start:
                    if sums[link, start + slots] - sums[link, start] <= cost * (1 + 1e-9):
                        set_download(instance, download, start)
                    start = _first_free(download, load, start + 1)
