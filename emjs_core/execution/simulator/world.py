"""The simulator's kernels read a `World`, which is fixed, and change a `Progress`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.execution.noise import Start
from emjs_core.execution.timings import Timings
from emjs_core.execution.vectorized.queues import operation_type
from emjs_core.model.arrays import INSTANCE, Floats, Records, record_type
from emjs_core.model.codec import Codec
from emjs_core.model.fault import Fault

NOTHING_DUE = 2**62
FAULT = record_type("slowdown", "machine first end")
JOB_STATE = record_type("radio_mj", "queued begun running ready fate finished")
"""`ready` is the slot from which a job's next operation can start, or that of its outcome."""
OPERATION = operation_type("planned_start ahead behind start end")
"""An operation that has not begun is linked to those `ahead` of it and `behind` it in its queue."""
MACHINE = record_type("", "first last in_use first_fault end_fault")
EVENT = record_type("", "kind slot job operation machine")
BEGAN, ENDED, ON_TIME, LOCAL, MISSED = range(5)
CLOCK = record_type("", "now events")


class Draw(NamedTuple):
    """A draw is what really happens: the actual jobs, their luck, and the faults."""

    actual: Timings
    factors: Floats
    """They scale the actual jobs, by job and operation."""
    faults: Sequence[Fault] = ()


class World(NamedTuple):
    """The world holds one draw, and the rule by which operations start."""

    planned: Timings
    actual: Timings
    factors: Floats
    faults: Records
    gated: bool
    """Operations wait for their planned start."""
    overtaking: bool
    """A link passes over what cannot start now."""


class Progress(NamedTuple):
    """The progress is all that has happened so far. Operation `3 * job + kind` is a job's."""

    plan: Records
    decided: NDArray[np.int32]
    """These jobs' entries in `plan` have changed since the last step."""
    jobs: Records
    operations: Records
    machines: Records
    agenda: NDArray[np.int64]
    """This is a tournament tree. Its leaves say when each job, and then each machine, is due."""
    events: Records
    clock: Records


def world_of(codec: Codec, planned: Timings, draw: Draw, start: Start) -> World:
    """Return the world of one draw."""
    mec = planned.mec
    links = len(mec.rate_mb_s)
    rows = [
        (each.slowdown, links + codec.server_index[each.server], *each.slots(mec.slot_ms))
        for each in draw.faults
    ]
    faults = np.array(sorted(rows, key=lambda row: row[1]), FAULT)
    factors = np.ascontiguousarray(draw.factors)
    return World(planned, draw.actual, factors, faults, start == "planned", start == "ready")


def at_the_start(world: World) -> Progress:
    """Return the progress before the first slot."""
    count = len(world.planned.jobs)
    machines = np.zeros(len(world.planned.mec.capacity), MACHINE)
    machines["first"] = machines["last"] = -1
    edges = np.searchsorted(world.faults["machine"], np.arange(len(machines) + 1))
    machines["first_fault"] = edges[:-1]
    machines["end_fault"] = edges[1:]
    jobs = np.zeros(count, JOB_STATE)
    jobs["ready"] = world.planned.jobs["release"]
    return Progress(
        plan=np.zeros(count, INSTANCE),
        decided=np.zeros(count, np.int32),
        jobs=jobs,
        operations=np.zeros(3 * count, OPERATION),
        machines=machines,
        agenda=np.full(2 * (count + len(machines) + 1), NOTHING_DUE),
        events=np.zeros(7 * count, EVENT),
        clock=np.zeros(1, CLOCK),
    )
