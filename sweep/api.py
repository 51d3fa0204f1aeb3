"""What users call: a sweep or a search from overrides, or only the first jobset."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

from emjs_core.model.jobset import Jobset, with_own_jobs
from emjs_core.scenario.accounts import accounts, warnings
from emjs_core.scenario.files import ScenarioReader
from emjs_core.scenario.network.city import build_city
from emjs_core.scenario.overview import (
    dealt_text,
    log_facts,
    log_text,
    shortcut_text,
    uncovered_share,
)
from emjs_core.support.errors import require
from emjs_core.support.files import PathLike
from sweep.analysis.measures.caveats import demand_caveats
from sweep.config.arguments import as_list, with_plugins
from sweep.config.grid import expand
from sweep.console.messages import note, warn
from sweep.opened import Sweep, open_sweep
from sweep.optimize.request import Request
from sweep.plan.jobsets import generate_with
from sweep.plan.trials import Plan
from sweep.run.detached import detached, run_detached

if TYPE_CHECKING:
    from sweep.rl.environment import OffloadingEnv


Given = PathLike | type | object
"""A plug-in is given by its name, its file, its class, or an object of that class."""


def run(
    *overrides: str,
    algorithms: Given | Sequence[Given] | None = None,
    generator: Given | None = None,
    measures: Given | Sequence[Given] | None = None,
    config_dir: PathLike | None = None,
) -> Sweep:
    """Run or resume a sweep as `emjs run` does, and return it.

    The caller's Ray, signal handlers and environment are left alone. With `"cluster=none"` the
    sweep runs in the caller's own process. A run that fails is a row of `results`, and raises
    nothing. After any exception, what finished is saved.

    Parameters
    ----------
    overrides
        As on the command line, such as `"workload.jobs=60,160"` or `"output=results/mine"`.
    algorithms, generator, measures
        Names, files, classes, or objects with their parameters. A class may come from a notebook:
        it is written to a file in `.emjs/` with all that it uses, and named in snake case.
    config_dir
        A folder of the user's own config groups.

    Raises
    ------
    InputError
        If an override or a file is wrong.
    RuntimeError
        If the sweep cannot go on.
    """
    with with_plugins(_texts(overrides), algorithms, generator, measures) as every:
        return open_sweep(run_detached(every, Path(config_dir) if config_dir else None))


def optimize(
    *overrides: str,
    maximize: str | None = None,
    minimize: str | None = None,
    require: str | Sequence[str] = (),
    across: str | Sequence[str] = (),
    budget: int | None = None,
    algorithms: Given | Sequence[Given] | None = None,
    generator: Given | None = None,
    measures: Given | Sequence[Given] | None = None,
    config_dir: PathLike | None = None,
) -> dict[str, Any]:
    """Run or resume a search as `emjs optimize` does, and return what its `--json` prints.

    If no point meets the requirements, `best` is None. Like `run`, it leaves the caller's process
    alone, and raises `InputError` or `RuntimeError`.

    Parameters
    ----------
    overrides
        As on the command line, with a range for each searched key.
    maximize, minimize
        Give one: a measure, or a searched key.
    require
        One or more limits, such as `"served_share>=0.9"`.
    across
        One or more keys at each of whose values they must hold, such as `"workload.jobs=60,160"`.
    budget
        The most points to try.
    algorithms, generator, measures
        As for `run`.
    config_dir
        A folder of the user's own config groups.
    """
    aims = _texts(maximize), _texts(minimize), _texts(require), _texts(across)
    folder = Path(config_dir) if config_dir else None
    with with_plugins(_texts(overrides), algorithms, generator, measures) as every:
        request = Request(every, *aims, budget, folder)
        return detached(request.command, request.answer)


def _texts(given: str | Sequence[str] | None) -> list[str]:
    texts = as_list(given)
    for text in texts:
        require(
            isinstance(text, str),
            f"{text!r} should be a string as on the command line, such as 'workload.jobs=60,160'.",
        )
    return list(map(str, texts))


def make_env(
    *overrides: str, miss_penalty: float = 0.0, config_dir: PathLike | None = None
) -> "OffloadingEnv":
    """Return a Gymnasium environment in which each step decides on one request.

    It is also registered as `emjs/Offloading-v0`. Rewards add up to the realized energy, or under
    `objective=jobs` to the weight served.

    Parameters
    ----------
    overrides
        As on the command line, such as `"workload=poisson"` or `"execution=noisy"`; no axis.
    miss_penalty
        This is taken from the reward for each offloaded job that misses its deadline.
    config_dir
        A folder of the user's own config groups.
    """
    require(find_spec("gymnasium"), "the environment needs an extra: pip install 'emjs-sweep[rl]'.")
    import gymnasium

    from sweep.rl import ID

    env = gymnasium.make(ID, overrides=overrides, miss_penalty=miss_penalty, config_dir=config_dir)
    return cast("OffloadingEnv", env.unwrapped)


def generate(*overrides: str, config_dir: PathLike | None = None) -> Jobset:
    """Return the first jobset of the sweep that `overrides` describe.

    Parameters
    ----------
    overrides
        As on the command line, such as `"workload.jobs=80"` or `"seed=3"`. None may be an axis.
    config_dir
        A folder of the user's own config groups.
    """
    grid = expand(overrides, Path(config_dir) if config_dir else None, axes=False)
    require(not grid.axes, f"one jobset has one value of {', '.join(grid.axes)}, not several.")
    config = grid.configs[0]
    require(not config.inputs, "inputs names jobsets that exist already.")
    trial, _ = next(Plan(grid).trials())
    files = ScenarioReader().read(config.scenario, config.workload)
    city = build_city(config.scenario, files)
    if log := config.workload.arrivals:
        note(f"Read {log}: {log_text(log_facts(files, config.workload))}.")
    for text in warnings(accounts(city, config.workload).values()):
        warn(text)
    if text := dealt_text(city):
        note(text)
    if text := shortcut_text(city):
        warn(text)
    generated = generate_with(trial.point.generator, city, config.workload, trial.seed)
    row = {
        "trial_id": trial.id,
        "jobs": len(generated.jobset.jobs),
        "unserved_arrivals": generated.unserved,
        "uncovered_share": uncovered_share(city),
        "workload.demand": config.workload.demand,
    }
    for text in demand_caveats(pd.DataFrame([row])):
        warn(text)
    return with_own_jobs(generated.jobset)
