"""The tracker collects the simulator's events for the kernel that predicts each machine's load."""

from array import array
from collections.abc import Iterable

import numpy as np

from emjs_core.algorithms.online.adaptive.active_jobs import (
    CAME_BACK,
    FAILED,
    FAILED_TO_START,
    NEXT_STAGE,
    ON_TIME,
    WENT_DOWN,
    no_active_jobs,
)
from emjs_core.algorithms.online.adaptive.pace import unknown_paces
from emjs_core.algorithms.online.adaptive.predicted_load import PredictedLoad
from emjs_core.algorithms.timetable import Timetable
from emjs_core.execution.events import Event

FIRST_ROOM = 256
"""At first there is room for this many offloaded jobs. It doubles when it runs out."""


class JobTracker:
    """The tracker owns the kernels' arrays, and knows each active job's index in them by its id.

    Attributes
    ----------
    prediction
        The load that the active jobs are expected to cause. Kernels keep it up to date.
    price_sums
        Scratch space for the kernels: each machine's prices, summed from now up to each slot.
    last_deadline
        The latest deadline of any job so far.
    """

    def __init__(self, timetable: Timetable) -> None:
        self._timetable = timetable
        machines = len(timetable.load)
        self.prediction = PredictedLoad(
            timetable.load, no_active_jobs(machines, FIRST_ROOM), unknown_paces(machines)
        )
        self.price_sums = np.zeros((0, 0))
        self.last_deadline = 0
        self._index_of: dict[str | None, int] = {}
        self._registered = 0
        self._event_rows = array("i")

    def collect(self, now: int, events: Iterable[Event]) -> None:
        """Keep the events that are reported now, as the rows that `apply_events` reads."""
        rows = self._event_rows
        for kind, slot, job, operation, machine in events:
            if operation:  # It began or ended.
                rows.extend((NEXT_STAGE, self._index_of[job], slot))
            elif machine:  # A server went down or came back.
                server = self._timetable.codec.server_machine(machine)
                rows.extend((WENT_DOWN if kind == "down" else CAME_BACK, server, slot))
            elif kind == "on_time":
                rows.extend((ON_TIME, self._index_of.pop(job), slot))
            else:
                # The job failed. The simulator starts operations after a slot's decisions, so a
                # failure that is reported a slot late is one of an operation that could not start.
                failure = FAILED if slot == now else FAILED_TO_START
                rows.extend((failure, self._index_of.pop(job), slot))

    def take_events(self) -> bytes:
        """Return the rows collected since the last call, packed for a kernel."""
        packed = self._event_rows.tobytes()
        del self._event_rows[:]
        return packed

    def register(self, job_id: str) -> None:
        """Note the id of the next active job. Register jobs in the order of their admission."""
        self._index_of[job_id] = self._registered
        self._registered += 1

    def make_room(self, deadline: int, job_count: int) -> bool:
        """Make room for more jobs up to a deadline, and return whether any array was replaced."""
        self.last_deadline = max(self.last_deadline, deadline)
        self._timetable.extend_to(self.last_deadline)
        load = self._timetable.load
        active = self.prediction.active
        is_full = self._registered + job_count > len(active.jobs)
        if not is_full and self.price_sums.shape == load.shape:
            return False
        if is_full:
            larger = np.zeros(2 * len(active.jobs) + job_count, active.jobs.dtype)
            larger[: len(active.jobs)] = active.jobs
            active = active._replace(jobs=larger)
        self.prediction = self.prediction._replace(load=load, active=active)
        self.price_sums = np.zeros_like(load)
        return True
