"""Chooses what a report shows: the few items that the axes call for, and those of `--measure`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import cast

import pandas as pd

from sweep.analysis.failures import failures
from sweep.analysis.means import differences_of
from sweep.analysis.measure import SCARCITY, Measure, Role
from sweep.analysis.measures import distinct, score_of, titled, with_role
from sweep.analysis.observations import PLAN, setting_keys, setting_text
from sweep.analysis.runs import Runs
from sweep.analysis.summary import caveats, planned_summary
from sweep.report.figures import comparisons
from sweep.report.figures.distributions import looks_of
from sweep.report.page import algorithm_section
from sweep.report.page.execution_section import execution_items
from sweep.report.page.heat_maps import heat_map_items
from sweep.report.page.item import Item, of_objective
from sweep.report.page.key_section import key_items
from sweep.report.page.limits_section import limit_items
from sweep.report.page.network_section import network_items
from sweep.report.page.over_time import time_items
from sweep.report.page.quantities import leading_score, leading_setting, setting_suffix, title_of
from sweep.report.page.service_section import cause_items, service_item
from sweep.report.tables.means import planned_table
from sweep.report.tables.time_bins import sustained_points
from sweep.store.reader import SweepReader


def items(
    sweep: SweepReader, runs: Runs, asked: Sequence[Measure] = (), of_search: bool = False
) -> Iterator[Item]:
    """Yield the report's figures and tables, in order. A search is always asked about service."""
    if len(runs.frame):
        yield summary_item(runs, asked)
    if len(failed := failures(runs)):
        yield Item("Failures", "failures", "Runs that no mean includes, by cause.", failed)
    yield from folded(for_each_objective(partial(_results, sweep), runs, asked))
    if len(runs.ok):
        yield from folded(_service(sweep, runs, asked, of_search))


def for_each_objective(
    section: Callable[[Runs, Sequence[Measure]], Iterator[Item]],
    runs: Runs,
    asked: Sequence[Measure],
) -> Iterator[Item]:
    """Yield items for each objective's runs by themselves. Later objectives' items are marked."""
    for number, (objective, own) in enumerate(runs.by_objective().items()):
        if len(own.ok):
            for item in section(own, [titled(measure, own.frame) for measure in asked]):
                yield of_objective(item, objective, number)


def folded(shown: Iterable[Item]) -> Iterator[Item]:
    """Keep out of the page each table that a figure has just drawn."""
    drawn = None
    for item in shown:
        is_table = isinstance(item.content, pd.DataFrame)
        yield item._replace(in_page=False) if is_table and item.name == drawn else item
        drawn = None if is_table else item.name


def summary_item(runs: Runs, asked: Sequence[Measure]) -> Item:
    """Return the table of `planned_summary`."""
    caption = "As planned: means over the runs that succeeded."
    if with_role(Role.SCORE).is_known(runs.ok):
        caption += " The ratio is in % of the LP bound, a proven upper bound."
    means = planned_summary(runs, asked)
    caption = " ".join([caption, *caveats(runs, means)])
    return Item("Summary", "summary", caption, planned_table(means.table, asked))


def difference_items(runs: Runs, asked: Sequence[Measure], drawn: bool = True) -> Iterator[Item]:
    """Yield the score's differences from the reference, and those of each `asked` measure."""
    section = "Trial by trial"
    names = {measure.name for measure in asked}
    shown = leading_setting(runs)
    for measure in distinct([leading_score(runs), *asked]):
        for first, reference, table, note in differences_of(runs, measure):
            if (setting := first["setting"]) != shown and measure.name not in names:
                continue
            name = "paired_differences"
            if measure.name != score_of(runs.ok).name:
                name += f"_{measure.word}{setting_suffix(runs, measure, setting)}"
            if setting != PLAN:
                note = f"Executed with {setting_text(first)}. {note}"
            unit = measure.difference_unit or "its own unit"
            title = title_of(measure, setting != PLAN)
            caption = f"{title}: paired differences from {reference}, in {unit}."
            caption = f"{caption} Intervals are of 95 %. {note}".strip()
            if drawn:
                label = f"{title}\nless {reference}, {unit}"
                axes = comparisons.difference_plot(table, label, looks_of(runs.frame))
                yield Item(section, name, caption, axes)
            yield Item(section, name, caption, table, measure=title, unit=unit)


def _results(sweep: SweepReader, runs: Runs, asked: Sequence[Measure]) -> Iterator[Item]:
    names = {measure.name for measure in asked}
    executed = bool(len(runs.executed))
    yield from difference_items(runs, asked)
    yield from execution_items(runs, asked)
    yield from key_items(runs, asked)
    yield from heat_map_items(runs, asked)
    over_time = not executed or any(measure.over_time for measure in asked)
    if over_time and (sustained := sustained_points(sweep)):
        yield from time_items(sweep, runs, sustained)

    closely = score_of(runs.ok).name in names
    bounded = with_role(Role.SCORE).is_known(runs.ok)
    if closely or not (runs.axes or executed):
        yield from algorithm_section.spread_items(runs)
    if closely or (not executed and _sweeps_classes(runs)):
        yield from algorithm_section.class_items(runs)
        yield from algorithm_section.step_items(sweep, runs)
    if closely or (bounded and not executed and runs.frame["algorithm"].nunique() == 1):
        yield from algorithm_section.sample_items(sweep, runs)
    # A sweep of sizes with neither a bound nor executions is there to be timed.
    timed = with_role(Role.EFFORT).name in names
    sizes = any(key.endswith(algorithm_section.SIZES) for key in runs.axes)
    if timed or (sizes and not bounded and not executed):
        yield from algorithm_section.runtime_items(sweep, runs, by_network=not timed)


def _sweeps_classes(runs: Runs) -> bool:
    aims = [key for key in runs.frame if key.startswith("workload.") and "_utilization" in key]
    return bool((runs.frame[aims].nunique() > 1).any())


def _service(
    sweep: SweepReader, runs: Runs, asked: Sequence[Measure], of_search: bool
) -> Iterator[Item]:
    about_requests = any(each.role in (Role.SERVICE, Role.CAUSE) or each.app for each in asked)
    if not cast(pd.DataFrame, (service := service_item(runs)).content).empty:
        yield service
    if of_search or about_requests or "down_servers" in setting_keys(runs.executed):
        yield from cause_items(runs)
    if of_search or about_requests or any(each.name == "server_load" for each in asked):
        yield from network_items(sweep, runs)
    network = any(key.startswith("scenario") for key in runs.axes)
    if network or any(SCARCITY in each.needs for each in asked):
        yield from limit_items(runs)
