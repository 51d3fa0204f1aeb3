"""Pricing fills these scratch tables for one job at a time."""

from typing import NamedTuple

import numpy as np

from emjs_core.compiled.jit import kernel
from emjs_core.model.arrays import Floats, Ints, Problem
from emjs_core.model.load import SPARE_COLUMNS

ARRIVAL, DEPARTURE = 0, 1


class Workspace(NamedTuple):
    """These tables are for the job being priced. Columns count slots from its release."""

    uploaded: Floats
    """Each upload channel's row has the cost of the cheapest upload that ends before each slot."""
    downloaded: Floats
    """Each download channel's row has the cost of the cheapest download from each slot on."""
    at_server: Floats
    """Rows `ARRIVAL` and `DEPARTURE` hold those two costs at one server, over all channels."""
    upload_ready: Ints
    """This is the first slot after each upload channel's earliest upload."""
    download_due: Ints
    """This is each download channel's latest start."""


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
