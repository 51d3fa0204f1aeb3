"""These measure what a draw costs in the closed loop, and what the simulator itself costs."""

import statistics
from collections.abc import Iterator
from functools import partial

from benchmarks.simpy_model import SimpyModel
from benchmarks.table import Row, median_time, seconds
from emjs_core import Jobset, create, learn_prices, solve
from emjs_core.algorithms.prices.public import from_public
from emjs_core.algorithms.solving import controller_for, run_algorithm
from emjs_core.execution.executor import Executor
from emjs_core.execution.faults import Faults
from emjs_core.execution.noise import Noise
from emjs_core.execution.simulator.simulation_run import SimulationRun
from emjs_core.execution.simulator.simulator import Simulator
from emjs_core.lp.relaxation import LpSettings
from emjs_core.lp.shared import SharedLps
from emjs_core.model.fault import Fault
from emjs_core.model.schedule import Schedule
from sweep import generate, make_env

NOISE = Noise(processing_cv=0.1, transfer_cv=0.1)


def _traffic(duration_s: int, seed: int = 0) -> Jobset:
    return generate("workload=poisson", f"workload.duration_s={duration_s}", f"seed={seed}")


def adaptive() -> Iterator[Row]:
    """Set a whole draw of `adaptive` beside the time that `priced` takes to decide."""
    prices = from_public(learn_prices((_traffic(1, 100 + n) for n in range(3)), sustained=True))
    for duration_s in (2, 60):
        jobset = _traffic(duration_s)
        controller = controller_for(create("adaptive"), jobset, 0, prices)
        ours = median_time(partial(Executor(jobset).run, controller, NOISE, "ready", 0, range(1)))
        lps = SharedLps(jobset, LpSettings())
        runs = [run_algorithm("priced", create("priced"), lps, 0, prices) for _ in range(3)]
        priced = sorted(run.runtime_s for run in runs)[1]
        work = f"A draw of `adaptive`, {duration_s} s"
        yield Row(work, seconds(ours), f"`priced`, {seconds(priced)}", f"{ours / priced:.2f}")


def simulator() -> Iterator[Row]:
    """Play one schedule in the simulator, whole and step by step, and in SimPy."""
    jobset = _traffic(2)
    schedule = solve(jobset, "priced", slack_ms=8).schedule
    executor = Executor(jobset)
    factors = executor.new_simulation(NOISE, "planned", 0, 0).inputs.factors
    model = SimpyModel(jobset)
    harmless = Faults((Fault(jobset.servers[0].id, 0, 1, 1.0),))  # It rules out the fast path.
    whole = partial(executor.run, schedule, NOISE, "planned", 0, faults=harmless)
    stepped = partial(executor.run, partial(_step_through, jobset, schedule), NOISE, "planned", 0)
    for play in (whole, stepped):
        outcomes = play(range(1)).outcomes
        if {job for job in outcomes if outcomes[job] == "on_time"} != model.served(
            schedule, factors
        ):
            raise AssertionError("the two simulators disagree")
    plain = median_time(partial(model.served, schedule, factors), 5)
    for work, play, draws in (
        ("a fixed plan", whole, 20),
        ("stepped, with every event", stepped, 5),
    ):
        ours = median_time(partial(play, range(draws)), 5) / draws
        times = seconds(ours), f"SimPy, {seconds(plain)}"
        yield Row(f"The simulator, a draw of 2 s: {work}", *times, f"{plain / ours:.1f}")


def _step_through(
    jobset: Jobset, schedule: Schedule, simulation: SimulationRun, detect_ms: float
) -> None:
    """Hand over each assignment at its job's release, as an algorithm that takes no time would."""
    plans = {each.job: each for each in schedule}
    simulator = Simulator(jobset)
    moment = simulator.reset(simulation, detect_ms)
    while moment:
        moment = simulator.step([plans[job.id] for job in moment.jobs if job.id in plans])


def environment() -> Iterator[Row]:
    """Set a step of the environment, with its share of resets, beside a decision of `priced`."""
    jobset = _traffic(2)
    prices = learn_prices((_traffic(1, 100 + n) for n in range(3)), sustained=True)
    env = make_env("workload=poisson", "workload.duration_s=2", "execution=noisy")
    steps = []

    def episode() -> None:
        _, info = env.reset(seed=len(steps))
        steps.append(0)
        done = False
        while not done:
            fitting = info["action_mask"].nonzero()[0]
            _, _, done, _, info = env.step(fitting[steps[-1] * 7 % len(fitting)])
            steps[-1] += 1

    ours = []
    priced = []
    for _ in range(5):
        ours.append(median_time(episode, 1) / steps[-1])
        priced.append(statistics.mean(solve(jobset, "priced", prices=prices).decision_s))
    step, decision = statistics.median(ours), statistics.median(priced)
    times = seconds(step), f"a call of `priced`, {seconds(decision)}"
    yield Row("A step of the environment, resets included", *times, f"{step / decision:.2f}")
