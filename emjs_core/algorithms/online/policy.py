"""A policy maps observations to actions. It sees the same in the environment as in a sweep."""

import operator
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from emjs_core.algorithms.online.adaptive.tracker import JobTracker
from emjs_core.algorithms.online.forecast import Tuning, forecast_for
from emjs_core.algorithms.online.interface import OnlineAlgorithm
from emjs_core.algorithms.online.observation import LARGEST, LOCAL_TIME, commit, observe
from emjs_core.algorithms.prices.public import PublicPrices, from_public
from emjs_core.algorithms.timetable import Timetable
from emjs_core.compiled.jit import with_leading
from emjs_core.execution.events import Decision, Event
from emjs_core.execution.noise import Start
from emjs_core.model.arrays import INSTANCE
from emjs_core.model.jobset import Job
from emjs_core.model.network import Network
from emjs_core.model.schedule import Assignment
from emjs_core.support.errors import InputError

Observation = NDArray[np.float32]
Mask = NDArray[np.bool_]
_AS_LEARNED = Tuning(ramp=1e-9, floor=0.0, step=1.5, memory=1.0)
"""A policy is shown the prices as they are, and must learn for itself how to weigh them."""


def actions_on(network: Network, mode_count: int = 1) -> list[tuple[Any, ...] | None]:
    """Return what each action means: `None` to run locally, or a server's id and its units.

    Where jobs have several modes, each action also has the number of one, from 0.
    """
    allocations = [
        (server.id, units) for server in network.servers for units in sorted(server.options)
    ]
    if mode_count == 1:
        return [None, *allocations]
    return [None, *((*each, mode) for mode in range(mode_count) for each in allocations)]


class Observer:
    """An observer shows each request of one run as an observation, and carries out an action."""

    def __init__(self, network: Network, prices: PublicPrices | None, mode_count: int) -> None:
        self._mode_count = mode_count
        timetable = Timetable(network)
        self.codec = codec = timetable.codec
        self.tracker = JobTracker(timetable)
        learned = None if prices is None else from_public(prices)
        self._forecast = forecast_for(learned, len(timetable.load), _AS_LEARNED)
        rows = [(-1, -1, 0)]  # The first action runs the job locally.
        for mode in range(mode_count):
            for server, units in filter(None, actions_on(network)):
                rows.append((mode, codec.server_machine(server), units))
        self._actions = np.array(rows, np.int32)
        self._candidates = np.zeros(len(rows), INSTANCE)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the kernels, which are bound to this observer's arrays."""
        return vars(self) | {"_observe": None, "_commit": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind_kernels()

    def observe(self, now: int, job: Job) -> tuple[Observation, Mask]:
        """Return what a policy sees of a job that is released now, and which actions fit."""
        if len(job.modes) >= self._mode_count:
            raise InputError(
                f"job {job.id!r} has more modes than the {self._mode_count} of the actions."
            )
        tracker = self.tracker
        arrays_replaced = tracker.make_room(job.deadline, 1)
        if arrays_replaced:
            self._bind_kernels()
        packed = self.codec.pack([job])
        observation, mask = self._observe(packed, tracker.take_events(), now, tracker.last_deadline)
        local_time = job.local_ms / self.codec.mec.slot_ms / (job.deadline + 1 - now)
        observation[LOCAL_TIME] = min(local_time, LARGEST)
        self._shown = now, packed, mask.tobytes()
        return observation, mask

    def decide(self, job: Job, action: Any) -> Assignment | None:
        """Carry out an action on the job last observed. One that does not fit runs it locally."""
        now, packed, fits = self._shown
        action = operator.index(action)
        if not 0 <= action < len(fits):
            raise ValueError(f"an action should be from 0 to {len(fits) - 1}, not {action}.")
        if not (action and fits[action]):
            return None
        self._commit(packed, action, now)
        self.tracker.register(job.id)
        return self.codec.assignments([job], self._candidates[action : action + 1])[0]

    def _bind_kernels(self) -> None:
        mec = self.codec.mec
        prediction = self.tracker.prediction
        prices = self.tracker.price_sums, self._forecast
        arrays = mec, prediction, *prices, self._actions, self._candidates
        self._observe = with_leading(observe, arrays, like=(b"", b"", 0, 0))
        self._commit = with_leading(
            commit, (mec, prediction.active, self._candidates), like=(b"", 0, 0)
        )


class Policy(OnlineAlgorithm):
    """A policy chooses an action for each request, as in the environment of `sweep.make_env`.

    It reacts, under the start rule `ready`. In an algorithm's file, any class with `act` is one.
    """

    uses_prices: ClassVar[bool] = True
    start_rule: ClassVar[Start | None] = "ready"
    mode_count = 0
    """The actions are for this many modes. With 0, they are for the most that any job has."""

    def start(self, network: Network, seed: int = 0, prices: PublicPrices | None = None) -> None:
        """Begin a run."""
        super().start(network, seed, prices)
        self._observer = Observer(network, prices, self.mode_count or 1)

    @abstractmethod
    def act(self, observation: Observation, mask: Mask) -> int:
        """Return an action. `mask` says which of them fit."""

    def react(self, now: int, events: Sequence[Event]) -> Sequence[Decision]:
        """Keep the events for the next observation."""
        self._observer.tracker.collect(now, events)
        return ()

    def release(self, now: int, jobs: Sequence[Job]) -> Iterator[Decision]:
        """Ask for an action on each job in turn."""
        for job in jobs:
            observation, mask = self._observer.observe(now, job)
            assignment = self._observer.decide(job, self.act(observation, mask))
            if assignment:
                yield assignment
