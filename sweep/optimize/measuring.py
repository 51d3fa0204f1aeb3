"""A point's means, from the stored rows of its own trials, algorithm and noise."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import cycle

import numpy as np
import pandas as pd

from sweep.analysis.measures.available import for_each_app, lacks_weight, measures_in
from sweep.analysis.measures.catalogue import (
    EACH_APP,
    SERVED,
    WEIGHT,
    is_measure,
    measures_named,
)
from sweep.analysis.measures.caveats import demand_caveats, drift_caveats
from sweep.analysis.measures.observations import observe
from sweep.analysis.measures.own import OWN, own_caveats, own_in
from sweep.analysis.measures.totals import OF_APP
from sweep.analysis.runs import Runs, load_runs
from sweep.analysis.selection import Selection
from sweep.analysis.statistics.estimates import Estimate, estimate
from sweep.config.grid import Grid
from sweep.optimize.points import Measured, Values
from sweep.plan.trials import Plan
from sweep.store.reader import SweepReader, reading_once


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
    sweep = reading_once(sweep)
    plans = [Plan(replace(grid, configs=[config])) for config in grid.configs]
    for plan in plans:
        plan.adopt(sweep.manifest["inputs"])
    selections = [Selection.of_plan(plan) for plan in plans]

    @cache
    def runs_with(draws: int) -> Runs:
        own = [each for each in selections if each.draws == draws]
        trial_ids = {trial_id for each in own for trial_id in each.trial_ids}
        return load_runs(sweep, trial_ids, {each.variant for each in own}, draws)

    @cache
    def by_failure(draws: int) -> pd.DataFrame:
        frame = runs_with(draws).frame
        return observe(sweep, frame[frame["status"] == "ok"], draws, by_failure=True)

    for values, plan, selection, case in zip(points, plans, selections, cycle(cases)):
        rows = _rows_of(selection, runs_with(selection.draws).observations)
        # A mean over the jobsets on which a measure did not fail could choose a wrong winner.
        needed = [OWN + name for name in named if not is_measure(name)]
        failed = plan.size - (len(rows.dropna(subset=needed)) if len(rows) else 0)
        measured = Measured(
            values,
            measures={},
            jobsets=plan.size,
            failed=failed,
            caveats=(*demand_caveats(rows), *drift_caveats(rows), *own_caveats(rows)),
            seed=plan.config.seed,
            case=case,
            point_id=plan.points[0].point.id,
            hashes=frozenset(rows["jobset_hash"]),
            runs=selection,
        )
        if failed:
            yield measured
        elif selection.setting and selection.setting.down_sets == "every":
            rows = _rows_of(selection, by_failure(selection.draws))
            failures = (
                replace(measured, measures=means, down=tuple(json.loads(down_ids)))
                for down_ids, means in _means(rows, named, rows["down_ids"]).items()
            )
            yield replace(measured, failures=tuple(failures))
        else:
            [means] = _means(rows, named, pd.Series("", rows.index)).values()
            yield replace(measured, measures=means)


def _rows_of(selection: Selection, observations: pd.DataFrame) -> pd.DataFrame:
    """Return an observation for each trial, or for each trial and failure."""
    rows = observations[observations["trial_id"].isin(selection.trial_ids)]
    rows = rows[selection.has(rows) & rows["trial_error"].isna()]
    return rows.drop_duplicates(["trial_id", "down_ids"])


def _means(
    rows: pd.DataFrame, named: Sequence[str], groups: pd.Series
) -> dict[str, dict[str, Estimate]]:
    """Return each measure's mean over the jobsets, for each group of the rows."""
    partly_known = {name for name in own_in(rows) if rows[OWN + name].isna().any()}
    if lacks_weight(rows).any():
        partly_known.add(WEIGHT)
    whole = [each for each in measures_in(rows) if not each.app]
    wanted = measures_named([SERVED + EACH_APP, *filter(is_measure, named)])
    units = rows["unit"].to_numpy()
    members = rows.groupby(groups).indices
    means: dict[str, dict[str, Estimate]] = {str(group): {} for group in members}
    for each in for_each_app([*whole, *wanted], rows):
        if each.name in partly_known:
            continue
        values = np.asarray(each.compute(rows), float)
        for group, own in members.items():
            mean = estimate(values[own], units[own], within=each.within)
            if mean.size or OF_APP in each.name:
                means[str(group)][each.name] = mean
    return means
