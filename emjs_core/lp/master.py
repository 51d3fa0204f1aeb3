"""The master problem is the LP over some instances, solved to a vertex by HiGHS."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from emjs_core.lp import highs
from emjs_core.model.arrays import Floats, Problem, Records, horizon_of
from emjs_core.model.load import empty_table

SMALLEST_WEIGHT = 1e-11


class Vertex(NamedTuple):
    """A vertex has a basic optimal solution's instances of positive weight, and its prices."""

    instances: Records
    weights: Floats
    prices: Floats


class Spans(NamedTuple):
    """Every operation of some instances is a range of cells in a flattened table."""

    instance: NDArray[np.int64]
    start: NDArray[np.int64]
    end: NDArray[np.int64]
    share: Floats


def spans_of(problem: Problem, instances: Records, width: int) -> Spans:
    """Return the operations' spans in a table with `width` columns."""

    def joined(*fields: str) -> NDArray[np.int64]:
        return np.concatenate([instances[field] for field in fields]).astype(np.int64)

    row_start = width * joined("uplink", "server", "downlink")
    whole = np.ones(len(instances))
    return Spans(
        np.tile(np.arange(len(instances)), 3),
        row_start + joined("upload_start", "process_start", "download_start"),
        row_start + joined("upload_end", "process_end", "download_end"),
        np.r_[whole, instances["units"] / problem.mec.capacity[instances["server"]], whole],
    )


def job_rows(problem: Problem, instances: Records) -> sparse.csc_array:
    """Return the rows that allow each job one instance (Eq. 8c)."""
    count = len(instances)
    entries = (np.ones(count), (instances["job"], np.arange(count)))
    return sparse.csc_array(entries, shape=(len(problem.jobs), count))


def solve_master(problem: Problem, instances: Records, time_limit_s: float) -> Vertex | None:
    """Return the optimum over `instances`, or `None` if time runs out."""
    prices = empty_table(problem.mec, horizon_of(problem))
    spans = spans_of(problem, instances, prices.shape[1])
    # A load can peak only at the last start before some end, so only those slots need a row.
    starts = np.unique(spans.start)
    peaks = np.unique(starts[np.searchsorted(starts, spans.end) - 1])

    scale = instances["saving_mj"].mean() / 100  # HiGHS's tolerances are absolute.
    program = _program(problem, instances, spans, peaks)
    program = program._replace(gains=program.gains / scale)
    try:
        optimum = highs.run(highs.load(program, solver="ipm"), time_limit_s)
    except RuntimeError:
        optimum = highs.run(highs.load(program, solver="simplex"), time_limit_s)
    if optimum is None:
        return None
    prices.flat[peaks] = scale * np.maximum(optimum.reduced_gains[len(instances) :], 0)
    prices /= problem.mec.capacity[:, None]
    weights = optimum.values[: len(instances)]
    used = weights > SMALLEST_WEIGHT
    return Vertex(instances[used], weights[used], prices)


def _program(
    problem: Problem, instances: Records, spans: Spans, peaks: NDArray[np.int64]
) -> highs.Program:
    """Give each peak a load variable, and a row that relates it to the load at the peak before.

    An operation then has two entries, where it starts and ends, however long it lasts.
    """
    count = len(instances)
    loads = len(peaks)
    jobs = len(problem.jobs)
    rows = np.searchsorted(peaks, np.r_[spans.start, spans.end])
    entries = (np.r_[spans.share, -spans.share], (rows, np.tile(spans.instance, 2)))
    changes = sparse.csc_array(entries, shape=(loads + 1, count))[:loads]
    steps = sparse.eye_array(loads, k=-1) - sparse.eye_array(loads)
    return highs.Program(
        gains=np.r_[instances["saving_mj"], np.zeros(loads)],
        matrix=sparse.block_array([[job_rows(problem, instances), None], [changes, steps]]).tocsc(),
        row_bounds=(np.repeat([-np.inf, 0], [jobs, loads]), np.repeat([1.0, 0], [jobs, loads])),
        bounds=(np.repeat([0, -np.inf], [count, loads]), np.repeat([np.inf, 1], [count, loads])),
    )
