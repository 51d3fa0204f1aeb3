"""The functions that users call."""

import os
from collections.abc import Mapping
from typing import Any

from emjs_core.algorithms import registry
from emjs_core.algorithms.result import Result
from emjs_core.algorithms.solving import run_algorithm
from emjs_core.lp.relaxation import LpSettings, Relaxation
from emjs_core.lp.restriction import RelaxationName
from emjs_core.lp.shared import SharedLps
from emjs_core.model.jobset import Jobset
from emjs_core.support.errors import require
from emjs_core.support.files import PathLike


def solve(
    jobset: Jobset,
    algorithm: PathLike | type[registry.Algorithm] | registry.Algorithm,
    params: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
) -> Result:
    """Run an algorithm, and check and score its schedule.

    Parameters
    ----------
    algorithm
        A name such as `"lhjs"`, the path of a Python file, or an algorithm's class or object.
    params
        Parameters for an algorithm given by name, path or class.
    seed
        With a trial's seed, the result is that of the sweep.

    Raises
    ------
    InputError
        If the name or a parameter is wrong.
    InfeasibleError
        If the schedule breaks a rule.
    """
    require(seed >= 0, "the seed should not be negative.")
    if isinstance(algorithm, str | os.PathLike):
        source = registry.find(os.fspath(algorithm))
        name, algorithm = source.name, registry.configure(source, params or {})
    elif isinstance(algorithm, type):
        name = algorithm.__name__
        algorithm = registry.instantiate(algorithm, name, params or {})
    else:
        require(not params, "an algorithm object has its parameters already: give its class.")
        name = type(algorithm).__name__
    return run_algorithm(name, algorithm, _lps(jobset, LpSettings()), seed)


def bound(
    jobset: Jobset,
    relaxation: RelaxationName = "full",
    *,
    gap: float = 1e-3,
    time_limit: float | None = None,
    basic: bool = False,
) -> Relaxation:
    """Solve an LP relaxation. No schedule saves more than `upper_mj` of `"full"`.

    Parameters
    ----------
    gap
        Stop when `upper_mj - lower_mj <= gap * upper_mj`.
    time_limit
        Or stop after this many seconds, with the best bounds so far.
    basic
        Go on to a vertex, as rounding needs.
    """
    return _lps(jobset, LpSettings(gap, time_limit)).relaxation(relaxation, basic)


def _lps(jobset: Jobset, settings: LpSettings) -> SharedLps:
    require(isinstance(jobset, Jobset), "jobset should be a Jobset. load_jobset reads a file.")
    return SharedLps(jobset, settings)
