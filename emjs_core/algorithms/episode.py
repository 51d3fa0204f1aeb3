"""An episode takes one draw a request at a time, for whoever chooses the actions from outside."""

from typing import Any

from emjs_core.algorithms.online.observation import CANDIDATE_FEATURES, JOB_FEATURES, LARGEST
from emjs_core.algorithms.online.policy import Mask, Observation, Observer, actions_on
from emjs_core.algorithms.prices.public import PublicPrices
from emjs_core.execution.events import OUTCOMES, Decision, Event, Moment
from emjs_core.execution.simulator.simulation_run import SimulationRun
from emjs_core.execution.simulator.simulator import Simulator
from emjs_core.model.jobset import Job, Jobset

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
        self._waiting: list[Job] = []
        self._decisions: list[Decision] = []
        self._steps = 0
        self._decided_in: dict[str | None, int] = {}
        self._run_to_next_request(self._simulator.reset(simulation, detect_ms))

    def step(self, action: Any) -> list[tuple[int, Event]]:
        """Take an action on the request shown, and return the outcomes until the next request.

        Each comes with how many steps ago its job was decided on.
        """
        assignment = self._observer.decide(action)
        self._steps += 1
        if assignment:
            self._decided_in[assignment.job] = self._steps
            self._decisions.append(assignment)
        if self._waiting:
            self.shown = self._observer.observe(self._simulator.now, self._waiting.pop())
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
                self._waiting = list(reversed(jobs[1:]))
                self.shown = self._observer.observe(now, jobs[0])
                return outcomes
            moment = self._simulator.step(())
        self.shown = None
        return outcomes
