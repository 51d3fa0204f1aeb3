"""One jobset as a picture: a timeline per machine, and a map where positions are known."""

import textwrap
from collections.abc import Iterable

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from emjs_core.drawing import timeline
from emjs_core.drawing.time_span import Span
from emjs_core.execution.outcome import Execution, counted
from emjs_core.execution.service import rows_by_mode
from emjs_core.model.checker import Verdict
from emjs_core.model.jobset import Jobset, table_of
from emjs_core.model.schedule import Assignment
from emjs_core.scenario.network.city import City
from sweep.analysis.replay.stored_execution import Played
from sweep.report.figures.labels import wrapped
from sweep.report.figures.site_map import draw_map
from sweep.report.figures.style import add_side_legend

NOT_ON_TIME = ("local", "missed")
MAP_INCHES = 5.5
TITLE_LETTERS = 120


def draw_jobset(
    jobset: Jobset,
    verdict: Verdict | None,
    city: City | None,
    title: str,
    span: Span,
    executed: Played | None = None,
    schedule: Iterable[Assignment] = (),
) -> Figure:
    """Draw, within `span`, the `schedule` that `verdict` judged; with none, the jobs' lifetimes.

    An execution is drawn below on the same slots, over its faults. Both timelines then mark the
    jobs that were not on time.
    """
    located = any(ap.x is not None and ap.y is not None for ap in jobset.access_points)
    jobs = [job for job in jobset.jobs if span.meets(job.release, job.deadline)]
    planned = timeline.within(span, verdict.operations if verdict else ())
    played = timeline.within(span, executed.execution.operations if executed else ())
    rows = timeline.rows_of(jobset, [*planned, *played]) if verdict else {}
    lines = len(rows) + len(jobset.servers) if verdict else len(jobs) / 4
    heights = [timeline.inches_for(lines, verdict)] * (2 if executed else 1)
    if located:
        heights.append(MAP_INCHES)
    figure = Figure(figsize=(timeline.WIDTH_INCHES, sum(heights)), layout="constrained")
    first, *rest = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    outcomes = executed.execution.outcomes if executed else {}
    marks = {job: outcome for job, outcome in outcomes.items() if outcome in NOT_ON_TIME}
    timeline.set_frame(first, jobset, span, title)
    if verdict:
        legend = timeline.draw_plan(first, jobset, schedule, verdict, span, rows, marks)
        names = [wrapped(label.get_text()) for label in first.get_yticklabels()]
        first.set_yticklabels(names)
    else:
        colour_of, legend = timeline.colours_of(jobset)
        timeline.draw_lifetimes(first, jobs, colour_of)
    add_side_legend(first, legend)
    if executed:
        rest[0].set(xlim=first.get_xlim(), xlabel=first.get_xlabel())
        colour_of, _ = timeline.colours_of(jobset, _modes_in(executed.execution))
        timeline.draw_operations(rest[0], played, rows, colour_of, marks)
        rest[0].set_yticklabels(names)
        rest[0].set_title(_caption(executed.title, executed.execution), loc="left")
        legend = {name: Patch(fc="white", **timeline.MARKS[name]) for name in NOT_ON_TIME}
        legend |= timeline.draw_faults(rest[0], executed.faults, rows, jobset.slot_ms)
        add_side_legend(rest[0], legend)
    if located:
        draw_map(rest[-1], jobset, city)
    return figure


def _modes_in(execution: Execution) -> dict[str, str | None]:
    """Return each job's mode in the first draw. An algorithm that reacts may have changed it."""
    traffic, service = counted(execution)
    names = table_of(traffic.jobset).mode_names
    rows = rows_by_mode(traffic, service)[0]
    return {job: names[rows[at]] for job, at in traffic.places.items()}


def _caption(title: str, execution: Execution) -> str:
    lines = textwrap.fill(f"{title}:", TITLE_LETTERS)
    gap = "\n" if len(title) > TITLE_LETTERS / 2 else " "
    return (
        f"{lines}{gap}{execution.on_time[0]} on time, {execution.local[0]} local, "
        f"{execution.missed[0]} missed, saves {execution.realized_energy_mj[0]:.0f} mJ"
    )
