"""The codec translates between the named model and the arrays that kernels read."""

from array import array
from collections.abc import Sequence

import numpy as np

from emjs_core.model.arrays import Mec, Problem, Records
from emjs_core.model.backhaul import forwarding_in
from emjs_core.model.columns import flattened, mode_rows, packed
from emjs_core.model.job import Job, mode_number
from emjs_core.model.job_table import JobRow, JobTable, packed_rows, rows_of
from emjs_core.model.network import Network
from emjs_core.model.schedule import Assignment, Processing, Transfer
from emjs_core.model.unpack import unpack

_new = tuple.__new__  # Skips a named tuple's Python constructor, which online decisions feel.


class Codec:
    """A codec translates jobs and assignments on one network."""

    def __init__(self, network: Network) -> None:
        aps = network.access_points
        servers = network.servers
        self.ap_index = {ap.id: index for index, ap in enumerate(aps)}
        self.server_index = {server.id: index for index, server in enumerate(servers)}
        self.machine_ids = [*self.ap_index, *self.ap_index, *self.server_index]

        rates = [ap.uplink_mb_s for ap in aps] + [ap.downlink_mb_s for ap in aps]
        rate_mb_s = np.zeros((len(rates), max(map(len, rates), default=0)))
        for machine, by_ring in enumerate(rates):
            rate_mb_s[machine, : len(by_ring)] = by_ring
        capacity = np.array([1] * len(rates) + [server.units for server in servers], np.int32)
        self.mec = Mec(network.slot_ms, rate_mb_s, *forwarding_in(network), capacity)

    def server_machine(self, server: str) -> int:
        """Return a server's number among all machines, given its id."""
        return len(self.mec.rate_mb_s) + self.server_index[server]

    def problem(self, jobs: Sequence[Job]) -> Problem:
        """Return the arrays of `jobs`."""
        return unpack(self.mec, self.pack(jobs))

    def pack(self, jobs: Sequence[Job]) -> bytes:
        """Flatten `jobs` for `unpack`: a table, some of its rows, or `Job`s."""
        if type(jobs) is JobTable:
            return jobs.packed()
        if jobs and isinstance(jobs[0], JobRow):
            return packed_rows(jobs)
        views, numbers = mode_rows(jobs)
        columns = flattened(views, self.ap_index, self.server_index)
        return packed([*columns, array("d", numbers).tobytes()])

    def instance(self, at: int, job: Job, assignment: Assignment) -> tuple[float, ...]:
        """Return an assignment as an instance of job `at`, with no ends. Any saving marks it."""
        _, up, run, down = assignment
        aps = self.ap_index
        server = 2 * len(aps) + self.server_index[run.server]
        return (
            1.0, at,
            aps[up.ap], up.ring, up.start, 0,
            server, run.units, run.start, 0,
            len(aps) + aps[down.ap], down.ring, down.start, 0,
            mode_number(job, assignment.mode),
        )  # fmt: skip

    def assignments(self, jobs: Sequence[Job], instances: Records) -> list[Assignment]:
        """Return `instances`, whose `job` fields index `jobs`, with names."""
        ids = self.machine_ids
        rows = rows_of(jobs)
        named = []
        for (
            _, job,
            uplink, upload_ring, upload_start, _,
            server, units, process_start, _,
            downlink, download_ring, download_start, _,
            mode,
        ) in instances.tolist():  # fmt: skip
            upload = _new(Transfer, (ids[uplink], upload_ring, upload_start))
            process = _new(Processing, (ids[server], units, process_start))
            download = _new(Transfer, (ids[downlink], download_ring, download_start))
            assignment = _new(Assignment, (rows[job].id, upload, process, download))
            if mode:
                assignment = Assignment(*assignment, mode=rows[job].modes[mode - 1].name)
            named.append(assignment)
        return named
