"""An episode takes one draw a request at a time, for whoever chooses the actions from outside."""

from copy import deepcopy
from typing import Any, Self

from emjs_core.algorithms.online.observation import CANDIDATE_FEATURES, JOB_FEATURES, LARGEST
from emjs_core.algorithms.online.policy import Mask, Observation, Observer, actions_on
from emjs_core.algorithms.prices.public import PublicPrices
from emjs_core.execution.events import OUTCOMES, Decision, Event, Moment
from emjs_core.execution.simulator.simulation_run import SimulationRun
from emjs_core.execution.simulator.simulator import Simulator
from emjs_core.model.jobset import Jobset

__all__ = [
    "CANDIDATE_FEATURES",
    "JOB_FEATURES",
    "LARGEST",
    "Episode",
    "Mask",
    "Observation",
    "actions_on",
]


class Episode:
    """An episode shows the requests of `seen` in the same order and state as a `Policy` sees them.

    It can be pickled or deeply copied between any two steps.

    Attributes
    ----------
    shown
        The observation and mask of the request that waits for an action; after the last, `None`.
    """

    def __init__(
        self,
        seen: Jobset,
        simulation: SimulationRun,
        detect_ms: float,
        prices: PublicPrices | None,
        mode_count: int = 1,
    ) -> None:
        self.simulation = simulation
        self.shown: tuple[Observation, Mask] | None = None
        self._observer = Observer(seen.network, prices, mode_count)
        self._simulator = Simulator(seen)
        self._waiting: list[str] = []  # A stack of jobs' ids, with the one shown at the end.
        self._decisions: list[Decision] = []
        self._steps = 0
        self._decided_in: dict[str | None, int] = {}
        self._run_to_next_request(self._simulator.reset(simulation, detect_ms))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Share what no step changes, since a tree search makes many copies."""
        for fixed in (self._simulator.seen, self.simulation.traffic, self.simulation.inputs):
            memo[id(fixed)] = fixed
        copy = object.__new__(type(self))
        vars(copy).update(deepcopy(vars(self), memo))
        return copy

    def step(self, action: Any) -> list[tuple[int, Event]]:
        """Take an action on the request shown, and return the outcomes until the next request.

        Each comes with how many steps ago its job was decided on.
        """
        assignment = self._observer.decide(self._simulator.open_job(self._waiting[-1]), action)
        self._waiting.pop()
        self._steps += 1
        if assignment:
            self._decided_in[assignment.job] = self._steps
            self._decisions.append(assignment)
        if self._waiting:
            job = self._simulator.open_job(self._waiting[-1])
            self.shown = self._observer.observe(self._simulator.now, job)
            return []
        decisions, self._decisions = self._decisions, []
        outcomes = self._run_to_next_request(self._simulator.step(decisions))
        return [(self._steps - self._decided_in.pop(each.job), each) for each in outcomes]

    def _run_to_next_request(self, moment: Moment | None) -> list[Event]:
        outcomes = []
        while moment:
            now, jobs, events, _ = moment
            self._observer.tracker.collect(now, events)
            outcomes += [event for event in events if event.kind in OUTCOMES]
            if jobs:
                self._waiting = [job.id for job in reversed(jobs)]
                self.shown = self._observer.observe(now, jobs[0])
                return outcomes
            moment = self._simulator.step(())
        self.shown = None
        return outcomes
