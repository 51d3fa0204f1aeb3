"""Chooses what a report shows, from what the sweep holds and varies."""

from collections.abc import Iterator, Set
from dataclasses import replace

import pandas as pd

from sweep.analysis.runs import MARGINS, Runs
from sweep.analysis.statistics import estimate
from sweep.analysis.summary import caveats, failures, summary
from sweep.console.formats import show
from sweep.report import comparisons, internals, trends
from sweep.report.distributions import (
    RATIO,
    boxes_by_class,
    looks_of,
    measure_of,
    ratio_by_algorithm,
)
from sweep.report.execution_section import execution_items
from sweep.report.item import Item
from sweep.report.over_time import time_items
from sweep.report.time_bins import sustained_points
from sweep.store.tables import Sweep

POOLED = "Means with 95 % intervals, pooled over the other axes."
BOXES = "Boxes span the quartiles and whiskers the extremes; a dot is the mean."


def items(sweep: Sweep, runs: Runs) -> Iterator[Item]:
    """Yield the report's figures and tables, in order."""
    if len(runs.frame):
        caption = "Means over the runs that succeeded. The ratio divides by a proven upper bound."
        caption = " ".join([caption, *caveats(runs)])
        yield Item("Summary", "summary", caption, summary(runs))
    if len(failed := failures(runs)):
        yield Item("Failures", "failures", "Runs that no mean includes, by cause.", failed)
    if len(runs.ok):
        yield from execution_items(runs)
        if sustained := sustained_points(sweep):
            yield from time_items(sweep, runs, sustained)
        yield from _distributions(runs)
        yield from _trends(runs)
        yield from _comparisons(runs)
        runs = _with_mean_sizes(runs, sustained)
        yield from _runtimes(runs)
        yield from _steps(internals.steps_of(sweep, runs))
        yield from _samples(internals.sample_statistics(sweep, runs))


def _with_mean_sizes(runs: Runs, points: Set[str]) -> Runs:
    """Give the trials of each of `points` their mean size, if they differ too little for a fit."""
    frame, sizes = runs.frame, runs.frame.groupby("point_id")["jobs"]
    alike = frame["point_id"].isin(points) & (sizes.transform("max") < 2 * sizes.transform("min"))
    jobs = frame["jobs"].mask(alike, sizes.transform("mean").round())
    return replace(runs, frame=frame.assign(jobs=jobs))


def _means(frame: pd.DataFrame, key: str) -> pd.DataFrame:
    groups = frame.groupby([key, "rank", "label"], dropna=False)
    rows = [
        (show(level), label, *estimate(runs["value"], runs["unit"]))
        for (level, _, label), runs in groups
    ]
    return pd.DataFrame(rows, columns=[f"{key} ", "algorithm", "mean", "95 % from", "to", "runs"])


def _distributions(runs: Runs) -> Iterator[Item]:
    section, (frame, name) = "Distributions", measure_of(runs)
    yield Item(section, "ratio_by_algorithm", f"All trials. {BOXES}", ratio_by_algorithm(runs))
    if frame["load"].nunique() > 1:
        caption = "By utilization class: low is under 0.9, and high is from 1.1."
        axes = boxes_by_class(frame, looks_of(runs.frame), name)
        yield Item(section, "ratio_by_class", caption, axes)
        table = _means(frame.rename(columns={"load": "uplink/compute"}), "uplink/compute")
        yield Item(section, "ratio_by_class", f"{name}, by class.", table)


def _trends(runs: Runs) -> Iterator[Item]:
    section, (frame, name), looks = "Swept keys", measure_of(runs), looks_of(runs.frame)
    for key in runs.axes:
        if key == "workload.rate_per_s":
            yield from _by_rate(section, key, frame, name)
            continue
        yield Item(section, f"ratio_by_{key}", POOLED, trends.against(frame, key, name, looks))
        yield Item(section, f"ratio_by_{key}", f"{name}, by {key}.", _means(frame, key))
        if key.startswith("scenario"):  # The bound moves with the network, and a ratio hides that.
            share = 100 * runs.ok["offloaded_jobs"] / runs.ok["jobs"]
            measures = (
                ("energy", "Saved energy, mJ", runs.ok["saved_energy_mj"]),
                ("offloaded", "Jobs offloaded, %", share),
            )
            for measure, title, values in measures:
                rows = runs.ok.assign(value=values)
                axes = trends.against(rows, key, title, looks)
                yield Item(section, f"{measure}_by_{key}", POOLED, axes)
                yield Item(section, f"{measure}_by_{key}", f"{title}, by {key}.", _means(rows, key))
    for key, rows, own_looks in trends.by_parameter(runs, frame):
        axes = trends.against(rows, "parameter", name, own_looks)
        axes.set_xlabel(key)
        yield Item(section, f"ratio_by_{key if key in MARGINS else 'params.' + key}", POOLED, axes)


def _by_rate(section: str, key: str, frame: pd.DataFrame, name: str) -> Iterator[Item]:
    """Keep the workloads apart, since a window and lasting traffic differ at the same rate."""
    frame = frame[frame[key].notna()]
    if frame["workload"].nunique() > 1:
        frame = frame.assign(label=frame["label"] + ", " + frame["workload"])
    offloaded = frame.assign(value=100 * frame["offloaded_jobs"] / frame["jobs"])
    measures = ("ratio", name, frame), ("offloaded", "Jobs offloaded, %", offloaded)
    for measure, title, rows in measures if len(frame) else ():
        axes = trends.against(rows, key, title, looks_of(rows))
        yield Item(section, f"{measure}_by_{key}", POOLED, axes)
        yield Item(section, f"{measure}_by_{key}", f"{title}, by {key}.", _means(rows, key))


def _comparisons(runs: Runs) -> Iterator[Item]:
    section, (frame, name) = "Trial by trial", measure_of(runs)
    labels = list(frame["label"].unique())
    if len(labels) < 2:
        return
    caption = "Performance profile: higher and further left is better. A failed run never counts."
    yield Item(section, "performance_profile", caption, comparisons.performance_profile(runs))
    reference = "lbs" if "lbs" in labels else labels[0]
    table = comparisons.paired_differences(frame, reference)
    unit = "points of the bound" if name == RATIO else "mJ"
    caption = f"Paired differences from {reference}, in {unit}, with 95 % intervals."
    axes = comparisons.difference_plot(table, f"Difference, {unit}", looks_of(runs.frame))
    yield Item(section, "paired_differences", caption, axes)
    yield Item(section, "paired_differences", caption, table)


def _runtimes(runs: Runs) -> Iterator[Item]:
    section, frame, looks = "Runtime", runs.ok, looks_of(runs.frame)
    if frame["scenario"].nunique() > 1:
        timed = frame.assign(value=frame["runtime_s"])
        axes = trends.against(timed, "scenario", "Runtime, s", looks)
        yield Item(section, "runtime_by_scenario", POOLED, axes)
    # A network that grows with the jobs would bend the fit, so prefer the sizes within one.
    sizes = frame.groupby("scenario")["jobs"].nunique()
    within = f" on {sizes.idxmax()}" if len(sizes) > 1 and sizes.max() > 1 else ""
    frame = frame[frame["scenario"] == sizes.idxmax()] if within else frame
    if frame.loc[frame["jobs"] > 0, "jobs"].nunique() > 1:
        axes, fits = trends.runtime_scaling(frame, looks)
        caption = f"Mean runtime{within}, and in brackets the exponent of a power law fitted to it."
        yield Item(section, "runtime_scaling", caption, axes)
        yield Item(section, "runtime_scaling", "Least squares on the runs' logarithms.", fits)


def _steps(steps: pd.DataFrame) -> Iterator[Item]:
    if steps["step_s"].notna().any():
        times = internals.step_times(steps)
        caption = "Mean seconds in each step. A shared LP counts in full."
        yield Item("Steps", "step_times", caption, internals.step_breakdown(times))
        table = times.reset_index(names="algorithm", allow_duplicates=True)
        yield Item("Steps", "step_times", caption, table)
    valued = steps[steps["value_mj"].notna() & (steps["bound_mj"] > 0)]
    for algorithm, group in valued.groupby("algorithm", sort=False):
        label = group["label"].iloc[-1]
        if (rows := group[group["label"] == label])["step"].nunique() > 1:
            caption = f"The value after each step of {label}."
            yield Item("Steps", f"step_values_{algorithm}", caption, internals.step_values(rows))
    if len(valued):
        shares = valued.assign(share=100 * valued["value_mj"] / valued["bound_mj"])
        table = shares.groupby(["label", "step"], sort=False)["share"].mean().reset_index()
        table.columns = ["algorithm", "step", "% of the bound"]
        yield Item("Steps", "step_values", "The mean value after each step.", table)


def _samples(statistics: pd.DataFrame) -> Iterator[Item]:
    if len(statistics):
        section, label = "RandRound's samples", statistics["label"].iloc[0]
        caption = f"Each trial's samples in {label}, over the mean that Theorem 1 guarantees."
        axes = internals.samples_plot(statistics[statistics["label"] == label])
        yield Item(section, "samples", caption, axes)
        table = internals.samples_table(statistics)
        yield Item(section, "samples", "The same, averaged over trials.", table)
