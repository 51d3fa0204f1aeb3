"""A course is one draw under way. It translates between names and the simulator's kernels."""

import struct

import numpy as np

from emjs_core.compiled.jit import with_leading
from emjs_core.execution.events import Event, Withdrawal
from emjs_core.execution.noise import Start
from emjs_core.execution.outcome import Execution, execution_of
from emjs_core.execution.service import SERVED, Service, all_at_home
from emjs_core.execution.simulator.stepping import advance
from emjs_core.execution.simulator.world import Draw, at_the_start, world_of
from emjs_core.execution.timings import Timings
from emjs_core.execution.traffic import Traffic, whole_slots
from emjs_core.model.arrays import NEVER, PROCESSING, Records
from emjs_core.model.checker import Operation
from emjs_core.model.codec import Codec
from emjs_core.model.job_table import rows_of, times_on
from emjs_core.model.schedule import Assignment, Schedule, Transfer

KINDS = ("uplink", "server", "downlink")
_OPERATIONS = (*KINDS, None)
_EVENTS = ("began", "ended", "on_time", "local", "missed")
_INSTANCE = struct.Struct("d13i4x")
_EVENT = struct.Struct("5i")
_new = tuple.__new__  # Skips a named tuple's Python constructor.


class SimulationRun:
    """A course plays decisions on one draw of the traffic, whose predictions are `planned`."""

    def __init__(
        self, traffic: Traffic, codec: Codec, planned: Timings, draw: Draw, start: Start
    ) -> None:
        self.traffic = traffic
        self.codec = codec
        self.faults = draw.faults
        self.world = world_of(codec, planned, draw, start)
        self.progress = at_the_start(self.world)
        self._advance = with_leading(advance, (self.world, self.progress), (0, 0, True))
        self._jobs = rows_of(traffic.jobset.jobs)
        self._ids = list(traffic.places)
        self._machines = [*codec.machine_ids, None]
        # Plain views of the arrays, since NumPy's own indexing would cost more than the kernel.
        self._clock = self.progress.clock.view(np.int32).data
        self._entries = self.progress.decided.data
        self._plan = self.progress.plan.view(np.uint8).data
        self._events = self.progress.events.view(np.uint8).data
        self.radio_mj = self.progress.jobs["radio_mj"]
        self._decided: dict[int, None] = {}
        self._told = 0

    def decide(self, decision: Assignment | Withdrawal) -> str | None:
        """Enter a decision, or return why it cannot even be tried."""
        at = self.traffic.places[decision.job]
        self._decided[at] = None
        if isinstance(decision, Withdrawal):
            self.progress.plan["saving_mj"][at] = 0.0
            return None
        server, units, _ = decision.process
        if units not in times_on(self._jobs[at], server):
            return f"has no option of {units} units on {server!r}"
        try:
            _INSTANCE.pack_into(self._plan, at * _INSTANCE.size, *self.codec.instance(at, decision))
        except KeyError as error:
            return f"uses the access point {error}, which is not in the jobset"
        except struct.error as error:
            return f"is not assigned in whole slots ({error})"
        return None

    def advance(self, until: int) -> tuple[int, list[Event]]:
        """Go on to the next slot with news, or to `until`. Return that slot, and the news."""
        for place, at in enumerate(self._decided):
            self._entries[place] = at
        count = self._advance(len(self._decided), until, True)
        self._decided.clear()
        news = _EVENT.iter_unpack(self._events[self._told * _EVENT.size : count * _EVENT.size])
        self._told = count
        ids = self._ids
        machines = self._machines
        return self._clock[0], [
            _new(Event, (_EVENTS[kind], slot, ids[job], _OPERATIONS[operation], machines[machine]))
            for kind, slot, job, operation, machine in news
        ]

    def play(self, plan: Records) -> None:
        """Play a fixed plan, with an instance for each job, from the first slot to the last."""
        self.progress.plan[:] = plan
        offloaded = np.flatnonzero(plan["saving_mj"])
        offloaded = offloaded[np.argsort(plan["upload_start"][offloaded], kind="stable")]
        self.progress.decided[: len(offloaded)] = offloaded
        self._advance(len(offloaded), NEVER, False)

    def begun(self, job: str) -> int:
        """Return how many of a job's operations have begun."""
        return int(self.progress.jobs["begun"][self.traffic.places[job]])

    def is_finished(self, job: str) -> bool:
        """Return whether an offloaded job has its outcome."""
        return bool(self.progress.jobs["finished"][self.traffic.places[job]])

    def service(self) -> tuple[Service, float]:
        """Return, once the course is over, its service and the energy that it saved."""
        traffic = self.traffic
        timed = self.world.actual.jobs
        service = all_at_home(traffic, 1, whole_slots(timed["local_ms"], traffic.jobset.slot_ms))
        jobs = self.progress.jobs
        offloaded = jobs["finished"] > 0
        served = offloaded & (jobs["fate"] == SERVED)
        service.fates[0, offloaded] = jobs["fate"][offloaded]
        service.latency[0, served] = 0
        service.latency[0] += offloaded * (jobs["ready"] - traffic.release)
        runs = self.progress.operations[PROCESSING::3][jobs["begun"] > PROCESSING]
        slots = np.maximum(0, np.minimum(runs["end"], traffic.duration_slots + 1) - runs["start"])
        servers = runs["machine"] - len(self.codec.mec.rate_mb_s)
        np.add.at(service.unit_slots[0], servers, runs["units"] * slots)
        saved_mj = served * timed["local_ms"] * timed["local_w"] - jobs["radio_mj"]
        return service, float(saved_mj.sum())

    def execution(self) -> Execution:
        """Return, once the course is over, all that happened."""
        service, energy_mj = self.service()
        return execution_of(self.traffic, service, np.array([energy_mj]), self.operations())

    def operations(self) -> tuple[Operation, ...]:
        """Return each operation that began, in the slots that it took."""
        ran = self.progress.operations[self.progress.operations["end"] > 0]
        facts = ran[["job", "kind", "machine", "units", "start", "end"]].tolist()
        ids = self._ids
        return tuple(
            Operation(ids[job], KINDS[kind], self.codec.machine_ids[machine], units, start, end - 1)
            for job, kind, machine, units, start, end in facts
        )

    def as_ran(self, schedule: Schedule) -> Schedule:
        """Return the assignments of the jobs that were on time, at their real rings and starts."""
        fates = self.progress.jobs["fate"].tolist()
        rings = self.progress.operations["ring"].tolist()
        starts = self.progress.operations["start"].tolist()
        return tuple(
            Assignment(
                job,
                Transfer(upload.ap, rings[3 * at], starts[3 * at]),
                process._replace(start=starts[3 * at + 1]),
                Transfer(download.ap, rings[3 * at + 2], starts[3 * at + 2]),
            )
            for job, upload, process, download in schedule
            if fates[at := self.traffic.places[job]] == SERVED
        )
