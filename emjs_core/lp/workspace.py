"""The scratch tables that pricing fills for one job at a time."""

from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import kernel
from emjs_core.model.arrays import Floats, Ints, Problem
from emjs_core.model.load import SPARE_COLUMNS

ARRIVAL, DEPARTURE = 0, 1


class Workspace(NamedTuple):
    """Tables for the job being priced. Columns count slots from its release."""

    uploaded: Floats
    """By upload channel: the cheapest upload that is over before each slot."""
    downloaded: Floats
    """By download channel: the cheapest download that starts at or after each slot."""
    at_server: Floats
    """The same at one server, over all channels: rows `ARRIVAL` and `DEPARTURE`."""
    upload_ready: Ints
    """By upload channel: the first slot after its earliest upload."""
    download_due: Ints
    """By download channel: its latest start."""


@kernel
def workspace_for(problem: Problem) -> Workspace:
    """Return tables that are large enough for any of the problem's jobs."""
    channels = slots = 1
    for job in problem.jobs:
        channels = max(channels, job.end_upload - job.first_upload)
        channels = max(channels, job.end_download - job.first_download)
        slots = max(slots, job.deadline - job.release + 1)
    shape = (channels, slots + SPARE_COLUMNS)
    edges = np.zeros((2, channels), np.int32)
    return Workspace(np.zeros(shape), np.zeros(shape), np.zeros((2, shape[1])), edges[0], edges[1])
