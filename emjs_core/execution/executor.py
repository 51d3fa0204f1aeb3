"""The executor plays schedules of one jobset, on what really happened or on draws."""

from collections.abc import Iterable, Iterator

import numpy as np

from emjs_core.compiled.lanes import WIDTH
from emjs_core.execution.noise import Noise, Start, normals_of
from emjs_core.execution.outcome import Execution, execution_of
from emjs_core.execution.playback import Playback, playback_for
from emjs_core.execution.queues import enqueue, queues_for
from emjs_core.execution.recording import record
from emjs_core.execution.scoring import in_blocks
from emjs_core.execution.service import all_at_home, joined
from emjs_core.execution.timings import Timings, in_planned_order, timings_of, with_windows
from emjs_core.execution.traffic import Traffic, traffic_of, whole_slots
from emjs_core.model.arrays import INSTANCE, Floats, Records
from emjs_core.model.checker import Operation
from emjs_core.model.codec import Codec
from emjs_core.model.jobset import Jobset
from emjs_core.model.schedule import Schedule
from emjs_core.scenario.coverage import Paths
from emjs_core.support.errors import InputError, require

FACTORS_AT_ONCE = 500_000
"""Draws are made in batches, in which draws times jobs is about this many."""
NO_POSITIONS = (
    "a position error needs the devices' positions, which a jobset file does not have. Use "
    "execution.position_error_m in a sweep that generates its jobsets."
)
_KINDS = ("uplink", "server", "downlink")


class Executor:
    """Schedules must be feasible on `jobset`. A position error needs its devices' `paths`."""

    def __init__(
        self, jobset: Jobset, paths: Paths | None = None, traffic: Traffic | None = None
    ) -> None:
        self.jobset = jobset
        self.traffic = traffic or traffic_of(jobset)
        self.paths = paths
        self.codec = Codec(jobset)
        self.planned = timings_of(jobset)

    def run(
        self, schedule: Schedule, noise: Noise, start: Start, seed: int, draws: range
    ) -> Execution:
        """Return what happens in each of the `draws`."""
        return self._execution(schedule, start, self._drawn(noise, seed, draws))

    def run_on(self, schedule: Schedule, actual: Jobset, start: Start) -> Execution:
        """Return what happens on an actual jobset."""
        actual = in_planned_order(self.jobset, actual)
        times = {job.id: job.processing_ms for job in actual.jobs}
        for job, _, (server, units, _), _ in schedule:
            known = units in times[job].get(server, ())
            lacking = f"job {job!r} no time on {units} units of {server!r}, where it is planned"
            require(known, f"the actual jobset gives {lacking}.")
        return self._execution(schedule, start, [(timings_of(actual), np.ones((1, len(times), 3)))])

    def _drawn(self, noise: Noise, seed: int, draws: range) -> Iterator[tuple[Timings, Floats]]:
        """Yield timings with the factors of the draws that share them."""
        jobs = len(self.jobset.jobs)
        error_m = noise.position_error_m
        at_once = 1 if error_m else WIDTH * (1 + FACTORS_AT_ONCE // (WIDTH * max(jobs, 1)))
        for first in range(0, len(draws), at_once):
            normals = normals_of(seed, draws[first : first + at_once], jobs)
            actual = self.planned
            if error_m:
                if self.paths is None:
                    raise InputError(NO_POSITIONS)
                actual = with_windows(actual, self.paths.windows(error_m * normals[0, :, 3:]))
            yield actual, noise.factors_at(normals[..., :3])

    def _execution(
        self, schedule: Schedule, start: Start, cases: Iterable[tuple[Timings, Floats]]
    ) -> Execution:
        plan = self._plan(schedule)
        queues = queues_for(self.planned)
        state = playback_for(self.planned)
        after_traffic = self.traffic.duration_slots + 1
        services = []
        energies = []
        first = None
        for actual, factors in cases:
            queued = queues.operations[
                : enqueue(self.planned, actual, plan, start == "early", queues)
            ]
            local_slots = whole_slots(actual.jobs["local_ms"], self.jobset.slot_ms)
            services.append(service := all_at_home(self.traffic, len(factors), local_slots))
            energies.append(energy_mj := np.zeros(len(factors)))
            record(actual, queued, in_blocks(factors), state, after_traffic, service, energy_mj)
            first = self._ran(queued, state) if first is None else first
        return execution_of(self.traffic, joined(services), np.hstack(energies), first or ())

    def _plan(self, schedule: Schedule) -> Records:
        """Return an instance for each job, with what the queues read. Any saving marks it."""
        index = {job.id: at for at, job in enumerate(self.jobset.jobs)}
        aps = self.codec.ap_index
        servers = self.codec.server_index
        plan = np.zeros(len(index), INSTANCE)
        for job, up, run, down in schedule:
            upload = (aps[up.ap], up.ring, up.start, 0)
            process = (2 * len(aps) + servers[run.server], run.units, run.start, 0)
            download = (len(aps) + aps[down.ap], down.ring, down.start, 0)
            plan[index[job]] = (1.0, index[job], *upload, *process, *download)
        return plan

    def _ran(self, queued: Records, state: Playback) -> tuple[Operation, ...]:
        jobs = self.jobset.jobs
        machines = self.codec.machine_ids
        facts = queued[["job", "kind", "machine", "units"]].tolist()
        spans = zip(state.starts[:, 0].tolist(), state.ends[:, 0].tolist(), strict=True)
        return tuple(
            Operation(
                jobs[job].id, _KINDS[kind], machines[machine], units, int(start), int(end) - 1
            )
            for (job, kind, machine, units), (start, end) in zip(facts, spans, strict=False)
            if start < end
        )
