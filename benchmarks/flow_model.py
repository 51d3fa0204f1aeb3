"""The bound's baseline is the `full` relaxation as a compact time-indexed flow model.

Each job sends at most one unit of flow through an upload, a server and a download. Loads are
running sums of starts and ends, which keeps the matrix sparse and the interior point quick.
"""

from typing import Any

import numpy as np
from scipy import sparse

from emjs_core.lp.highs import Program
from emjs_core.model.arrays import Problem, forward_slots, horizon_of


class _Graph:
    def __init__(self, problem: Problem) -> None:
        self.width = horizon_of(problem) + 2
        self.rows = len(problem.mec.capacity) * self.width + len(problem.jobs)
        self.columns = 0
        self.gains: list[Any] = []
        self.entries: list[Any] = []

    def nodes(self) -> int:
        """Add a node for each slot, and return the row of slot 0."""
        self.rows += self.width
        return self.rows - self.width

    def arcs(self, count: int, gain: float, *terms: tuple[Any, float]) -> None:
        """Add `count` columns. Each term gives their rows, and one coefficient."""
        columns = np.arange(self.columns, self.columns + count)
        self.columns += count
        self.gains.append(np.full(count, gain))
        for rows, value in terms:
            self.entries.append((np.broadcast_to(rows, count), columns, np.full(count, value)))

    def using(self, machine: int, starts: Any, slots: int, share: float) -> Any:
        """Return the terms of operations on a machine."""
        cells = machine * self.width + starts
        return (cells, share), (cells + slots, -share)


def flow_program(problem: Problem) -> Program:
    """Return a linear program with the same optimum as `full`."""
    graph = _Graph(problem)
    cells = len(problem.mec.capacity) * graph.width
    for index, job in enumerate(problem.jobs):
        _add_job(graph, problem, job, cells + index)
    flows = graph.columns
    loaded = np.arange(cells)[np.arange(cells) % graph.width < graph.width - 1]
    graph.arcs(len(loaded), 0.0, (loaded, -1.0), (loaded + 1, 1.0))
    rows, columns, values = map(np.concatenate, zip(*graph.entries, strict=True))
    used, rows = np.unique(rows, return_inverse=True)
    is_job = (cells <= used) & (used < cells + len(problem.jobs))
    upper = np.where(np.arange(graph.columns) < flows, np.inf, 1.0)
    return Program(
        np.concatenate(graph.gains),
        sparse.csc_array((values, (rows, columns)), shape=(len(used), graph.columns)),
        (np.zeros(len(used)), is_job.astype(float)),
        (np.zeros(graph.columns), upper),
    )


def _add_job(graph: _Graph, problem: Problem, job: Any, job_row: int) -> None:
    uploads = [(u, graph.nodes()) for u in problem.uploads[job["first_upload"] : job["end_upload"]]]
    downloads = [
        (d, graph.nodes()) for d in problem.downloads[job["first_download"] : job["end_download"]]
    ]
    for up, node in uploads:
        starts = np.arange(up["earliest"], up["latest"] + 1)
        use = graph.using(up["machine"], starts, up["slots"], 1.0)
        gain = job["local_mj"] - up["energy_mj"]
        graph.arcs(len(starts), gain, (job_row, 1.0), (node + starts, 1.0), *use)
    for down, node in downloads:
        starts = np.arange(down["earliest"], down["latest"] + 1)
        use = graph.using(down["machine"], starts, down["slots"], 1.0)
        graph.arcs(len(starts), -down["energy_mj"], (node + starts, -1.0), *use)
    for host in problem.hosts[job["first_host"] : job["end_host"]] if uploads and downloads else ():
        _add_host(graph, problem, job, host, uploads, downloads)


def _add_host(
    graph: _Graph, problem: Problem, job: Any, host: Any, uploads: Any, downloads: Any
) -> None:
    inward = [u["slots"] + forward_slots(problem.mec, u, host) for u, _ in uploads]
    outward = [forward_slots(problem.mec, d, host) for d, _ in downloads]
    first = min(u["earliest"] + delay for (u, _), delay in zip(uploads, inward, strict=True))
    last = max(d["latest"] - delay for (d, _), delay in zip(downloads, outward, strict=True))
    options = problem.options[host["first_option"] : host["end_option"]]
    quickest = options["slots"].min(initial=last - first + 1)
    if first + quickest > last:
        return
    waiting = graph.nodes()
    done = graph.nodes()
    for (up, node), delay in zip(uploads, inward, strict=True):
        starts = np.arange(up["earliest"], min(up["latest"], last - quickest - delay) + 1)
        graph.arcs(len(starts), 0.0, (node + starts, -1.0), (waiting + starts + delay, 1.0))
    for (down, node), delay in zip(downloads, outward, strict=True):
        starts = np.arange(max(down["earliest"], first + quickest + delay), down["latest"] + 1)
        graph.arcs(len(starts), 0.0, (done + starts - delay, -1.0), (node + starts, 1.0))
    # A job may wait before processing, and after it.
    for node, slots in (
        (waiting, np.arange(first, last - quickest)),
        (done, np.arange(first + quickest, last)),
    ):
        graph.arcs(len(slots), 0.0, (node + slots, -1.0), (node + slots + 1, 1.0))
    for units, slots, _ in options.tolist():
        starts = np.arange(first, last - slots + 1)
        use = graph.using(
            host["machine"], starts, slots, units / problem.mec.capacity[host["machine"]]
        )
        graph.arcs(len(starts), 0.0, (waiting + starts, -1.0), (done + starts + slots, 1.0), *use)
