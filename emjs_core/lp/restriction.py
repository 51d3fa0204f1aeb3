"""Each relaxation is the full LP, restricted to some of the options."""

from typing import Literal

from emjs_core.compiled.jit import inline_kernel, kernel, leaf_kernel
from emjs_core.model.arrays import NEVER, Problem, Records

RelaxationName = Literal["full", "light", "heavy"]
RELAXATIONS: tuple[RelaxationName, ...] = ("full", "light", "heavy")


def restrict(problem: Problem, name: RelaxationName) -> Problem:
    """Return the problem whose `full` relaxation has the same optimum as `name`.

    Under `heavy` an option claims its whole server. An option that claims no less than another
    and is no faster is dropped, and so are starts that leave no time for the rest of the job.
    """
    restricted = _restrict(problem, name != "heavy", name != "light")
    _trim_windows(restricted)
    return restricted


@inline_kernel
def is_light(units: int, capacity: int) -> bool:
    """Return whether an allocation is at most half of its server."""
    return 2 * units <= capacity


@kernel
def _restrict(problem: Problem, light: bool, heavy: bool) -> Problem:
    hosts = problem.hosts.copy()
    options = problem.options.copy()
    kept = 0
    for host in hosts:
        capacity = problem.mec.capacity[host.machine]
        first = kept
        fastest = NEVER
        for option in problem.options[host.first_option : host.end_option]:
            if (light if is_light(option.units, capacity) else heavy) and option.slots < fastest:
                kept = kept if light else first  # Under `heavy`, only the fastest option stays.
                options[kept] = option
                fastest = option.slots
                options[kept].units = option.units if light else capacity
                kept += 1
        host.first_option, host.end_option = first, kept
    uploads, downloads = problem.uploads.copy(), problem.downloads.copy()
    return Problem(problem.mec, problem.jobs, uploads, downloads, hosts, options)


@leaf_kernel
def _trim_windows(problem: Problem) -> None:
    for job in problem.jobs:
        uploads = problem.uploads[job.first_upload : job.end_upload]
        downloads = problem.downloads[job.first_download : job.end_download]
        quickest = NEVER
        arrival = NEVER
        departure = 0
        for host in problem.hosts[job.first_host : job.end_host]:
            for option in problem.options[host.first_option : host.end_option]:
                quickest = min(quickest, option.slots)
        for upload in uploads:
            arrival = min(arrival, upload.earliest + upload.slots)
        for download in downloads:
            departure = max(departure, download.latest)
            download.earliest = min(max(download.earliest, arrival + quickest), download.latest)
        for upload in uploads:
            latest = min(upload.latest, departure - quickest - upload.slots)
            upload.latest = max(latest, upload.earliest)


@leaf_kernel
def restore_heavy_units(problem: Problem, instances: Records) -> None:
    """Give instances of the `heavy` restriction their real allocations back."""
    for instance in instances:
        job = problem.jobs[instance.job]
        slots = instance.process_end - instance.process_start
        for host in problem.hosts[job.first_host : job.end_host]:
            if host.machine == instance.server and host.mode == instance.mode:
                for option in problem.options[host.first_option : host.end_option]:
                    heavy = not is_light(option.units, problem.mec.capacity[host.machine])
                    if heavy and option.slots == slots:
                        instance.units = min(instance.units, option.units)
