"""Chooses what a report shows, from what the sweep holds and varies."""

from collections.abc import Callable, Iterator, Sequence, Set
from dataclasses import replace
from functools import partial

import pandas as pd

from sweep.analysis.alike import Alike, by_level, tied_axes
from sweep.analysis.failures import failures
from sweep.analysis.means import compared, differences_of
from sweep.analysis.measure import Measure, Role
from sweep.analysis.measures import distinct, score_of, titled, with_role
from sweep.analysis.observations import PLAN, setting_text
from sweep.analysis.runs import Runs
from sweep.analysis.summary import caveats, executed_summary, planned_summary
from sweep.report.figures import comparisons, internals, trends
from sweep.report.figures.distributions import CLASSES, boxes_by_class, looks_of, score_by_algorithm
from sweep.report.page.execution_section import execution_items, realized_item
from sweep.report.page.heat_maps import heat_map_items
from sweep.report.page.item import Item
from sweep.report.page.key_section import along, key_items
from sweep.report.page.limits_section import limit_items
from sweep.report.page.network_section import network_items
from sweep.report.page.over_time import time_items
from sweep.report.page.quantities import planned, planned_score, setting_suffix
from sweep.report.page.service_section import cause_items, service_item
from sweep.report.tables.means import planned_table
from sweep.report.tables.time_bins import sustained_points
from sweep.store.reader import SweepReader

_SIZES = ("workload", "jobs", "rate_per_s", "duration_s", "_utilization")
BOXES = "Boxes span the quartiles and whiskers the extremes; a dot is the mean."


def items(sweep: SweepReader, runs: Runs, asked: Sequence[Measure] = ()) -> Iterator[Item]:
    """Yield the report's figures and tables, in order."""
    if len(runs.frame):
        yield _summary(runs, asked)
    if len(failed := failures(runs)):
        yield Item("Failures", "failures", "Runs that no mean includes, by cause.", failed)
    if len(runs.ok):
        yield service_item(runs)
        yield from cause_items(runs)
        yield from network_items(sweep, runs)
        yield from limit_items(runs)
    yield from for_each_objective(partial(_results, sweep), runs, asked)


def for_each_objective(
    section: Callable[[Runs, Sequence[Measure]], Iterator[Item]],
    runs: Runs,
    asked: Sequence[Measure],
) -> Iterator[Item]:
    """Yield items for each objective's runs by themselves. Later objectives' items are marked."""
    for number, (objective, own) in enumerate(runs.by_objective().items()):
        for item in section(own, [titled(measure, own.frame) for measure in asked]):
            marked = f"{item.section}, objective={objective}", f"{item.name}_for_{objective}"
            yield item._replace(section=marked[0], name=marked[1]) if number else item


def _results(sweep: SweepReader, runs: Runs, asked: Sequence[Measure]) -> Iterator[Item]:
    if len(runs.ok):
        yield from execution_items(runs, asked)
        if sustained := sustained_points(sweep):
            yield from time_items(sweep, runs, sustained)
        yield from _distributions(runs)
        yield from key_items(runs, asked)
        yield from heat_map_items(runs, asked)
        yield from _comparisons(runs, asked)
        runs = _with_mean_sizes(runs, sustained)
        yield from _runtimes(runs)
        yield from _steps(sweep, runs)
        yield from _samples(internals.sample_statistics(sweep, runs), runs)


def headline_tables(runs: Runs, asked: Sequence[Measure]) -> Iterator[Item]:
    """Yield the tables that compare the algorithms as a whole, and draw nothing."""
    yield _summary(runs, asked)
    if len(runs.ok):
        yield service_item(runs)
    yield from for_each_objective(_headlines, runs, asked)


def _headlines(runs: Runs, asked: Sequence[Measure]) -> Iterator[Item]:
    if len(runs.executed):
        yield realized_item(runs, executed_summary(runs, asked), asked)
    if len(runs.ok):
        yield from _comparisons(runs, asked, drawn=False)


def _summary(runs: Runs, asked: Sequence[Measure]) -> Item:
    caption = "Means over the runs that succeeded. The ratio divides by a proven upper bound."
    means = planned_summary(runs, asked)
    caption = " ".join([caption, *caveats(runs, means)])
    return Item("Summary", "summary", caption, planned_table(means.table, asked))


def _with_mean_sizes(runs: Runs, points: Set[str]) -> Runs:
    """Give the trials of each of `points` their mean size, if they differ too little for a fit."""
    frame = runs.frame
    sizes = runs.frame.groupby("point_id")["jobs"]
    alike = frame["point_id"].isin(points) & (sizes.transform("max") < 2 * sizes.transform("min"))
    jobs = frame["jobs"].mask(alike, sizes.transform("mean").round())
    observations = runs.observations.assign(jobs=runs.observations["run"].map(jobs))
    return replace(runs, frame=frame.assign(jobs=jobs), observations=observations)


def _noted(caption: str, alike: Alike) -> str:
    return f"{caption} {alike.note}".strip()


def _by_size(frame: pd.DataFrame, runs: Runs) -> Alike:
    """Keep the settings that all sizes of jobset have."""
    axes = [keys for keys in tied_axes(frame, runs.axes) if any(k.endswith(_SIZES) for k in keys)]
    return by_level(frame, list({key: None for keys in axes for key in keys}), runs.axes)


def _distributions(runs: Runs) -> Iterator[Item]:
    section = "Distributions"
    word, name, within, frame, _ = planned_score(runs)
    alike = compared(runs, frame)
    caption = _noted(f"Each setting has the same weight. {BOXES}", alike)
    yield Item(section, f"{word}_by_algorithm", caption, score_by_algorithm(runs))
    if alike.shared and (frame := alike.rows)["load"].nunique() > 1:
        caption = "By utilization class: low is under 0.9, and high is from 1.1."
        axes = boxes_by_class(frame, looks_of(runs.frame), name)
        yield Item(section, f"{word}_by_class", _noted(caption, alike), axes)
        # A class is an outcome: the trials that fall into it are draws, whatever their point.
        classes = pd.Categorical(frame["load"], [*CLASSES, "unknown"], ordered=True)
        frame = frame.assign(**{"uplink/compute": classes, "stratum": 0})
        table = trends.means_table(frame, "uplink/compute", within)
        yield Item(section, f"{word}_by_class", _noted(f"{name}, by class.", alike), table)


def _comparisons(runs: Runs, asked: Sequence[Measure], drawn: bool = True) -> Iterator[Item]:
    section = "Trial by trial"
    looks = looks_of(runs.frame)
    score = score_of(runs.ok)
    tried = compared(runs, runs.frame.assign(setting=PLAN))
    if score.observed(runs.ok)["label"].nunique() > 1 and tried.shared and drawn:
        caption = "Performance profile: higher and further left is better."
        caption = _noted(f"{caption} A failed run never counts.", tried)
        axes = comparisons.performance_profile(tried.rows, looks)
        yield Item(section, "performance_profile", caption, axes)
    for measure in distinct([score, *asked]):
        for first, reference, table, note in differences_of(runs, measure):
            name = "paired_differences"
            subject = "Paired differences"
            if measure.name != score.name:
                name += f"_{measure.word}{setting_suffix(first['setting'])}"
                subject += f" of {measure.name}"
            if first["setting"] != PLAN:
                note = f"Executed with {setting_text(first)}. {note}"
            unit = measure.difference_unit or "its own unit"
            caption = f"{subject} from {reference}, in {unit}, with 95 % intervals. {note}".strip()
            if drawn:
                axes = comparisons.difference_plot(table, f"Difference, {unit}", looks)
                yield Item(section, name, caption, axes)
            yield Item(section, name, caption, table)


def _runtimes(runs: Runs) -> Iterator[Item]:
    section = "Runtime"
    frame = runs.ok
    looks = looks_of(runs.frame)
    for keys in (keys for keys in tied_axes(frame, runs.axes) if "scenario" in keys):
        effort = planned(runs, with_role(Role.EFFORT))
        yield from along(section, effort, keys, runs.axes, looks)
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
    alike = compared(runs, runs.ok)
    steps = internals.steps_of(sweep, alike.rows)
    if steps["step_s"].notna().any():
        times = internals.step_times(steps)
        caption = _noted("Mean seconds in each step. A shared LP counts in full.", alike)
        yield Item("Steps", "step_times", caption, internals.step_breakdown(times))
        table = times.reset_index(names="algorithm", allow_duplicates=True)
        yield Item("Steps", "step_times", caption, table)
    valued = steps[steps["step_value"].notna() & (steps["bound"] > 0)]
    for algorithm, group in valued.groupby("algorithm", sort=False):
        label = group["label"].iloc[-1]
        if (rows := group[group["label"] == label])["step"].nunique() > 1:
            caption = _noted(f"The value after each step of {label}.", alike)
            yield Item("Steps", f"step_values_{algorithm}", caption, internals.step_values(rows))
    if len(valued):
        shares = 100 * valued["weight"] * valued["step_value"] / valued["bound"]
        sums = valued.assign(share=shares).groupby(["label", "step"], sort=False)
        table = (sums["share"].sum() / sums["weight"].sum()).reset_index()
        table.columns = ["algorithm", "step", "% of the bound"]
        yield Item("Steps", "step_values", _noted("The mean value after each step.", alike), table)


def _samples(statistics: pd.DataFrame, runs: Runs) -> Iterator[Item]:
    if len(statistics):
        section = "RandRound's samples"
        label = statistics["label"].iloc[0]
        caption = f"Each trial's samples in {label}, over the mean that Theorem 1 guarantees."
        if (alike := _by_size(statistics[statistics["label"] == label], runs)).shared:
            yield Item(
                section, "samples", _noted(caption, alike), internals.samples_plot(alike.rows)
            )
        alike = compared(runs, statistics)
        table = internals.samples_table(alike.rows)
        yield Item(section, "samples", _noted("The same, averaged over trials.", alike), table)
