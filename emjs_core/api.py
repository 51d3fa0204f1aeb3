"""Users call these functions to solve, execute and bound a jobset."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar, get_args

from emjs_core.algorithms import registry
from emjs_core.algorithms.closed_loop import start_rule_of
from emjs_core.algorithms.margins import Margin, margin_warning
from emjs_core.algorithms.online.interface import OnlineAlgorithm, reacts
from emjs_core.algorithms.planning import Planning
from emjs_core.algorithms.prices.files import read_prices
from emjs_core.algorithms.prices.prices import Prices
from emjs_core.algorithms.prices.public import PublicPrices, from_public
from emjs_core.algorithms.result import InfeasibleScheduleError, Result
from emjs_core.algorithms.solving import controller_for, run_algorithm
from emjs_core.execution.executor import Controller, Executor
from emjs_core.execution.faults import DETECT_MS, DrawnFaults, Faults, checked_faults
from emjs_core.execution.noise import Noise, Start
from emjs_core.execution.outcome import Execution
from emjs_core.lp.relaxation import LpSettings, Relaxation
from emjs_core.lp.restriction import RelaxationName
from emjs_core.lp.shared import SharedLps
from emjs_core.model.checker import check
from emjs_core.model.jobset import Jobset
from emjs_core.model.objective import Objective, with_objective
from emjs_core.model.schedule import Assignment, Schedule
from emjs_core.plugins import classes
from emjs_core.reading.account import Account
from emjs_core.reading.inputs.factors import read_factors
from emjs_core.reading.inputs.faults import outside_run, read_faults
from emjs_core.reading.tables.options import given_options
from emjs_core.support.errors import InputWarning, require
from emjs_core.support.files import PathLike
from emjs_core.support.limits import MAX_DRAWS
from emjs_core.support.validation import validate

T = TypeVar("T")
NO_TRAINING = (
    "training has no effect here: only a sweep has other jobsets to learn prices from, so this "
    "result is not that of a sweep. `emjs show SWEEP --export FOLDER` writes the learned prices, "
    "and prints the command that repeats the row."
)


def solve(
    jobset: Jobset,
    algorithm: PathLike | type[registry.Algorithm] | registry.Algorithm,
    params: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    stretch: float = 0.0,
    slack_ms: float = 0.0,
    objective: Objective = "energy",
    prices: PublicPrices | PathLike | None = None,
) -> Result:
    """Run an algorithm, and check and score its schedule.

    Parameters
    ----------
    algorithm
        A name such as `"lhjs"`, the path of a Python file, or an algorithm's class or object.
    params
        Parameters for an algorithm given by name, path or class.
    seed
        With a trial's seed, the result is that of the sweep, given any prices that it learned.
    stretch, slack_ms
        Plan as if processing took `1 + stretch` times as long and deadlines were that much earlier.
    objective
        Under `"jobs"` each job is worth its weight, and an offload may cost its device energy.
    prices
        For an online algorithm: learned prices, or their file.

    Raises
    ------
    InputError
        If the name or a parameter is wrong.
    InfeasibleError
        If the schedule breaks a rule. The error can `save` and `plot` it.
    """
    require(seed >= 0, "the seed should not be negative.")
    if isinstance(algorithm, str | os.PathLike):
        source = registry.find(os.fspath(algorithm))
        name, algorithm = source.name, classes.configure(source, params or {})
    elif isinstance(algorithm, type):
        name = algorithm.__name__
        algorithm = classes.instantiate(registry.ALGORITHM, algorithm, name, params or {})
    else:
        require(not params, "an algorithm object has its parameters already: give its class.")
        name = type(algorithm).__name__
    given = params or {}
    if (
        getattr(algorithm, "uses_prices", False)
        and given.get("training")
        and not given.get("prices")
        and prices is None
    ):
        warnings.warn(NO_TRAINING, InputWarning, stacklevel=2)
    margin = validate(Margin, {"stretch": stretch, "slack_ms": slack_ms}, "the margin")
    lps = SharedLps(Planning(margin, objective).checked_copy_of(_checked(jobset)), LpSettings())
    text = margin_warning(with_objective(jobset, objective), margin) if margin else None
    if text:
        warnings.warn(text, InputWarning, stacklevel=2)
    return run_algorithm(
        name, algorithm, lps, seed, _prices_for(algorithm, prices), jobset, objective
    )


def execute(
    jobset: Jobset,
    schedule: Iterable[Assignment] | Result | OnlineAlgorithm,
    actual: Jobset | None = None,
    *,
    start: Start = "planned",
    draws: int = 1,
    seed: int = 0,
    processing_cv: float = 0.0,
    transfer_cv: float = 0.0,
    factors: PathLike | Iterable[float] | None = None,
    factors_columns: Mapping[str, str] | Sequence[str] | None = None,
    factors_encoding: str | None = None,
    factors_decimal: str | None = None,
    objective: Objective | None = None,
    faults: PathLike | Iterable[Sequence[Any]] | None = None,
    detect_ms: float = DETECT_MS,
    prices: PublicPrices | PathLike | None = None,
) -> Execution:
    """Play a schedule on what really happened, or on draws of what may happen.

    Parameters
    ----------
    schedule
        In its place an algorithm that reacts, as `create` gives it, decides anew in each draw.
    actual
        The jobset with its real sizes, times and windows, in place of draws and noise.
    start
        The start rule. Under `"early"` an operation waits for its turn, but not for its planned
        start. Under `"ready"` a link also takes whatever is ready, and nothing waits for an
        unreleased job.
    seed
        With a trial's seed, the draws are those of the sweep.
    processing_cv, transfer_cv
        The coefficients of variation of each job's processing times, and of its two sizes.
    factors
        Measured factors to draw from instead, or a table with them in its column `factor`.
    factors_columns, factors_encoding, factors_decimal
        How that table is read, as by the keys of these names under `execution`.
    objective
        What the schedule was planned for. By default it is that of a result, or else `"energy"`.
    faults
        A table, or its rows: a server, `from_ms`, `to_ms`, and a slowdown or `"down"`.
    detect_ms
        An algorithm hears this much later that a server went down, or came back.
    prices
        For an algorithm that reacts: learned prices, or their file.

    Raises
    ------
    InputError
        If a number is out of range, or `actual` has other jobs or another network.
    InfeasibleError
        If the schedule breaks a rule on `jobset`.
    """
    require(start in get_args(Start), f"start should be planned, early or ready, not {start!r}.")
    require(seed >= 0, "the seed should not be negative.")
    require(1 <= draws <= MAX_DRAWS, f"draws should be from 1 to {MAX_DRAWS:,}.")
    if factors is not None:
        require(
            not (processing_cv or transfer_cv), "factors replace the coefficients: give either."
        )
        if isinstance(factors, str | os.PathLike):
            options = given_options(
                "factors_",
                "factors",
                columns=factors_columns,
                encoding=factors_encoding,
                decimal=factors_decimal,
            )
            factors = _warned(read_factors(factors, options))
        factors = [*factors]
    given = {"processing_cv": processing_cv, "transfer_cv": transfer_cv, "factors": factors}
    noise = validate(Noise, given, "the noise")
    if objective is None:
        for_jobs = isinstance(schedule, Result) and schedule.served_weight is not None
        objective = "jobs" if for_jobs else "energy"
    if isinstance(faults, str | os.PathLike):
        listed = _warned(read_faults(faults))
    else:
        listed = checked_faults(faults or ())
    jobset = _checked(jobset)
    if text := outside_run(listed, jobset.slot_ms, jobset.horizon * jobset.slot_ms):
        warnings.warn(text, InputWarning, stacklevel=2)
    all_faults = Faults(listed, validate(DrawnFaults, {"detect_ms": detect_ms}, "the faults"))
    decisions = _decisions(jobset, schedule, seed, objective, _prices_for(schedule, prices))
    start = start_rule_of(type(schedule), start)
    if actual is None:
        return Executor(jobset).run(decisions, noise, start, seed, range(draws), all_faults)
    require(noise == Noise() and draws == 1, "give an actual jobset or draws of noise, not both.")
    return Executor(jobset).run_on(decisions, _checked(actual), start, all_faults)


def _warned(read: tuple[T, Account]) -> T:
    """Return what was read from a table, and warn the user of its repairs and doubts."""
    values, account = read
    for text in account.warnings():
        warnings.warn(text, InputWarning, stacklevel=3)
    return values


def _decisions(
    jobset: Jobset,
    given: Iterable[Assignment] | Result | OnlineAlgorithm,
    seed: int,
    objective: Objective,
    prices: Prices | None,
) -> Schedule | Controller:
    if isinstance(given, OnlineAlgorithm):
        require(reacts(type(given)), "the algorithm does not react: execute what `solve` returns.")
        return controller_for(given, with_objective(jobset, objective), seed, prices)
    schedule = given.schedule if isinstance(given, Result) else tuple(given)
    verdict = check(jobset, schedule, objective=objective)
    if not verdict.feasible:
        raise InfeasibleScheduleError(jobset, schedule, verdict)
    return schedule


def bound(
    jobset: Jobset,
    relaxation: RelaxationName = "full",
    *,
    gap: float = 1e-3,
    time_limit: float | None = None,
    basic: bool = False,
    objective: Objective = "energy",
) -> Relaxation:
    """Solve an LP relaxation. No schedule saves more than `upper_mj` of `"full"`.

    Parameters
    ----------
    gap
        Stop when `upper_mj - lower_mj <= gap * upper_mj`.
    time_limit
        Or stop after this many seconds, with the best bounds so far.
    basic
        Go on to a vertex. A long jobset, or one of over 1,000 jobs, is left without.
    objective
        Under `"jobs"`, bound the weight served. Every value and price is then a weight, not mJ.
    """
    planned = with_objective(_checked(jobset), objective)
    lps = SharedLps(planned, LpSettings(gap, time_limit))
    return lps.bound() if relaxation == "full" and not basic else lps.relaxation(relaxation, basic)


def _prices_for(algorithm: object, prices: PublicPrices | PathLike | None) -> Prices | None:
    if prices is None:
        return None
    require(isinstance(algorithm, OnlineAlgorithm), "only an online algorithm is given prices.")
    return read_prices(prices) if isinstance(prices, str | os.PathLike) else from_public(prices)


def _checked(jobset: Jobset) -> Jobset:
    require(isinstance(jobset, Jobset), "jobset should be a Jobset. load_jobset reads a file.")
    return jobset
