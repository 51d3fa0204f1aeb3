"""One jobset as a picture: a timeline per machine, and a map where positions are known."""

import textwrap
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from emjs_core.execution.outcome import Execution
from emjs_core.model.checker import Operation, Verdict
from emjs_core.model.fault import DOWN, Fault
from emjs_core.model.jobset import Job, Jobset
from emjs_core.scenario.network.city import City
from sweep.analysis.replay.stored_execution import Played
from sweep.report.figures.labels import LINE_INCHES, wrapped
from sweep.report.figures.site_map import draw_map
from sweep.report.figures.style import SERIES_COLOURS, add_side_legend
from sweep.report.figures.time_span import Span

WIDTH_INCHES = 9.0
MAP_INCHES = 5.5
ROW_INCHES = 0.17
TALLEST_INCHES = 40.0
SLOTS_PER_LETTER = 2
LETTERS_ACROSS = 170
TITLE_LETTERS = 120
MOST_VECTOR_SHAPES = 5000
_MARKS: dict[str, Any] = {
    "local": {"hatch": "......", "ec": "black", "lw": 0.5},
    "missed": {"hatch": "//////", "ec": "black", "lw": 1.0},
}
_FAULT_GREYS = {"server slow": "0.8", "server down": "0.35"}

Row = tuple[str, str]
"""A row is a kind of machine and its id."""


def draw_jobset(
    jobset: Jobset,
    verdict: Verdict | None,
    city: City | None,
    title: str,
    span: Span,
    executed: Played | None = None,
) -> Figure:
    """Draw, within `span`, the schedule that `verdict` judged; with none, the jobs' lifetimes.

    An execution is drawn below on the same slots, over its faults. Both timelines then mark the
    jobs that were not on time.
    """
    located = any(ap.x is not None and ap.y is not None for ap in jobset.access_points)
    jobs = [job for job in jobset.jobs if span.meets(job.release, job.deadline)]
    planned = _within(span, verdict.operations if verdict else ())
    played = _within(span, executed.execution.operations if executed else ())
    rows = _rows(jobset, [*planned, *played]) if verdict else {}
    lines = len(rows) + len(jobset.servers) if verdict else len(jobs) / 4
    timeline_inches = min(1.2 + ROW_INCHES * lines, TALLEST_INCHES)
    heights = [timeline_inches]
    if executed:
        heights.append(timeline_inches)
    if located:
        heights.append(MAP_INCHES)
    figure = Figure(figsize=(WIDTH_INCHES, sum(heights)), layout="constrained")
    timeline, *rest = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    apps = sorted({job.app or "job" for job in jobset.jobs})
    colours = {app: SERIES_COLOURS[i % len(SERIES_COLOURS)] for i, app in enumerate(apps)}
    colour_of = {job.id: colours[job.app or "job"] for job in jobset.jobs}
    outcomes = executed.execution.outcomes if executed else {}
    marks = {job: outcome for job, outcome in outcomes.items() if outcome in _MARKS}
    timeline.set(xlim=(span.first - 0.5, span.last + 1.5), xlabel=f"Slot ({jobset.slot_ms:g} ms)")
    if verdict:
        _draw_operations(timeline, planned, rows, colour_of, marks)
    else:
        _draw_lifetimes(timeline, jobs, colour_of)
    part = span.describe(jobset)
    timeline.set_title(f"{title}\nShown: {part}" if part else title, loc="left")
    add_side_legend(timeline, {app: Patch(color=colour) for app, colour in colours.items()})
    if executed:
        rest[0].set(xlim=timeline.get_xlim(), xlabel=timeline.get_xlabel())
        _draw_operations(rest[0], played, rows, colour_of, marks)
        rest[0].set_title(_caption(executed.title, executed.execution), loc="left")
        legend = {name: Patch(fc="white", **mark) for name, mark in _MARKS.items()}
        legend |= _draw_faults(rest[0], executed.faults, rows, jobset.slot_ms)
        add_side_legend(rest[0], legend)
    if located:
        draw_map(rest[-1], jobset, city)
    return figure


def _caption(title: str, execution: Execution) -> str:
    lines = textwrap.fill(f"{title}:", TITLE_LETTERS)
    gap = "\n" if len(title) > TITLE_LETTERS / 2 else " "
    return (
        f"{lines}{gap}{execution.on_time[0]} on time, {execution.local[0]} local, "
        f"{execution.missed[0]} missed, saves {execution.realized_energy_mj[0]:.0f} mJ"
    )


def _within(span: Span, operations: Sequence[Operation]) -> list[Operation]:
    return [each for each in operations if span.meets(each.start, each.end)]


def _rows(jobset: Jobset, operations: Sequence[Operation]) -> dict[Row, int]:
    """Return the capacity of every server, and of each link that is used."""
    used = {(operation.kind, operation.machine) for operation in operations}

    def links(kind: str) -> dict[Row, int]:
        return {(kind, ap.id): 1 for ap in jobset.access_points if (kind, ap.id) in used}

    return links("uplink") | {("server", s.id): s.units for s in jobset.servers} | links("downlink")


def _lanes(rows: Collection[Row]) -> tuple[dict[Row, float], dict[Row, float]]:
    """Return each row's top and its height."""
    heights = {row: 2.0 if row[0] == "server" else 1.0 for row in rows}
    return dict(zip(rows, np.cumsum([0, *heights.values()]), strict=False)), heights


def _named_rows(tops: dict[Row, float], heights: dict[Row, float]) -> dict[Row, float]:
    """Return the middle of each row whose name has room, even in the tallest timeline."""
    apart = sum(heights.values()) * LINE_INCHES / TALLEST_INCHES
    named = {}
    last = -apart
    for row, top in tops.items():
        middle = top + heights[row] / 2
        if middle - last >= apart:
            named[row] = middle
            last = middle
    return named


def _draw_faults(
    axes: Axes, faults: Sequence[Fault], rows: Collection[Row], slot_ms: float
) -> dict[str, Patch]:
    """Shade the servers' rows, outages on top, and return the legend of what is in view."""
    tops, heights = _lanes(rows)
    left, right = axes.get_xlim()
    boxes = defaultdict(list)
    for fault in faults:
        first, end = fault.slots(slot_ms)
        x0, x1 = max(first, left), min(end, right)
        if x0 < x1 and fault.slowdown > 1:
            row = "server", fault.server
            y0, y1 = tops[row], tops[row] + heights[row]
            name = "server down" if fault.slowdown == DOWN else "server slow"
            boxes[name].append([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])
    greys = {name: grey for name, grey in _FAULT_GREYS.items() if name in boxes}
    for name, grey in greys.items():
        axes.add_collection(PolyCollection(boxes[name], fc=grey, lw=0, zorder=0.9), autolim=False)
    return {name: Patch(fc=grey) for name, grey in greys.items()}


def _draw_operations(
    axes: Axes,
    operations: Sequence[Operation],
    rows: dict[Row, int],
    colour_of: dict[str, str],
    marks: dict[str, str],
) -> None:
    """Stack each operation on the lowest units that are free when it starts."""
    tops, heights = _lanes(rows)
    busy_until = {row: np.zeros(capacity) for row, capacity in rows.items()}
    left, right = axes.get_xlim()
    letter = max(SLOTS_PER_LETTER, (right - left) / LETTERS_ACROSS)
    boxes = defaultdict(list)
    crowded = len(operations) > MOST_VECTOR_SHAPES
    for job, kind, machine, units, start, end in sorted(operations, key=lambda each: each.start):
        row = kind, machine
        taken = np.sort(np.argsort(busy_until[row] >= start, kind="stable")[:units])
        busy_until[row][taken] = end
        unit = 0.86 * heights[row] / rows[row]
        for block in np.split(taken, np.flatnonzero(np.diff(taken) > 1) + 1):
            x0, x1 = max(start, left), min(end + 1, right)
            y0 = tops[row] + 0.07 + block[0] * unit
            y1 = y0 + len(block) * unit
            boxes[colour_of[job], marks.get(job)].append([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])
            if y1 - y0 > 0.55 and x1 - x0 > letter * len(job):
                middle = (x0 + x1) / 2, (y0 + y1) / 2
                text = axes.text(*middle, job, ha="center", va="center_baseline", size=5, c="white")
                if job in marks:
                    text.set_bbox({"fc": "black", "lw": 0, "pad": 0.6})
    for (colour, mark), corners in boxes.items():
        edge = _MARKS[mark] if mark else {"ec": "white", "lw": 0 if crowded else 0.4}
        shapes = PolyCollection(
            corners, fc=colour, rasterized=crowded, zorder=2 if mark else 1, **edge
        )
        axes.add_collection(shapes, autolim=False)
    named = _named_rows(tops, heights)
    axes.set_yticks(list(named.values()), [wrapped(" ".join(row)) for row in named])
    axes.set_ylim(max(sum(heights.values()), 1), 0)
    axes.grid(False, axis="y")


def _draw_lifetimes(axes: Axes, jobs: list[Job], colour_of: dict[str, str]) -> None:
    jobs = sorted(jobs, key=lambda job: job.release)
    lines = [[(job.release, row), (job.deadline + 1, row)] for row, job in enumerate(jobs)]
    axes.add_collection(LineCollection(lines, colors=[colour_of[job.id] for job in jobs]))
    axes.set(ylim=(len(jobs), -1), ylabel="Jobs, from release to deadline")
