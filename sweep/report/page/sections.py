"""Lists a report's items, and chooses the few that its page shows.

The files are a promise: an item that a release wrote may leave the page, but never the folder.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from sweep.analysis.measures.available import aim_of, score_of, service_of, titled
from sweep.analysis.measures.catalogue import distinct, with_role
from sweep.analysis.measures.measure import SCARCITY, Measure, Role
from sweep.analysis.measures.observations import PLAN, setting_keys, setting_text
from sweep.analysis.runs import Runs, algorithms_of
from sweep.analysis.statistics.means import differences_of
from sweep.analysis.summary import caveats, failed_rows, failures, planned_measures, planned_summary
from sweep.report.figures import comparisons
from sweep.report.figures.distributions import looks_of
from sweep.report.figures.style import add_footnote
from sweep.report.page.item import Item, of_objective, only_files, shown_if
from sweep.report.page.quantities import leading_score, leading_setting, setting_suffix
from sweep.report.page.topics import algorithms as algorithm_section
from sweep.report.page.topics.executions import execution_items
from sweep.report.page.topics.heat_maps import heat_map_items
from sweep.report.page.topics.keys import key_items
from sweep.report.page.topics.modes import mode_items
from sweep.report.page.topics.network import job_items, left_out_items, network_items
from sweep.report.page.topics.over_time import time_items
from sweep.report.page.topics.service import cause_items, limit_items, service_item
from sweep.report.tables.means import RATIO_HEADINGS, intervals_of, planned_table, share_columns
from sweep.report.tables.time_bins import sustained_points
from sweep.report.titles import title_of
from sweep.report.wording import words
from sweep.store.reader import SweepReader


def items(
    sweep: SweepReader, runs: Runs, asked: Sequence[Measure] = (), of_search: bool = False
) -> Iterator[Item]:
    """Yield the report's figures and tables, in order. A search is always asked about service."""
    service = folded(_service(sweep, runs, asked, of_search)) if len(runs.ok) else iter(())
    if of_search and (runs.frame["objective"] == "jobs").all():  # Energy was not the aim.
        yield from service
        service = iter(())
    if len(runs.frame):
        yield summary_item(runs, asked)
    failed = failures(runs)
    if len(failed):
        caption = "Runs that no mean includes, by cause."
        algorithms = algorithms_of(failed_rows(runs).dropna(subset="algorithm"))
        yield Item("Failures", "failures", caption, failed, algorithms=algorithms)
    yield from folded(for_each_objective(partial(_results, sweep), runs, asked))
    yield from service


def with_all_points(of_leader: Iterable[Item], of_all: Iterable[Item]) -> Iterator[Item]:
    """Yield a search's page, and then files over all its points, marked where a name is taken."""
    taken = set()
    for item in of_leader:
        if item.in_page or item.name in taken:
            taken.add(item.name)
            yield item
    for item in only_files(of_all):
        name = f"{item.name}_all_points" if item.name in taken else item.name
        yield item._replace(name=name, notes=[*item.notes, "All points of the search count."])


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
    """Mark each table that follows a figure of its name, so that the page only links to it."""
    drawn = None
    for item in shown:
        name, is_table = item.identity
        yield item._replace(folded=is_table and name == drawn)
        drawn = None if is_table else name


def summary_item(runs: Runs, asked: Sequence[Measure]) -> Item:
    """Return the table of `planned_summary`."""
    caption = "As planned: means over the runs that succeeded."
    notes = []
    if with_role(Role.SCORE).is_known(runs.ok):
        notes.append("The ratio is in % of the LP bound, a proven upper bound.")
    means = planned_summary(runs, asked)
    table = planned_table(means.table, asked)
    measures = {each.heading: titled(each, runs.ok) for each in planned_measures(asked)}
    shares = share_columns({name: each for name, each in measures.items() if name in table})
    return Item(
        "Summary",
        "summary",
        caption,
        table,
        [*notes, *caveats(runs, means)],
        intervals=intervals_of(planned_measures(asked)),
        csv_columns=dict.fromkeys(RATIO_HEADINGS) | shares,
    )


def difference_items(runs: Runs, asked: Sequence[Measure], drawn: bool = True) -> Iterator[Item]:
    """Yield the score's differences from the reference, and those of each `asked` measure."""
    section = "Trial by trial"
    names = {measure.name for measure in asked}
    shown = leading_setting(runs)
    for measure in distinct([leading_score(runs), *asked]):
        for first, reference, table, note in differences_of(runs, measure):
            setting = first["setting"]
            if setting != shown and measure.name not in names:
                continue
            name = "paired_differences"
            if measure.name != score_of(runs.ok).name:
                name += f"_{measure.word}{setting_suffix(runs, measure, setting)}"
            executed = "" if setting == PLAN else f"Executed with {setting_text(first)}."
            unit = measure.difference_unit or "its own unit"
            title = title_of(measure, setting != PLAN)
            caption = f"{title}: paired differences from {reference}, in {unit}."
            notes = ["Intervals are of 95 %.", executed, note]
            if drawn:
                label = f"{title}\nless {words().text(reference)}, {unit}"
                axes = comparisons.difference_plot(table, label, looks_of(runs.frame))
                add_footnote(axes, executed)
                yield Item(section, name, caption, axes, notes)
            yield Item(section, name, caption, table, notes, title=replace(title, unit=unit))


def _results(sweep: SweepReader, runs: Runs, asked: Sequence[Measure]) -> Iterator[Item]:
    """Yield the items of one objective, each once."""
    seen = set()
    for item in chain(_by_design(sweep, runs, asked), only_files(_of_plans(runs))):
        if item.identity not in seen:
            seen.add(item.identity)
            yield item


def _by_design(sweep: SweepReader, runs: Runs, asked: Sequence[Measure]) -> Iterator[Item]:
    """Yield each section, in the page if the sweep's design or an `asked` measure calls for it."""
    names = {measure.name for measure in asked}
    executed = bool(len(runs.executed))
    bounded = with_role(Role.SCORE).is_known(runs.ok)
    score = score_of(runs.ok)
    sizes = algorithm_section.sweeps_sizes(runs)
    timed = with_role(Role.EFFORT).name in names
    closely = score.name in names

    yield from mode_items(runs)
    yield from algorithm_section.spread_items(runs, score)
    by_class = closely or (not executed and _sweeps_classes(runs))
    yield from shown_if(by_class, algorithm_section.class_items(runs, score))
    yield from shown_if(timed or sizes, algorithm_section.scaling_items(sweep, runs))
    # A sweep of sizes with neither a bound nor executions is there to be timed.
    is_for_timing = sizes and not bounded and not executed
    if is_for_timing and not timed:
        yield from algorithm_section.network_runtime_items(runs)
    yield from shown_if(timed or is_for_timing, algorithm_section.step_time_items(sweep, runs))

    # Without a bound the score is energy, which need not be what the algorithms aimed for.
    aim = aim_of(runs.ok)
    with_aim = asked if aim.name == score.name else distinct([aim, *asked])
    yield from difference_items(runs, with_aim)
    yield from execution_items(runs, asked)
    yield from key_items(runs, with_aim)
    yield from heat_map_items(runs, with_aim)
    if sustained := sustained_points(sweep):
        over_time = not executed or any(measure.over_time for measure in asked)
        yield from shown_if(over_time, time_items(sweep, runs, sustained))
    yield from shown_if(by_class, algorithm_section.step_items(sweep, runs))
    alone = bounded and not executed and runs.frame["algorithm"].nunique() == 1
    yield from shown_if(closely or alone, algorithm_section.sample_items(sweep, runs))


def _of_plans(runs: Runs) -> Iterator[Item]:
    """Yield the measures of the plans that the folder always has, whatever leads the page."""
    score = score_of(runs.ok)
    # Without a bound, the files `ratio_*` hold the energy that stands in for the ratio.
    ratio = replace(score, word=with_role(Role.SCORE).word)
    offloaded = service_of(runs.ok, of_jobs=True)
    if ratio.word != score.word:
        yield from algorithm_section.spread_items(runs, ratio)
        yield from algorithm_section.class_items(runs, ratio)
    yield from difference_items(runs, [score])
    yield from key_items(runs, [ratio, with_role(Role.AMOUNT), offloaded, with_role(Role.EFFORT)])
    yield from heat_map_items(runs, [ratio, offloaded])


def _sweeps_classes(runs: Runs) -> bool:
    aims = [key for key in runs.frame if key.startswith("workload.") and "_utilization" in key]
    return bool((runs.frame[aims].nunique() > 1).any())


def _service(
    sweep: SweepReader, runs: Runs, asked: Sequence[Measure], of_search: bool
) -> Iterator[Item]:
    about_requests = any(each.role in (Role.SERVICE, Role.CAUSE) or each.app for each in asked)
    service = service_item(runs)
    if not service.shown_table.empty:
        yield service
    faulty = "down_servers" in setting_keys(runs.executed)
    yield from shown_if(of_search or about_requests or faulty, cause_items(runs))
    by_place = of_search or about_requests or any(each.name == "server_load" for each in asked)
    yield from shown_if(by_place, network_items(sweep, runs))
    yield from shown_if(by_place, left_out_items(sweep, runs))
    yield from only_files(job_items(sweep, runs))
    network = any(key.startswith("scenario") for key in runs.axes)
    yield from shown_if(network or any(SCARCITY in each.needs for each in asked), limit_items(runs))
