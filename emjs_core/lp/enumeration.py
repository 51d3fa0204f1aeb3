"""Schedule instances are listed one by one, as in the paper. `emjs bound` counts them."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.lp import highs
from emjs_core.lp.master import job_rows, spans_of
from emjs_core.lp.restriction import RelaxationName, is_light
from emjs_core.model.arrays import (
    INSTANCE,
    Problem,
    Records,
    forward_slots,
    horizon_of,
    saving_mj,
    set_download,
    set_processing,
    set_upload,
)
from emjs_core.model.columns import concatenated_ranges
from emjs_core.support.errors import require

MAX_ENUMERATED = 20_000_000


def count_instances(problem: Problem, name: RelaxationName = "full") -> int:
    """Return how many of a relaxation's instances have a positive saving."""
    return sum(_visit_all(problem, name, np.zeros(0, INSTANCE)).tolist())


def enumerate_instances(problem: Problem, name: RelaxationName = "full") -> Records:
    """Return every instance of a relaxation that has a positive saving."""
    count = count_instances(problem, name)
    require(count <= MAX_ENUMERATED, f"{count:,} instances are too many to enumerate.")
    instances = np.zeros(count, INSTANCE)
    _visit_all(problem, name, instances)
    return instances


def literal_program(problem: Problem, name: RelaxationName) -> highs.Program:
    """Return the LP as printed (Eq. 8): a column per instance, a row per machine and slot."""
    instances = enumerate_instances(problem, name)
    width = horizon_of(problem) + 1
    spans = spans_of(problem, instances, width)
    lengths = spans.end - spans.start
    cells = concatenated_ranges(spans.start, lengths)
    shares = np.ones(len(cells)) if name == "heavy" else np.repeat(spans.share, lengths)
    shape = (len(problem.mec.capacity) * width, len(instances))
    capacity_rows = sparse.csc_array((shares, (cells, np.repeat(spans.instance, lengths))), shape)
    matrix = sparse.vstack([capacity_rows, job_rows(problem, instances)]).tocsc()
    rows, columns = matrix.shape
    row_bounds = (np.full(rows, -np.inf), np.ones(rows))
    bounds = (np.zeros(columns), np.full(columns, np.inf))
    return highs.Program(instances["saving_mj"].copy(), matrix, row_bounds, bounds)


def _visit_all(problem: Problem, name: RelaxationName, listed: Records) -> NDArray[np.int64]:
    counts = np.zeros(len(problem.options), np.int64)
    _visit(problem, name != "heavy", name != "light", counts, listed)
    return counts


@leaf_kernel
def _visit(
    problem: Problem, light: bool, heavy: bool, counts: NDArray[np.int64], listed: Records
) -> None:
    """Count instances by option, and write them to `listed` unless that is empty."""
    written = 0
    for index in range(len(problem.jobs)):
        job = problem.jobs[index]
        for host in problem.hosts[job.first_host : job.end_host]:
            for at in range(host.first_option, host.end_option):
                option = problem.options[at]
                if light if is_light(option.units, problem.mec.capacity[host.machine]) else heavy:
                    counts[at] = _visit_option(problem, index, host, option, listed[written:])
                    written = min(len(listed), written + counts[at])


@inline_kernel
def _visit_option(
    problem: Problem, index: int, host: Records, option: Records, listed: Records
) -> int:
    job = problem.jobs[index]
    count = 0
    for upload in problem.uploads[job.first_upload : job.end_upload]:
        for download in problem.downloads[job.first_download : job.end_download]:
            if saving_mj(job, upload, download) <= 0:
                continue
            before = upload.slots + forward_slots(problem.mec, upload, host)
            after = option.slots + forward_slots(problem.mec, download, host)
            for start in range(upload.earliest + before, download.latest - after + 1):
                upload_starts = range(upload.earliest, min(upload.latest, start - before) + 1)
                download_starts = range(max(download.earliest, start + after), download.latest + 1)
                if len(listed) == 0:
                    count += len(upload_starts) * len(download_starts)
                    continue
                for upload_start in upload_starts:
                    for download_start in download_starts:
                        instance = listed[count]
                        instance.job = index
                        instance.saving_mj = saving_mj(job, upload, download)
                        set_upload(instance, upload, upload_start)
                        set_processing(instance, host, option, start)
                        set_download(instance, download, download_start)
                        count += 1
    return count
