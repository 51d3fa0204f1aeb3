"""A closer look at the algorithms' plans: their spread, runtime, steps and samples."""

from collections.abc import Iterator, Set
from dataclasses import replace
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.measures.catalogue import with_role
from sweep.analysis.measures.measure import Measure, Role
from sweep.analysis.measures.observations import PLAN
from sweep.analysis.runs import Runs, algorithms_of
from sweep.analysis.statistics.common_settings import (
    Comparable,
    by_level,
    like_with_like,
    tied_axes,
)
from sweep.analysis.statistics.means import compared
from sweep.report.figures import comparisons, internals, trends
from sweep.report.figures.distributions import CLASSES, boxes_by_class, looks_of, score_by_algorithm
from sweep.report.page.item import Item
from sweep.report.page.quantities import quantity
from sweep.report.page.topics.keys import along
from sweep.report.tables.time_bins import sustained_points
from sweep.report.titles import Title
from sweep.store.reader import SweepReader

SIZES = ("workload", "jobs", "rate_per_s", "duration_s", "_utilization")
"""The endings of the keys that set a jobset's size."""
WIDE_SPAN = 1.5
"""Jobsets that differ by this factor are a sweep over sizes, even if no key sets their size."""
BOXES = "Boxes span the quartiles and whiskers the extremes; a white mark is the mean."


class Scaling(NamedTuple):
    """The runtime against the jobs, each variant's fitted exponent, and which runs they count."""

    axes: Axes
    fits: pd.DataFrame
    note: str


def sweeps_sizes(runs: Runs) -> bool:
    """Return whether a key sets the jobsets' size, or their sizes span a wide range anyway."""
    jobs = runs.ok.loc[runs.ok["jobs"] > 0, "jobs"]
    is_swept = any(key.endswith(SIZES) for key in runs.axes)
    return is_swept or bool(jobs.max() >= WIDE_SPAN * jobs.min())


def spread_items(runs: Runs, measure: Measure) -> Iterator[Item]:
    """Yield a box of the plan's score for each variant. `measure` names the score."""
    score = quantity(runs, measure)
    axes = score_by_algorithm(runs)
    axes.set_xlabel(score.title.on_axis)
    notes = ["Each setting has the same weight.", BOXES, compared(runs, score.rows).note]
    yield Item("Distributions", f"{score.word}_by_algorithm", f"{score.title}.", axes, notes)


def class_items(runs: Runs, score: Measure) -> Iterator[Item]:
    """Yield the paper's boxes by utilization class, and the performance profile."""
    section = "Distributions"
    shown = quantity(runs, score)
    name = f"{shown.word}_by_class"
    title = shown.title
    looks = looks_of(runs.frame)
    comparable = compared(runs, shown.rows)
    frame = comparable.rows
    if comparable.shared and frame["load"].nunique() > 1:
        caption = f"{title}, by utilization class: low is under 0.9, and high is from 1.1."
        axes = boxes_by_class(frame, looks, title.on_axis)
        yield Item(section, name, caption, axes, [BOXES, comparable.note])
        # A class is an outcome: the trials that fall into it are draws, whatever their point.
        classes = pd.Categorical(frame["load"], [*CLASSES, "unknown"], ordered=True)
        frame = frame.assign(**{"uplink/compute": classes, "stratum": 0})
        table = trends.means_table(frame, "uplink/compute", shown.within)
        yield Item(section, name, caption, table, [comparable.note], title=title)
    tried = compared(runs, runs.frame.assign(setting=PLAN))
    if frame["label"].nunique() > 1 and tried.shared:
        caption = "Performance profile of the planned values: higher and further left is better."
        notes = ["A failed run never counts.", tried.note]
        axes = comparisons.performance_profile(tried.rows, looks)
        axes.set_xlabel("Planned shortfall from the trial's best, %")
        yield Item(section, "performance_profile", caption, axes, notes)


def scaling_of(sweep: SweepReader, runs: Runs) -> Scaling | None:
    """Draw and fit the runtime against the jobs, unless all jobsets have one size."""
    frame = _with_mean_sizes(runs, sustained_points(sweep)).ok
    frame = frame[(frame["jobs"] > 0) & (frame["runtime_s"] > 0)]
    if frame["jobs"].nunique() < 2:
        return None
    notes = []
    # A network that grows with the jobs would bend the fit, so prefer the sizes within one.
    sizes = frame.groupby("scenario")["jobs"].nunique()
    if len(sizes) > 1 and sizes.max() > 1:
        frame = frame[frame["scenario"] == sizes.idxmax()]
        notes.append(f"Only scenario={sizes.idxmax()} is shown.")
    comparable = _by_size(frame, runs)
    if comparable.rows["jobs"].nunique() < 2:
        comparable = like_with_like(frame, ["label"], axes=[])
        notes.append("The sizes share no setting, so other keys vary with them.")
    axes, fits = trends.runtime_scaling(comparable.rows, looks_of(runs.frame))
    return Scaling(axes, fits, " ".join([*notes, comparable.note]).strip())


def scaling_items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield the figure and the table of `scaling_of`."""
    if scaling := scaling_of(sweep, runs):
        caption = "Mean seconds to plan, and in brackets the exponent of a fitted power law."
        yield Item("Runtime", "runtime_scaling", caption, scaling.axes, [scaling.note])
        caption = "The exponent of jobs in the time to plan, by least squares on logarithms."
        title = Title("Exponent of jobs in the runtime")
        yield Item("Runtime", "runtime_scaling", caption, scaling.fits, [scaling.note], title=title)


def network_runtime_items(runs: Runs) -> Iterator[Item]:
    """Yield the runtime on each of the named networks, if they are an axis."""
    runtime = quantity(runs, with_role(Role.EFFORT))
    for keys in tied_axes(runs.ok, runs.axes):
        if "scenario" in keys:
            yield from along("Runtime", runtime, keys, runs.axes, looks_of(runs.frame))


def step_time_items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield the runtime of each of an algorithm's steps."""
    section = "Runtime"
    comparable = compared(runs, runs.ok)
    steps = internals.by_scenario(internals.steps_of(sweep, comparable.rows))
    if steps["step_s"].notna().any():
        algorithms = algorithms_of(steps)
        times = internals.step_times(steps)
        caption = "Mean seconds in each step of planning."
        notes = ["A shared LP counts in full.", comparable.note]
        yield Item(
            section, "step_times", caption, internals.step_breakdown(times, algorithms), notes
        )
        table = times.reset_index(names="algorithm", allow_duplicates=True)
        title = Title("Runtime", "s")
        yield Item(section, "step_times", caption, table, notes, title=title, algorithms=algorithms)


def step_items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield the value after each of an algorithm's steps."""
    comparable = compared(runs, runs.ok)
    steps = internals.steps_of(sweep, comparable.rows)
    valued = steps[steps["step_value"].notna() & (steps["bound"] > 0)]
    for algorithm, group in valued.groupby("algorithm", sort=False):
        label = group["label"].iloc[-1]
        rows = group[group["label"] == label]
        if rows["step"].nunique() > 1:
            caption = f"The planned value after each step of {label}, in % of the LP bound."
            name = f"step_values_{algorithm}"
            figure = internals.step_values(rows)
            yield Item("Steps", name, caption, figure, [comparable.note], about=str(algorithm))
    if len(valued):
        shares = 100 * valued["weight"] * valued["step_value"] / valued["bound"]
        sums = valued.assign(share=shares).groupby(["label", "step"], sort=False)
        table = (sums["share"].sum() / sums["weight"].sum()).reset_index()
        table.columns = ["algorithm", "step", "% of the bound"]
        caption = "The mean planned value after each step."
        yield Item("Steps", "step_values", caption, table, [comparable.note])


def sample_items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield how RandRound's samples stand to its guarantee."""
    statistics = internals.sample_statistics(sweep, runs)
    if len(statistics):
        section = "RandRound's samples"
        label = statistics["label"].iloc[0]
        caption = f"The planned samples of {label}, over the mean that Theorem 1 guarantees."
        comparable = _by_size(statistics[statistics["label"] == label], runs)
        if comparable.shared:
            figure = internals.samples_plot(comparable.rows)
            algorithm = statistics["algorithm"].iloc[0]
            yield Item(section, "samples", caption, figure, [comparable.note], about=algorithm)
        comparable = compared(runs, statistics)
        table = internals.samples_table(comparable.rows)
        caption = "Planned samples over their guarantee, averaged over trials."
        title = Title("Planned samples", "multiples of the guarantee")
        yield Item(section, "samples", caption, table, [comparable.note], title=title)


def _with_mean_sizes(runs: Runs, points: Set[str]) -> Runs:
    """Give the trials of each of `points` their mean size, if they differ too little for a fit."""
    frame = runs.frame
    sizes = runs.frame.groupby("point_id")["jobs"]
    is_narrow = sizes.transform("max") < 2 * sizes.transform("min")
    jobs = frame["jobs"].mask(
        frame["point_id"].isin(points) & is_narrow, sizes.transform("mean").round()
    )
    observations = runs.observations.assign(jobs=runs.observations["run"].map(jobs))
    return replace(runs, frame=frame.assign(jobs=jobs), observations=observations)


def _by_size(frame: pd.DataFrame, runs: Runs) -> Comparable:
    """Keep the settings that all sizes of jobset have."""
    axes = [keys for keys in tied_axes(frame, runs.axes) if any(k.endswith(SIZES) for k in keys)]
    return by_level(frame, list(dict.fromkeys(key for keys in axes for key in keys)), runs.axes)
