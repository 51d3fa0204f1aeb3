"""One jobset as a picture: a timeline per machine, and a map where positions are known."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from emjs_core.execution.outcome import Execution
from emjs_core.model.checker import Operation, Verdict
from emjs_core.model.jobset import Jobset
from emjs_core.scenario.city import City
from sweep.report.site_map import draw_map
from sweep.report.style import SERIES_COLOURS, add_side_legend, shorten

WIDTH_INCHES, MAP_INCHES, ROW_INCHES, TALLEST_INCHES = 9.0, 5.5, 0.17, 40.0
_MARKS: dict[str, Any] = {
    "local": {"hatch": "......", "ec": "black", "lw": 0.5},
    "missed": {"hatch": "//////", "ec": "black", "lw": 1.0},
}


def draw_jobset(
    jobset: Jobset,
    verdict: Verdict | None,
    city: City | None,
    title: str,
    executed: tuple[str, Execution] | None = None,
) -> Figure:
    """Draw the schedule that `verdict` judged; with none, the jobs' lifetimes.

    An execution, given with its title, is drawn below on the same slots. Both timelines then mark
    the jobs that were not on time.
    """
    located = any(ap.x is not None and ap.y is not None for ap in jobset.access_points)
    rows = _rows(jobset, verdict.operations) if verdict else {}
    lines = len(rows) + len(jobset.servers) if verdict else len(jobset.jobs) / 4
    heights = [min(1.2 + ROW_INCHES * lines, TALLEST_INCHES)] * (2 if executed else 1)
    heights += [MAP_INCHES] * located
    figure = Figure(figsize=(WIDTH_INCHES, sum(heights)), layout="constrained")
    timeline, *rest = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    apps = sorted({job.app or "job" for job in jobset.jobs})
    colours = {app: SERIES_COLOURS[i % len(SERIES_COLOURS)] for i, app in enumerate(apps)}
    colour_of = {job.id: colours[job.app or "job"] for job in jobset.jobs}
    outcomes = executed[1].outcomes if executed else {}
    marks = {job: _MARKS[outcome] for job, outcome in outcomes.items() if outcome in _MARKS}
    if verdict:
        _draw_operations(timeline, verdict.operations, rows, colour_of, marks)
    else:
        _draw_lifetimes(timeline, jobset, colour_of)
    timeline.set(xlim=(0.5, jobset.horizon + 1.5), xlabel=f"Slot ({jobset.slot_ms:g} ms)")
    timeline.set_title(title, loc="left")
    add_side_legend(timeline, {app: Patch(color=colour) for app, colour in colours.items()})
    if executed:
        _draw_operations(rest[0], executed[1].operations, rows, colour_of, marks)
        rest[0].set(xlim=timeline.get_xlim(), xlabel=timeline.get_xlabel())
        rest[0].set_title(_caption(*executed), loc="left")
        add_side_legend(rest[0], {name: Patch(fc="white", **mark) for name, mark in _MARKS.items()})
    if located:
        draw_map(rest[-1], jobset, city)
    return figure


def _caption(title: str, execution: Execution) -> str:
    return (
        f"{title}: {execution.on_time[0]} on time, {execution.local[0]} local, "
        f"{execution.missed[0]} missed, saves {execution.realized_energy_mj[0]:.0f} mJ"
    )


def _rows(jobset: Jobset, operations: tuple[Operation, ...]) -> dict[tuple[str, str], int]:
    """Return the capacity of every server, and of each link that is used."""
    used = {(operation.kind, operation.machine) for operation in operations}

    def links(kind: str) -> dict[tuple[str, str], int]:
        return {(kind, ap.id): 1 for ap in jobset.access_points if (kind, ap.id) in used}

    return links("uplink") | {("server", s.id): s.units for s in jobset.servers} | links("downlink")


def _draw_operations(
    axes: Axes,
    operations: tuple[Operation, ...],
    rows: dict[tuple[str, str], int],
    colour_of: dict[str, str],
    marks: dict[str, Any],
) -> None:
    """Stack each operation on the lowest units that are free when it starts."""
    heights = {row: 2.0 if row[0] == "server" else 1.0 for row in rows}
    tops = dict(zip(rows, np.cumsum([0, *heights.values()]), strict=False))
    busy_until = {row: np.zeros(capacity) for row, capacity in rows.items()}
    for job, kind, machine, units, start, end in sorted(operations, key=lambda each: each.start):
        row = kind, machine
        taken = np.sort(np.argsort(busy_until[row] >= start, kind="stable")[:units])
        busy_until[row][taken], unit = end, 0.86 * heights[row] / rows[row]
        for block in np.split(taken, np.flatnonzero(np.diff(taken) > 1) + 1):
            corner = start, tops[row] + 0.07 + block[0] * unit
            size = end + 1 - start, len(block) * unit
            edge = marks.get(job, {"ec": "white", "lw": 0.4})
            axes.add_patch(Rectangle(corner, *size, fc=colour_of[job], **edge))
            if size[1] > 0.55 and size[0] > 2 * len(job):
                middle = start + size[0] / 2, corner[1] + size[1] / 2
                text = axes.text(*middle, job, ha="center", va="center_baseline", size=5, c="white")
                if job in marks:
                    text.set_bbox({"fc": "black", "lw": 0, "pad": 0.6})
    axes.set_yticks(
        [tops[row] + heights[row] / 2 for row in rows], [shorten(" ".join(row)) for row in rows]
    )
    axes.set_ylim(max(sum(heights.values()), 1), 0)
    axes.grid(False, axis="y")


def _draw_lifetimes(axes: Axes, jobset: Jobset, colour_of: dict[str, str]) -> None:
    jobs = sorted(jobset.jobs, key=lambda job: job.release)
    lines = [[(job.release, row), (job.deadline + 1, row)] for row, job in enumerate(jobs)]
    axes.add_collection(LineCollection(lines, colors=[colour_of[job.id] for job in jobs]))
    axes.set(ylim=(len(jobs), -1), ylabel="Jobs, from release to deadline")
