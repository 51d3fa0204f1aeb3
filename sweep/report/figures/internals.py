"""Inside the algorithms: their steps' times and values, and RandRound's samples."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.measures.available import titled
from sweep.analysis.measures.catalogue import with_role
from sweep.analysis.measures.measure import Role
from sweep.analysis.runs import Runs
from sweep.report.figures.distributions import boxes_by_class
from sweep.report.figures.looks import LOOKS, Look, look_of, tag_of
from sweep.report.figures.style import SERIES_COLOURS, add_legend, row_axes
from sweep.report.figures.trends import against
from sweep.store.reader import SweepReader
from sweep.store.tables.schema import RUN_KEY

_SAMPLE_STATISTICS = """
    SELECT trial_id, algorithm, params,
        max(multiple) AS maximum,
        avg(multiple) AS mean,
        quantile_cont(multiple, 0.25) AS "first quartile",
        min(multiple) AS minimum
    FROM (
        SELECT *,
            coalesce(saved_energy_mj / guarantee_mj, served_weight / guarantee_weight) AS multiple
        FROM samples WHERE coalesce(guarantee_mj, guarantee_weight) > 0
    ) GROUP BY ALL
"""
STATISTICS = ["maximum", "mean", "first quartile", "minimum"]


def series_looks(names: list[str]) -> dict[str, Look]:
    """Return looks for series that are not variants. Algorithms and LPs keep their own."""
    plain = {
        name: Look(SERIES_COLOURS[i % len(SERIES_COLOURS)], "osD^v<>"[i % 7])
        for i, name in enumerate(names)
    }
    return plain | {name: look_of(name)._replace(gid=None) for name in names if name in LOOKS}


def steps_of(sweep: SweepReader, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the steps of some runs, each with its run's and trial's columns."""
    steps = sweep.table("steps").to_pandas().rename(columns={"runtime_s": "step_s"})
    steps["step_value"] = steps["value_mj"].fillna(steps["value_weight"])
    return rows.merge(steps, on=list(RUN_KEY))


def by_scenario(steps: pd.DataFrame) -> pd.DataFrame:
    """Return the steps with their scenario in their `label`, if there are several."""
    if steps["scenario"].nunique() < 2:
        return steps
    steps = steps.sort_values(["rank", "scenario.servers"], kind="stable")
    return steps.assign(label=steps["label"] + ", " + steps["scenario"].fillna("files"))


def step_times(steps: pd.DataFrame) -> pd.DataFrame:
    """Return each step's mean seconds a run, by `label`."""
    weights = steps.drop_duplicates(["label", "trial_id"]).groupby("label")["weight"].sum()
    steps = steps.assign(step_s=steps["step_s"] * steps["weight"])
    totals = steps.pivot_table("step_s", "label", "step", aggfunc="sum", sort=False)
    return totals.div(weights.loc[totals.index], axis=0)


def step_breakdown(times: pd.DataFrame, algorithms: dict[str, str]) -> Axes:
    """Draw `step_times` as stacked bars. `algorithms` has the algorithm of each label."""
    tags = [tag_of(algorithms[label]) for label in times.index]
    axes = row_axes("Mean runtime, s", times.index, tags)
    looks = series_looks(list(times.columns))
    left = np.zeros(len(times))
    for step, seconds in times.fillna(0).items():
        bars = axes.barh(range(len(times)), seconds, 0.6, left, color=looks[step].color)
        for bar, tag in zip(bars, tags, strict=True):
            bar.set_gid(tag)
        left = left + seconds.to_numpy()
    axes.grid(False, axis="y")
    add_legend(axes, {step: Look(look.color, "s") for step, look in looks.items()})
    return axes


def step_values(steps: pd.DataFrame) -> Axes:
    """Draw one variant's intermediate values by class, as in the paper's Figure 3b."""
    frame = steps.assign(label=steps["step"], value=100 * steps["step_value"] / steps["bound"])
    looks = series_looks(list(frame["label"].unique()))
    return boxes_by_class(frame, looks, titled(with_role(Role.SCORE), steps).title)


def sample_statistics(sweep: SweepReader, runs: Runs) -> pd.DataFrame:
    """Return each run's samples over their guarantee, summed up as in the paper's Figure 3c."""
    return runs.ok.merge(sweep.query(_SAMPLE_STATISTICS).to_pandas(), on=list(RUN_KEY))


def samples_plot(statistics: pd.DataFrame) -> Axes:
    """Draw one variant's `sample_statistics` against the number of jobs."""
    kept = ["jobs", "unit", "stratum"]
    frame = statistics[[*kept, *STATISTICS]].melt(kept, var_name="label")
    what = "Weight served" if (statistics["objective"] == "jobs").any() else "Saved energy"
    axes = against(frame, "jobs", f"{what} over the guarantee", series_looks(STATISTICS))
    axes.axhline(1, color="#333333", linewidth=0.7, linestyle="--")
    return axes


def samples_table(statistics: pd.DataFrame) -> pd.DataFrame:
    """Return the means of `sample_statistics`, and how often the first quartile is above 1."""
    statistics = statistics.assign(above=100.0 * (statistics["first quartile"] > 1))
    weighted = statistics[[*STATISTICS, "above"]].mul(statistics["weight"], axis=0)
    table = weighted.groupby(statistics["label"], sort=False).sum().reset_index()
    return table.rename(
        columns={"label": "algorithm", "above": "first quartile above 1, % of trials"}
    )
