"""A point's means, from the stored rows of its own trials, algorithm and noise."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle

import pandas as pd

from sweep.analysis.demand import demand_caveats
from sweep.analysis.measure import Role
from sweep.analysis.measures import EACH_APP, for_each_app, measures_in, measures_named, with_role
from sweep.analysis.observations import NOISE, PLAN
from sweep.analysis.runs import load_runs
from sweep.analysis.statistics import estimate
from sweep.analysis.totals import OF_APP
from sweep.config.grid import Grid
from sweep.optimize.points import Measured, Values
from sweep.plan.trials import Plan
from sweep.store.reader import SweepReader
from sweep.store.schema import RUN_KEY


def measure(
    sweep: SweepReader,
    grid: Grid,
    points: Sequence[Values],
    named: Sequence[str] = (),
    cases: Sequence[Values] = ({},),
) -> Iterator[Measured]:
    """Yield what each of the grid's configs gave. The folder's other rows play no part.

    Of the measures by application, it has the served share and those that are `named`. The
    configs take the `cases` in turn.
    """
    plans = [Plan(replace(grid, configs=[config])) for config in grid.configs]
    for plan in plans:
        plan.adopt(sweep.manifest["inputs"])
    trial_ids = {trial.id for plan in plans for trial, _ in plan.trials()}
    draws = max(config.execution.draws for config in grid.configs)
    observations = load_runs(sweep, trial_ids, draws=draws).observations
    observations = observations[observations["trial_error"].isna()]
    wanted = measures_named([with_role(Role.SERVICE).name + EACH_APP, *named])
    for values, plan, case in zip(points, plans, cycle(cases)):
        rows = _observed_by(plan, observations)
        failed = plan.size - len(rows)
        whole = [each for each in measures_in(rows) if not each.app]
        means = {
            each.name: estimate(each.compute(rows), rows["unit"], within=each.within)
            for each in ([] if failed else for_each_app([*whole, *wanted], rows))
        }
        means = {name: mean for name, mean in means.items() if mean.size or OF_APP in name}
        yield Measured(
            values,
            means,
            plan.size,
            failed,
            tuple(demand_caveats(rows)),
            plan.config.seed,
            case,
            plan.points[0].point.id,
            frozenset(rows["jobset_hash"]),
        )


def _observed_by(plan: Plan, observations: pd.DataFrame) -> pd.DataFrame:
    """Return an observation for each trial of a plan with one variant and at most one setting."""
    keys = [(trial.id, *variant.key) for trial, (variant,) in plan.trials()]
    rows = pd.DataFrame(keys, columns=list(RUN_KEY)).merge(observations)
    if not plan.settings:
        return rows[rows["setting"] == PLAN]
    [setting] = plan.settings
    rows = rows[rows["ran"] == setting.start]
    for key in NOISE:
        value = getattr(setting, key)
        rows = rows[rows[key].isna() if value is None else rows[key] == value]
    return rows.drop_duplicates("trial_id")
