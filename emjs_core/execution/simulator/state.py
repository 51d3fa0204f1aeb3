"""The simulator's kernels read `RunInputs`, which are fixed, and change a `RunState`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.compiled.jit import inline_kernel
from emjs_core.execution.noise import Start
from emjs_core.execution.operations import OPERATIONS_PER_JOB, operation_type
from emjs_core.execution.simulator.event_queue import EventQueue, empty_event_queue
from emjs_core.execution.timings import Timings
from emjs_core.model.arrays import INSTANCE, Floats, Records, record_type
from emjs_core.model.codec import Codec
from emjs_core.model.fault import Fault

NONE = -1
"""An index field holds this value when it points to nothing, as at the end of a queue."""

PLANNED, EARLY, READY = range(3)
_START_RULES = {"planned": PLANNED, "early": EARLY, "ready": READY}

FAULT = record_type("slowdown", "machine first end")
"""A server is `slowdown` times slower from slot `first` until before `end`. Infinity means down."""

JOB_STATE = record_type("radio_mj", "queued begun running ready fate finished")
"""How far one job has come.

radio_mj
    The energy that its transfers have cost so far.
queued
    Whether it is offloaded and under way, with its remaining operations in their queues.
begun
    How many of its operations have begun. The kinds `UPLOAD`, `PROCESSING` and `DOWNLOAD` are 0, 1
    and 2, so the count is also the kind of the next operation.
running
    Whether the last operation that began is still running.
ready
    The slot from which its next operation can start. Once it is finished, the slot of its outcome.
fate
    An index into `service.FATES`. It is `SERVED` unless an operation is or will be cut short.
finished
    Whether it has its outcome.
"""

OPERATION = operation_type("planned_start ahead behind start end")
"""One operation, with the fields that `operation_type` describes, and these.

planned_start
    The start that its assignment names, which orders its machine's queue.
ahead, behind
    While it waits, the indices of its two neighbours in that queue, or `NONE`.
start, end
    Once it has begun, its first slot and the first slot after it. Before that, 0.
"""

MACHINE = record_type("", "head tail in_use first_fault end_fault")
"""One link or server.

head, tail
    The indices of the first and the last operation in its queue, or `NONE`.
in_use
    The units that its running operations hold. A link has one unit.
first_fault, end_fault
    Its own range of `RunInputs.faults`.
"""

EVENT = record_type("", "kind slot job operation machine")
"""An `events.Event` in numbers. An outcome has `NONE` for its operation and machine."""
EVENT_KINDS = ("began", "ended", "on_time", "local", "missed")
BEGAN, ENDED, ON_TIME, LOCAL, MISSED = range(len(EVENT_KINDS))
EVENTS_PER_JOB = 2 * OPERATIONS_PER_JOB + 1
"""At most, each operation begins and ends, and then the job has an outcome."""

CLOCK = record_type("", "now logged")
"""The current slot, and the number of events in the log."""


class Draw(NamedTuple):
    """A draw is what really happens, as opposed to what was predicted."""

    actual: Timings
    """The jobs' sizes, times and windows, before `factors` scale them."""
    factors: Floats
    """The noise: a factor on each size or processing time, by job and kind of operation."""
    faults: Sequence[Fault] = ()


class RunInputs(NamedTuple):
    """These are the inputs of one run: the predictions, a `Draw`, and the start rule."""

    planned: Timings
    actual: Timings
    factors: Floats
    faults: Records
    """The draw's faults as `FAULT` records, in order of machine."""
    start_rule: int
    """One of `PLANNED`, `EARLY` and `READY`."""


class RunState(NamedTuple):
    """The state is everything that changes during a run."""

    plan: Records
    """Each job's latest assignment, as an `INSTANCE`. A saving of 0 means that it runs locally."""
    changed_jobs: NDArray[np.int32]
    """The caller lists here the jobs whose `plan` it has changed since the last `advance`."""
    jobs: Records
    """A `JOB_STATE` for each job."""
    operations: Records
    """An `OPERATION` for each job and kind, at its `operation_index`."""
    machines: Records
    """A `MACHINE` for each link and server."""
    event_queue: EventQueue
    """What is due in the future."""
    event_log: Records
    """An `EVENT` for everything that has happened, in order."""
    clock: Records
    """One `CLOCK`. It is in an array so that kernels can change it."""


@inline_kernel
def operation_index(job: int, kind: int) -> int:
    """Return where a job's upload, processing or download is in `RunState.operations`."""
    return OPERATIONS_PER_JOB * job + kind


def run_inputs(codec: Codec, planned: Timings, draw: Draw, start: Start) -> RunInputs:
    """Return a draw and a start rule as the kernels read them."""
    rows = []
    for fault in sorted(draw.faults, key=lambda fault: codec.server_index[fault.server]):
        machine = codec.server_machine(fault.server)
        rows.append((fault.slowdown, machine, *fault.slots(planned.mec.slot_ms)))
    factors = np.ascontiguousarray(draw.factors)
    return RunInputs(planned, draw.actual, factors, np.array(rows, FAULT), _START_RULES[start])


def initial_state(inputs: RunInputs) -> RunState:
    """Return the state before the first slot, with no job offloaded."""
    job_count = len(inputs.planned.jobs)
    machines = np.zeros(len(inputs.planned.mec.capacity), MACHINE)
    machines["head"] = machines["tail"] = NONE
    fault_edges = np.searchsorted(inputs.faults["machine"], np.arange(len(machines) + 1))
    machines["first_fault"] = fault_edges[:-1]
    machines["end_fault"] = fault_edges[1:]
    jobs = np.zeros(job_count, JOB_STATE)
    jobs["ready"] = inputs.planned.jobs["release"]
    return RunState(
        plan=np.zeros(job_count, INSTANCE),
        changed_jobs=np.zeros(job_count, np.int32),
        jobs=jobs,
        operations=np.zeros(OPERATIONS_PER_JOB * job_count, OPERATION),
        machines=machines,
        event_queue=empty_event_queue(job_count, len(machines)),
        event_log=np.zeros(EVENTS_PER_JOB * job_count, EVENT),
        clock=np.zeros(1, CLOCK),
    )
