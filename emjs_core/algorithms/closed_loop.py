"""An algorithm that reacts runs inside an execution, once with no noise and again in each draw."""

from emjs_core.algorithms.online.interface import OnlineAlgorithm, reacts
from emjs_core.algorithms.online.replay import OnlineRun, replay
from emjs_core.execution.executor import Executor
from emjs_core.execution.noise import Noise, Start
from emjs_core.model.checker import check
from emjs_core.model.jobset import Jobset
from emjs_core.model.objective import Objective
from emjs_core.support.errors import require


def start_rule_of(kind: type, asked: Start) -> Start:
    """Return the start rule that a class of algorithm gets, when the user has `asked` for this one.

    `early` waits for jobs that an online algorithm cannot know of. If one replans without reacting,
    `ready` could start an operation before the decision that put it there.
    """
    if not issubclass(kind, OnlineAlgorithm):
        return asked
    if reacts(kind) and kind.start_rule:
        rule = kind.start_rule
        cause = f"{kind.__name__}.start_rule should be 'ready', 'planned' or None, not {rule!r}."
        require(rule in ("ready", "planned"), cause)
        return rule
    return asked if asked == "ready" and (reacts(kind) or not kind.replans) else "planned"


def undisturbed(
    algorithm: OnlineAlgorithm, seen: Jobset, true_jobset: Jobset, objective: Objective
) -> OnlineRun:
    """Return a started algorithm's run with no noise, and a schedule for the checker.

    Under the start rule `ready`, its starts only order the queues. The schedule is then what
    really happened to the jobs that were on time.
    """
    if not reacts(type(algorithm)):
        return replay(seen, algorithm)
    start = start_rule_of(type(algorithm), "planned")
    simulation = Executor(true_jobset).new_simulation(Noise(), start, seed=0, draw=0)
    run = replay(seen, algorithm, simulation)
    if start == "planned":
        return run
    realized = simulation.realized_schedule(run.schedule)
    broken = check(true_jobset, realized, objective=objective).violations
    at_a_loss = {each.job for each in broken if each.rule == "no-saving"}  # It took a slower ring.
    schedule = tuple(each for each in realized if each.job not in at_a_loss)
    return run._replace(schedule=schedule, failed=len(run.schedule) - len(schedule))
