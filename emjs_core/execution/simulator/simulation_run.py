"""A `SimulationRun` translates between the ids that algorithms use and the kernels' arrays."""

import struct
from typing import Any

import numpy as np

from emjs_core.compiled.jit import with_leading
from emjs_core.execution.events import Event, Withdrawal
from emjs_core.execution.noise import Start
from emjs_core.execution.operations import OPERATION_KINDS, OPERATIONS_PER_JOB
from emjs_core.execution.outcome import Execution, execution_of
from emjs_core.execution.service import SERVED, Service, all_local
from emjs_core.execution.simulator.state import EVENT_KINDS, Draw, initial_state, run_inputs
from emjs_core.execution.simulator.stepping import advance
from emjs_core.execution.timings import Timings
from emjs_core.execution.traffic import Traffic, whole_slots
from emjs_core.model.arrays import DOWNLOAD, NEVER, PROCESSING, UPLOAD, Records
from emjs_core.model.checker import Operation
from emjs_core.model.codec import Codec
from emjs_core.model.job_table import in_mode, rows_of, times_on
from emjs_core.model.jobset import table_of
from emjs_core.model.schedule import Assignment, Schedule, Transfer
from emjs_core.support.errors import InputError

_INSTANCE_BYTES = struct.Struct("d14i")
"""The layout of an `INSTANCE` record: a float and 14 integers."""
_EVENT_BYTES = struct.Struct("5i")
"""The layout of an `EVENT` record."""
_KIND_OR_NONE = (*OPERATION_KINDS, None)
"""The kernels' index `NONE` is -1, and so picks the last entry."""
_BOUND = {"radio_mj", "_advance", "_jobs", "_now_view", "_changed_view", "_plan_view", "_log_view"}
"""These attributes of a run point into its arrays, so a copy makes its own."""
_new_tuple = tuple.__new__  # It skips a named tuple's slow Python constructor.


class SimulationRun:
    """A simulation run plays an algorithm's decisions on one draw of noise and faults.

    Either `play` a fixed plan, or call `decide` and `advance` in turn. Then read the results.

    Parameters
    ----------
    traffic
        The jobs, with the index of each job's id in `places`.
    codec
        The translator between machines' ids and their indices.
    planned
        The jobs' sizes, times and windows as they were predicted.
    draw
        What really happens.
    start
        The start rule.

    Attributes
    ----------
    radio_mj
        The energy that each job's transfers have cost so far.
    """

    def __init__(
        self, traffic: Traffic, codec: Codec, planned: Timings, draw: Draw, start: Start
    ) -> None:
        self.traffic = traffic
        self.codec = codec
        self.faults = draw.faults
        self.inputs = run_inputs(codec, planned, draw, start)
        self.state = initial_state(self.inputs)
        self._job_ids = list(traffic.places)
        self._machine_or_none = [*codec.machine_ids, None]
        self._changed_jobs: dict[int, None] = {}  # This is a set that keeps its order.
        self._events_reported = 0
        self._bind()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _BOUND}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()

    def _bind(self) -> None:
        """Set the attributes in `_BOUND`."""
        self.radio_mj = self.state.jobs["radio_mj"]
        self._advance = with_leading(advance, (self.inputs, self.state), like=(0, 0, True))
        self._jobs = rows_of(self.traffic.jobset.jobs)
        # These are plain memory views, since NumPy's indexing would cost more than the kernel.
        self._now_view = self.state.clock["now"].data
        self._changed_view = self.state.changed_jobs.data
        self._plan_view = self.state.plan.view(np.uint8).data
        self._log_view = self.state.event_log.view(np.uint8).data

    def decide(self, decision: Assignment | Withdrawal) -> str | None:
        """Enter a decision for the next `advance`. If it is malformed, return what is wrong."""
        job = self.traffic.places[decision.job]
        self._changed_jobs[job] = None
        if isinstance(decision, Withdrawal):
            self.state.plan["saving_mj"][job] = 0.0  # The kernels read this as "not offloaded".
            return None
        server, units, _ = decision.process
        own = self._jobs[job]
        try:
            times = times_on(own if decision.mode is None else in_mode(own, decision.mode), server)
        except InputError as error:
            return f"is assigned in an {error}"
        if units not in times:
            return f"has no option of {units} units on {server!r}"
        try:
            instance = self.codec.instance(job, own, decision)
            _INSTANCE_BYTES.pack_into(self._plan_view, job * _INSTANCE_BYTES.size, *instance)
        except KeyError as error:
            return f"uses the access point {error}, which is not in the jobset"
        except struct.error as error:
            return f"is not assigned in whole slots ({error})"
        return None

    def advance(self, until: int) -> tuple[int, list[Event]]:
        """Simulate until there are events, or to the slot `until`. Return the slot and events."""
        for position, job in enumerate(self._changed_jobs):
            self._changed_view[position] = job
        logged = self._advance(len(self._changed_jobs), until, True)
        self._changed_jobs.clear()

        size = _EVENT_BYTES.size
        rows = _EVENT_BYTES.iter_unpack(
            self._log_view[self._events_reported * size : logged * size]
        )
        self._events_reported = logged
        jobs = self._job_ids
        machines = self._machine_or_none
        events = []
        for kind, slot, job, operation, machine in rows:
            fields = EVENT_KINDS[kind], slot, jobs[job], _KIND_OR_NONE[operation], machines[machine]
            events.append(_new_tuple(Event, fields))
        return self._now_view[0], events

    def play(self, plan: Records) -> None:
        """Play a fixed plan, with an instance for each job, from the first slot to the last."""
        self.state.plan[:] = plan
        offloaded = np.flatnonzero(plan["saving_mj"])
        offloaded = offloaded[np.argsort(plan["upload_start"][offloaded], kind="stable")]
        self.state.changed_jobs[: len(offloaded)] = offloaded
        self._advance(len(offloaded), NEVER, False)

    def operations_begun(self, job: str) -> int:
        """Return how many of a job's operations have begun."""
        return int(self.state.jobs["begun"][self.traffic.places[job]])

    def weight(self, job: int) -> float:
        """Return what serving the job with this index is worth, in its planned mode."""
        table = table_of(self.traffic.jobset)
        return float(table.mode_weights[table.by_mode.first[job] + self.state.plan["mode"][job]])

    def is_finished(self, job: str) -> bool:
        """Return whether an offloaded job has its outcome."""
        return bool(self.state.jobs["finished"][self.traffic.places[job]])

    def service(self) -> tuple[Service, float]:
        """Return, once the run is over, what became of each job, and the energy saved in all."""
        traffic = self.traffic
        actual = self.inputs.actual.jobs
        jobs = self.state.jobs
        offloaded = jobs["finished"] > 0
        served = offloaded & (jobs["fate"] == SERVED)

        service = all_local(traffic, 1, whole_slots(actual["local_ms"], traffic.jobset.slot_ms))
        service.fates[0, offloaded] = jobs["fate"][offloaded]
        # A latency is the time until the outcome, and then a local run unless the job was served.
        # `all_local` has filled in the local run, and `ready` now holds the slot of the outcome.
        service.latency[0, served] = 0
        service.latency[0] += np.where(offloaded, jobs["ready"] - traffic.release, 0)

        processings = self.state.operations[PROCESSING::OPERATIONS_PER_JOB]
        processings = processings[jobs["begun"] > PROCESSING]
        ends = np.minimum(processings["end"], traffic.duration_slots + 1)
        slots = np.maximum(0, ends - processings["start"])
        servers = processings["machine"] - len(self.codec.mec.rate_mb_s)
        np.add.at(service.unit_slots[0], servers, processings["units"] * slots)

        saved_mj = np.where(served, actual["local_ms"] * actual["local_w"], 0.0) - jobs["radio_mj"]
        if service.mode.size:
            service.mode[0] = self.state.plan["mode"]
        if traffic.detailed:
            machines = self.state.operations[PROCESSING::OPERATIONS_PER_JOB]["machine"]
            service.server[0, offloaded] = machines[offloaded] - len(self.codec.mec.rate_mb_s)
            service.saving_mj[0] = saved_mj
        return service, float(saved_mj.sum())

    def execution(self) -> Execution:
        """Return, once the run is over, all that happened."""
        service, energy_mj = self.service()
        return execution_of(self.traffic, service, np.array([energy_mj]), self.operations())

    def operations(self) -> tuple[Operation, ...]:
        """Return each operation that began, in the slots that it took."""
        begun = self.state.operations[self.state.operations["end"] > 0]
        rows = begun[["job", "kind", "machine", "units", "start", "end"]].tolist()
        jobs = self._job_ids
        machines = self.codec.machine_ids
        return tuple(
            Operation(jobs[job], OPERATION_KINDS[kind], machines[machine], units, start, end - 1)
            for job, kind, machine, units, start, end in rows
        )

    def realized_schedule(self, schedule: Schedule) -> Schedule:
        """Return the assignments of the jobs that were on time, at their real rings and starts."""
        fates = self.state.jobs["fate"].tolist()
        rings = self.state.operations["ring"].tolist()
        starts = self.state.operations["start"].tolist()
        realized = []
        for assignment in schedule:
            job_id, upload, process, download = assignment
            job = self.traffic.places[job_id]
            if fates[job] == SERVED:
                first = OPERATIONS_PER_JOB * job
                upload = Transfer(upload.ap, rings[first + UPLOAD], starts[first + UPLOAD])
                process = process._replace(start=starts[first + PROCESSING])
                download = Transfer(download.ap, rings[first + DOWNLOAD], starts[first + DOWNLOAD])
                realized.append(Assignment(job_id, upload, process, download, assignment.mode))
        return tuple(realized)
