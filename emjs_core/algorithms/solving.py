"""One algorithm is run on one jobset and timed, and its schedule is checked and scored."""

import copy
import inspect
import operator
import random
import re
from collections.abc import Iterable, MutableMapping, MutableSequence, MutableSet
from dataclasses import replace
from typing import Any

import numpy as np

from emjs_core.algorithms.closed_loop import undisturbed
from emjs_core.algorithms.offline.interface import Context, OfflineAlgorithm
from emjs_core.algorithms.online.interface import OnlineAlgorithm, details_of
from emjs_core.algorithms.online.replay import OnlineRun, replay
from emjs_core.algorithms.prices.prices import Prices
from emjs_core.algorithms.prices.public import to_public
from emjs_core.algorithms.registry import Algorithm
from emjs_core.algorithms.result import (
    InfeasibleError,
    InfeasibleScheduleError,
    Result,
    Step,
    WeightSample,
)
from emjs_core.algorithms.seeds import concealed
from emjs_core.execution.executor import Controller
from emjs_core.execution.simulator.simulation_run import SimulationRun
from emjs_core.lp.shared import SharedLps
from emjs_core.model.checker import check
from emjs_core.model.jobset import Jobset, most_modes, with_own_jobs
from emjs_core.model.objective import Objective
from emjs_core.model.schedule import Assignment, Processing, Schedule, Transfer
from emjs_core.support import clock

_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_MUTABLE = (MutableSequence, MutableMapping, MutableSet, np.ndarray, *_GENERATORS)


def run_algorithm(
    name: str,
    algorithm: Algorithm,
    lps: SharedLps,
    seed: int,
    prices: Prices | None = None,
    true_jobset: Jobset | None = None,
    objective: Objective = "energy",
) -> Result:
    """Return the result, or raise `InfeasibleError`.

    `prices` are for an online algorithm. If `lps` holds a copy, `true_jobset` scores.
    """
    jobset = lps.jobset
    true_jobset = true_jobset or jobset
    algorithm, seen, seed = _isolated(algorithm, jobset, seed)
    reported: dict[str, Any]
    if isinstance(algorithm, OfflineAlgorithm):
        context = Context(lps, seen, seed)
        started = context.now()
        schedule = tuple(algorithm.solve(context))
        runtime_s = context.now() - started
        steps = tuple(context.steps)
        samples = tuple(context.samples)
        reported = {"details": context.details, "steps": steps, "samples": samples}
    else:
        start_s = _start(algorithm, seen, seed, prices)
        schedule, decision_s, failed = undisturbed(algorithm, seen, true_jobset, objective)
        runtime_s = start_s + sum(decision_s)
        details = details_of(algorithm) | ({"failed_without_noise": failed} if failed else {})
        reported = {"decision_s": decision_s, "details": details}
    if not _is_built_in(algorithm):
        schedule = _with_plain_types(schedule)
    verdict = check(true_jobset, schedule, objective=objective)
    if not verdict.feasible:
        raise InfeasibleScheduleError(true_jobset, schedule, verdict)
    ends = tuple(each.end for each in verdict.operations if each.kind == "server")
    reported |= {
        "savings_mj": verdict.savings_mj,
        "process_ends": ends,
        "operations": verdict.operations,
        "served_weight": verdict.served_weight,
        "jobset": true_jobset,
    }
    result = Result(name, schedule, verdict.saved_energy_mj, runtime_s, **reported)
    return result if objective == "energy" else _in_weights(result)


def controller_for(
    algorithm: Algorithm, jobset: Jobset, seed: int, prices: Prices | None = None
) -> Controller:
    """Return a controller that runs a fresh copy of an algorithm that reacts in each draw."""

    def control(simulation: SimulationRun, detect_ms: float) -> OnlineRun:
        own, seen, own_seed = _isolated(algorithm, jobset, seed)
        assert isinstance(own, OnlineAlgorithm)
        _start(own, seen, own_seed, prices)
        return replay(seen, own, simulation, detect_ms)

    return control


def _is_built_in(algorithm: Algorithm) -> bool:
    return type(algorithm).__module__.startswith("emjs_core.")


def _isolated(algorithm: Algorithm, jobset: Jobset, seed: int) -> tuple[Algorithm, Jobset, int]:
    """Return one run's own algorithm, jobset and seed, so users' code cannot affect other runs."""
    algorithm = copy.deepcopy(algorithm)
    if _is_built_in(algorithm):
        return algorithm, jobset, seed
    _detach_from_class(algorithm)
    return algorithm, with_own_jobs(jobset), concealed(seed)


def _start(algorithm: OnlineAlgorithm, seen: Jobset, seed: int, prices: Prices | None) -> float:
    """Start an online algorithm, and return how long that took."""
    network = seen.network
    if getattr(algorithm, "mode_count", None) == 0:  # A policy leaves it to the jobs.
        vars(algorithm)["mode_count"] = most_modes(seen)
    started = clock.now()
    algorithm.start(network, seed, to_public(copy.deepcopy(prices)) if prices else None)
    return clock.now() - started


def _in_weights(result: Result) -> Result:
    """Rename what an algorithm reported as millijoules, since those of its copy are weights."""
    details = {
        re.sub(r"(_energy)?_mj$", "_weight", str(key)): value
        for key, value in result.details.items()
    }
    steps = (Step(step.name, step.runtime_s, value_weight=step.value_mj) for step in result.steps)
    samples = (WeightSample(*sample) for sample in result.samples)
    return replace(result, details=details, steps=tuple(steps), samples=tuple(samples))


def _detach_from_class(algorithm: Algorithm) -> None:
    """Copy what the class holds, so that `self.seen.append(...)` does not outlive the run."""
    for name, value in inspect.getmembers_static(type(algorithm)):
        if isinstance(value, _MUTABLE) and not name.startswith("__"):
            vars(algorithm).setdefault(name, copy.deepcopy(value))


def _with_plain_types(schedule: Iterable[Any]) -> Schedule:
    def plain(kind: Any, operation: Any) -> Any:
        machine, amount, start = operation
        return kind(str(machine), operator.index(amount), operator.index(start))

    def plain_assignment(given: Any) -> Assignment:
        job, up, run, down = given
        mode = getattr(given, "mode", None)
        operations = plain(Transfer, up), plain(Processing, run), plain(Transfer, down)
        return Assignment(str(job), *operations, None if mode is None else str(mode))

    try:
        return tuple(map(plain_assignment, schedule))
    except (TypeError, ValueError) as error:
        raise InfeasibleError(f"malformed: not assignments in whole slots ({error})") from None
