"""Chooses what a report shows, from what the sweep holds and varies."""

from collections.abc import Iterator, Set
from dataclasses import replace

import pandas as pd

from sweep.analysis.alike import Alike, by_level, tied_axes
from sweep.analysis.runs import Runs
from sweep.analysis.summary import across_algorithms, caveats, failures, realized_means, summary
from sweep.report.figures import comparisons, internals, trends
from sweep.report.figures.distributions import (
    CLASSES,
    RATIO,
    boxes_by_class,
    looks_of,
    measure_of,
    ratio_by_algorithm,
)
from sweep.report.page.execution_section import execution_items, realized_item
from sweep.report.page.heat_maps import heat_map_items
from sweep.report.page.item import Item
from sweep.report.page.job_section import job_items
from sweep.report.page.key_section import along, key_items
from sweep.report.page.over_time import time_items
from sweep.report.tables.time_bins import sustained_points
from sweep.store.reader import SweepReader

_SIZES = ("workload", "jobs", "rate_per_s", "duration_s", "_utilization")
BOXES = "Boxes span the quartiles and whiskers the extremes; a dot is the mean."


def items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield the report's figures and tables, in order."""
    if len(runs.frame):
        yield _summary(runs)
    if len(failed := failures(runs)):
        yield Item("Failures", "failures", "Runs that no mean includes, by cause.", failed)
    if len(runs.ok):
        yield from execution_items(runs)
        if sustained := sustained_points(sweep):
            yield from time_items(sweep, runs, sustained)
        yield from _distributions(runs)
        yield from key_items(runs)
        yield from heat_map_items(runs)
        yield from job_items(sweep, runs)
        yield from _comparisons(runs)
        runs = _with_mean_sizes(runs, sustained)
        yield from _runtimes(runs)
        yield from _steps(sweep, runs)
        yield from _samples(internals.sample_statistics(sweep, runs), runs)


def headline_tables(runs: Runs) -> Iterator[Item]:
    """Yield the tables that compare the algorithms as a whole, and draw nothing."""
    yield _summary(runs)
    if len(runs.executed):
        yield realized_item(runs, realized_means(runs))
    if len(runs.ok):
        yield from _comparisons(runs, drawn=False)


def _summary(runs: Runs) -> Item:
    caption = "Means over the runs that succeeded. The ratio divides by a proven upper bound."
    return Item("Summary", "summary", " ".join([caption, *caveats(runs)]), summary(runs))


def _with_mean_sizes(runs: Runs, points: Set[str]) -> Runs:
    """Give the trials of each of `points` their mean size, if they differ too little for a fit."""
    frame, sizes = runs.frame, runs.frame.groupby("point_id")["jobs"]
    alike = frame["point_id"].isin(points) & (sizes.transform("max") < 2 * sizes.transform("min"))
    jobs = frame["jobs"].mask(alike, sizes.transform("mean").round())
    return replace(runs, frame=frame.assign(jobs=jobs))


def _noted(caption: str, alike: Alike) -> str:
    return f"{caption} {alike.note}".strip()


def _by_size(frame: pd.DataFrame, runs: Runs) -> Alike:
    """Keep the settings that all sizes of jobset have."""
    axes = [keys for keys in tied_axes(frame, runs.axes) if any(k.endswith(_SIZES) for k in keys)]
    return by_level(frame, list({key: None for keys in axes for key in keys}), runs.axes)


def _distributions(runs: Runs) -> Iterator[Item]:
    section, (frame, name) = "Distributions", measure_of(runs)
    alike = across_algorithms(runs, frame)
    caption = _noted(f"Each setting has the same weight. {BOXES}", alike)
    yield Item(section, "ratio_by_algorithm", caption, ratio_by_algorithm(runs))
    if alike.shared and (frame := alike.rows)["load"].nunique() > 1:
        caption = "By utilization class: low is under 0.9, and high is from 1.1."
        axes = boxes_by_class(frame, looks_of(runs.frame), name)
        yield Item(section, "ratio_by_class", _noted(caption, alike), axes)
        # A class is an outcome: the trials that fall into it are draws, whatever their point.
        classes = pd.Categorical(frame["load"], [*CLASSES, "unknown"], ordered=True)
        frame = frame.assign(**{"uplink/compute": classes, "stratum": 0})
        table = trends.means_table(frame, "uplink/compute", name)
        yield Item(section, "ratio_by_class", _noted(f"{name}, by class.", alike), table)


def _comparisons(runs: Runs, drawn: bool = True) -> Iterator[Item]:
    section, (frame, name) = "Trial by trial", measure_of(runs)
    labels = list(frame["label"].unique())
    tried, alike = across_algorithms(runs, runs.frame), across_algorithms(runs, frame)
    if len(labels) < 2 or not tried.shared:
        return
    caption = "Performance profile: higher and further left is better. A failed run never counts."
    if drawn:
        axes = comparisons.performance_profile(tried.rows, looks_of(runs.frame))
        yield Item(section, "performance_profile", _noted(caption, tried), axes)
    if not alike.shared:
        return
    reference = "lbs" if "lbs" in labels else labels[0]
    table = comparisons.paired_differences(alike.rows, reference)
    unit = "points of the bound" if name == RATIO else "mJ"
    caption = _noted(f"Paired differences from {reference}, in {unit}, with 95 % intervals.", alike)
    if drawn:
        axes = comparisons.difference_plot(table, f"Difference, {unit}", looks_of(runs.frame))
        yield Item(section, "paired_differences", caption, axes)
    yield Item(section, "paired_differences", caption, table)


def _runtimes(runs: Runs) -> Iterator[Item]:
    section, frame, looks = "Runtime", runs.ok, looks_of(runs.frame)
    for keys in (keys for keys in tied_axes(frame, runs.axes) if "scenario" in keys):
        timed = frame.assign(value=frame["runtime_s"])
        yield from along(
            section, "runtime_by_scenario", "Runtime, s", timed, keys, runs.axes, looks
        )
    # A network that grows with the jobs would bend the fit, so prefer the sizes within one.
    sizes = frame.groupby("scenario")["jobs"].nunique()
    within = f" on {sizes.idxmax()}" if len(sizes) > 1 and sizes.max() > 1 else ""
    frame = frame[frame["scenario"] == sizes.idxmax()] if within else frame
    alike = _by_size(frame, runs)
    if (frame := alike.rows).loc[frame["jobs"] > 0, "jobs"].nunique() > 1:
        axes, fits = trends.runtime_scaling(frame, looks)
        caption = f"Mean runtime{within}, and in brackets the exponent of a power law fitted to it."
        yield Item(section, "runtime_scaling", _noted(caption, alike), axes)
        yield Item(section, "runtime_scaling", "Least squares on the runs' logarithms.", fits)


def _steps(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    alike = across_algorithms(runs, runs.ok)
    steps = internals.steps_of(sweep, alike.rows)
    if steps["step_s"].notna().any():
        times = internals.step_times(steps)
        caption = _noted("Mean seconds in each step. A shared LP counts in full.", alike)
        yield Item("Steps", "step_times", caption, internals.step_breakdown(times))
        table = times.reset_index(names="algorithm", allow_duplicates=True)
        yield Item("Steps", "step_times", caption, table)
    valued = steps[steps["value_mj"].notna() & (steps["bound_mj"] > 0)]
    for algorithm, group in valued.groupby("algorithm", sort=False):
        label = group["label"].iloc[-1]
        if (rows := group[group["label"] == label])["step"].nunique() > 1:
            caption = _noted(f"The value after each step of {label}.", alike)
            yield Item("Steps", f"step_values_{algorithm}", caption, internals.step_values(rows))
    if len(valued):
        shares = 100 * valued["weight"] * valued["value_mj"] / valued["bound_mj"]
        sums = valued.assign(share=shares).groupby(["label", "step"], sort=False)
        table = (sums["share"].sum() / sums["weight"].sum()).reset_index()
        table.columns = ["algorithm", "step", "% of the bound"]
        yield Item("Steps", "step_values", _noted("The mean value after each step.", alike), table)


def _samples(statistics: pd.DataFrame, runs: Runs) -> Iterator[Item]:
    if len(statistics):
        section, label = "RandRound's samples", statistics["label"].iloc[0]
        caption = f"Each trial's samples in {label}, over the mean that Theorem 1 guarantees."
        if (alike := _by_size(statistics[statistics["label"] == label], runs)).shared:
            yield Item(
                section, "samples", _noted(caption, alike), internals.samples_plot(alike.rows)
            )
        alike = across_algorithms(runs, statistics)
        table = internals.samples_table(alike.rows)
        yield Item(section, "samples", _noted("The same, averaged over trials.", alike), table)
