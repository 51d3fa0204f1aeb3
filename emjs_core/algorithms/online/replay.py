"""The simulator hands an online algorithm its jobs and, if it reacts, tells it what happens."""

from typing import NamedTuple

from emjs_core.algorithms.online.interface import OnlineAlgorithm, reacts
from emjs_core.execution.events import Decision
from emjs_core.execution.simulator.simulation_run import SimulationRun
from emjs_core.execution.simulator.simulator import Simulator
from emjs_core.model.jobset import Jobset
from emjs_core.model.schedule import Schedule
from emjs_core.support import clock
from emjs_core.support.progress import report

REPORT_EVERY = 16
"""Progress is reported after this many slots."""


class OnlineRun(NamedTuple):
    """An online run gives the final schedule, and the time taken at each call."""

    schedule: Schedule
    decision_s: tuple[float, ...]
    failed: int = 0
    """This many offloaded jobs failed even with no noise, and are not in the schedule."""


def replay(
    jobset: Jobset,
    algorithm: OnlineAlgorithm,
    simulation: SimulationRun | None = None,
    detect_ms: float = 0.0,
) -> OnlineRun:
    """Hand every job to an algorithm that has been started. To react, it needs a `simulation`."""
    listens = reacts(type(algorithm))
    simulator = Simulator(jobset, final=not (algorithm.replans or listens))
    decision_s = []
    next_report = 0
    moment = simulator.reset(simulation, detect_ms)
    while moment:
        now, jobs, events, woken = moment
        decisions: list[Decision] = []
        if listens and (events or woken):
            asked = clock.now()
            decisions += algorithm.react(now, events) or ()
            decision_s.append(clock.now() - asked)
        if jobs:
            asked = clock.now()
            decisions += algorithm.release(now, jobs) or ()
            decision_s.append(clock.now() - asked)
        moment = simulator.step(decisions)
        if now >= next_report:
            report("deciding", min(1.0, now / simulator.horizon))
            next_report = now + REPORT_EVERY
    return OnlineRun(simulator.schedule, tuple(decision_s))
