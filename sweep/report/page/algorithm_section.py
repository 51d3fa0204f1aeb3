"""A closer look at the algorithms' plans: their spread, runtime, steps and samples."""

from collections.abc import Iterator, Set
from dataclasses import replace
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.measures.catalogue import with_role
from sweep.analysis.measures.measure import Measure, Role
from sweep.analysis.measures.observations import PLAN
from sweep.analysis.runs import Runs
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
from sweep.report.page.key_section import along
from sweep.report.page.quantities import on_axis, quantity
from sweep.report.tables.time_bins import sustained_points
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
    caption = f"{score.title}. Each setting has the same weight. {BOXES}"
    axes = score_by_algorithm(runs)
    axes.set_xlabel(on_axis(score.title))
    caption = _noted(caption, compared(runs, score.rows))
    yield Item("Distributions", f"{score.word}_by_algorithm", caption, axes)


def class_items(runs: Runs, score: Measure) -> Iterator[Item]:
    """Yield the paper's boxes by utilization class, and the performance profile."""
    section = "Distributions"
    word, title, within, frame, *_ = quantity(runs, score)
    looks = looks_of(runs.frame)
    alike = compared(runs, frame)
    if alike.shared and (frame := alike.rows)["load"].nunique() > 1:
        caption = f"{title}, by utilization class: low is under 0.9, and high is from 1.1."
        axes = boxes_by_class(frame, looks, on_axis(title))
        yield Item(section, f"{word}_by_class", _noted(f"{caption} {BOXES}", alike), axes)
        # A class is an outcome: the trials that fall into it are draws, whatever their point.
        classes = pd.Categorical(frame["load"], [*CLASSES, "unknown"], ordered=True)
        frame = frame.assign(**{"uplink/compute": classes, "stratum": 0})
        table = trends.means_table(frame, "uplink/compute", within)
        yield Item(section, f"{word}_by_class", _noted(caption, alike), table, measure=title)
    tried = compared(runs, runs.frame.assign(setting=PLAN))
    if frame["label"].nunique() > 1 and tried.shared:
        caption = "Performance profile of the planned values: higher and further left is better."
        caption = _noted(f"{caption} A failed run never counts.", tried)
        axes = comparisons.performance_profile(tried.rows, looks)
        axes.set_xlabel("Planned shortfall from the trial's best, %")
        yield Item(section, "performance_profile", caption, axes)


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
    alike = _by_size(frame, runs)
    if alike.rows["jobs"].nunique() < 2:
        alike = like_with_like(frame, ["label"], axes=[])
        notes.append("The sizes share no setting, so other keys vary with them.")
    axes, fits = trends.runtime_scaling(alike.rows, looks_of(runs.frame))
    return Scaling(axes, fits, _noted(" ".join(notes), alike))


def scaling_items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield the figure and the table of `scaling_of`."""
    if scaling := scaling_of(sweep, runs):
        caption = "Mean seconds to plan, and in brackets the exponent of a fitted power law."
        yield Item("Runtime", "runtime_scaling", f"{caption} {scaling.note}".strip(), scaling.axes)
        caption = "The exponent of jobs in the time to plan, by least squares on logarithms."
        caption = f"{caption} {scaling.note}".strip()
        measure = "Exponent of jobs in the runtime"
        yield Item("Runtime", "runtime_scaling", caption, scaling.fits, measure=measure)


def network_runtime_items(runs: Runs) -> Iterator[Item]:
    """Yield the runtime on each of the named networks, if they are an axis."""
    runtime = quantity(runs, with_role(Role.EFFORT))
    for keys in tied_axes(runs.ok, runs.axes):
        if "scenario" in keys:
            yield from along("Runtime", runtime, keys, runs.axes, looks_of(runs.frame))


def step_time_items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield the runtime of each of an algorithm's steps."""
    section = "Runtime"
    alike = compared(runs, runs.ok)
    steps = internals.steps_of(sweep, alike.rows)
    if steps["step_s"].notna().any():
        times = internals.step_times(steps)
        caption = _noted(
            "Mean seconds in each step of planning. A shared LP counts in full.", alike
        )
        yield Item(section, "step_times", caption, internals.step_breakdown(times))
        table = times.reset_index(names="algorithm", allow_duplicates=True)
        yield Item(section, "step_times", caption, table, measure="Runtime, s")


def step_items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield the value after each of an algorithm's steps."""
    alike = compared(runs, runs.ok)
    steps = internals.steps_of(sweep, alike.rows)
    valued = steps[steps["step_value"].notna() & (steps["bound"] > 0)]
    for algorithm, group in valued.groupby("algorithm", sort=False):
        label = group["label"].iloc[-1]
        if (rows := group[group["label"] == label])["step"].nunique() > 1:
            caption = _noted(
                f"The planned value after each step of {label}, in % of the LP bound.", alike
            )
            figure = internals.step_values(rows)
            yield Item("Steps", f"step_values_{algorithm}", caption, figure, str(algorithm))
    if len(valued):
        shares = 100 * valued["weight"] * valued["step_value"] / valued["bound"]
        sums = valued.assign(share=shares).groupby(["label", "step"], sort=False)
        table = (sums["share"].sum() / sums["weight"].sum()).reset_index()
        table.columns = ["algorithm", "step", "% of the bound"]
        yield Item(
            "Steps", "step_values", _noted("The mean planned value after each step.", alike), table
        )


def sample_items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield how RandRound's samples stand to its guarantee."""
    if len(statistics := internals.sample_statistics(sweep, runs)):
        section = "RandRound's samples"
        label = statistics["label"].iloc[0]
        caption = f"The planned samples of {label}, over the mean that Theorem 1 guarantees."
        if (alike := _by_size(statistics[statistics["label"] == label], runs)).shared:
            yield Item(
                section,
                "samples",
                _noted(caption, alike),
                internals.samples_plot(alike.rows),
                statistics["algorithm"].iloc[0],
            )
        alike = compared(runs, statistics)
        table = internals.samples_table(alike.rows)
        yield Item(
            section,
            "samples",
            _noted("Planned samples over their guarantee, averaged over trials.", alike),
            table,
            measure="Planned samples, multiples of the guarantee",
        )


def _with_mean_sizes(runs: Runs, points: Set[str]) -> Runs:
    """Give the trials of each of `points` their mean size, if they differ too little for a fit."""
    frame = runs.frame
    sizes = runs.frame.groupby("point_id")["jobs"]
    alike = frame["point_id"].isin(points) & (sizes.transform("max") < 2 * sizes.transform("min"))
    jobs = frame["jobs"].mask(alike, sizes.transform("mean").round())
    observations = runs.observations.assign(jobs=runs.observations["run"].map(jobs))
    return replace(runs, frame=frame.assign(jobs=jobs), observations=observations)


def _noted(caption: str, alike: Comparable) -> str:
    return f"{caption} {alike.note}".strip()


def _by_size(frame: pd.DataFrame, runs: Runs) -> Comparable:
    """Keep the settings that all sizes of jobset have."""
    axes = [keys for keys in tied_axes(frame, runs.axes) if any(k.endswith(SIZES) for k in keys)]
    return by_level(frame, list({key: None for keys in axes for key in keys}), runs.axes)
