"""A schedule as a timeline per machine, in which the jobs that break a rule are marked."""

import textwrap
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from emjs_core.drawing.display import displayable
from emjs_core.drawing.time_span import Span, span_of
from emjs_core.model.checker import Operation, Verdict
from emjs_core.model.fault import DOWN, Fault
from emjs_core.model.jobset import Job, Jobset
from emjs_core.model.schedule import Assignment

WIDTH_INCHES = 9.0
LINE_INCHES = 0.125
ROW_INCHES = 0.17
TALLEST_INCHES = 40.0
SLOTS_PER_LETTER = 2
LETTERS_ACROSS = 170
MOST_VIOLATIONS = 6
NOTE_LETTERS = 130
MOST_VECTOR_SHAPES = 5000
APP_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#777777")
FURTHER_COLOURS = tuple(to_hex(mpl.colormaps["tab20b"](7 * step % 20)) for step in range(20))
BROKEN = "breaks a rule"
MARKS: dict[str, Any] = {
    BROKEN: {"hatch": "xxxx", "ec": "#CC0000", "lw": 1.4, "alpha": 0.75},
    "local": {"hatch": "......", "ec": "black", "lw": 0.5},
    "missed": {"hatch": "//////", "ec": "black", "lw": 1.0},
}
_FAULT_GREYS = {"server slow": "0.8", "server down": "0.35"}

Row = tuple[str, str]
"""A row is a kind of machine and its id."""


def plot_schedule(
    jobset: Jobset,
    schedule: Iterable[Assignment],
    verdict: Verdict,
    title: str,
    from_ms: float | None,
    to_ms: float | None,
) -> Figure:
    """Return a figure of the schedule that `verdict` judged."""
    span = span_of(jobset, from_ms, to_ms, verdict)
    rows = rows_of(jobset, within(span, verdict.operations))
    size = WIDTH_INCHES, inches_for(len(rows) + len(jobset.servers), verdict)
    with mpl.rc_context({"font.size": 7.5, "text.parse_math": False, "text.usetex": False}):
        figure = Figure(figsize=size, layout="constrained")
        axes = figure.add_subplot()
        set_frame(axes, jobset, span, title)
        legend = draw_plan(axes, jobset, schedule, verdict, span, rows, {})
        axes.legend(legend.values(), legend.keys(), loc="upper left", bbox_to_anchor=(1, 1))
        return displayable(figure)


def inches_for(lines: float, verdict: Verdict | None) -> float:
    """Return the height of a timeline with this many lines, and its list of violations."""
    listed = len(_violation_lines(verdict)) if verdict else 0
    return min(1.2 + ROW_INCHES * lines, TALLEST_INCHES) + LINE_INCHES * listed


def set_frame(axes: Axes, jobset: Jobset, span: Span, title: str) -> None:
    """Give a timeline its slots and its title, which says what part is shown."""
    axes.set(xlim=(span.first - 0.5, span.last + 1.5), xlabel=f"Slot ({jobset.slot_ms:g} ms)")
    part = span.describe(jobset)
    axes.set_title(f"{title}\nShown: {part}" if part else title, loc="left")


def colours_of(
    jobset: Jobset, modes: Mapping[str, str | None] | None = None
) -> tuple[dict[str, str], dict[str, Patch]]:
    """Return each job's colour, and their legend.

    Each application has a colour. Given the `modes` in which jobs ran, each of its modes has one.
    """
    kinds = set()
    kind_of = {}
    for job in jobset.jobs:
        kind_of[job.id] = app = job.app or "job"
        if modes is not None and (job.mode or job.modes):
            own = {mode.name: f"{app}, {mode.name}" for mode in job.modes}
            first = f"{app}, {job.mode}" if job.mode else app
            kind_of[job.id] = own.get(modes.get(job.id) or "", first)
            kinds.update([first, *own.values()])
    kinds.update(kind_of.values())
    colours = dict(zip(sorted(kinds), cycle(APP_COLOURS + FURTHER_COLOURS)))
    colour_of = {job: colours[kind] for job, kind in kind_of.items()}
    return colour_of, {kind: Patch(color=colour) for kind, colour in colours.items()}


def draw_plan(
    axes: Axes,
    jobset: Jobset,
    schedule: Iterable[Assignment],
    verdict: Verdict,
    span: Span,
    rows: dict[Row, int],
    marks: dict[str, str],
) -> dict[str, Patch]:
    """Draw a schedule, with any violations marked in it and listed below. Return its legend."""
    colour_of, legend = colours_of(jobset, {each.job: each.mode for each in schedule})
    broken = {violation.job: BROKEN for violation in verdict.violations}
    draw_operations(axes, within(span, verdict.operations), rows, colour_of, marks | broken)
    if broken:
        legend[BROKEN] = Patch(fc="white", **MARKS[BROKEN])
        place: Any = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "top"}
        text = "\n".join(_violation_lines(verdict))
        axes.annotate(text, (0, 0), (0, -30), color=MARKS[BROKEN]["ec"], size=7, **place)
    return legend


def _violation_lines(verdict: Verdict) -> list[str]:
    listed = verdict.violations[:MOST_VIOLATIONS]
    lines = [
        line for each in listed for line in textwrap.wrap(str(each), NOTE_LETTERS, max_lines=2)
    ]
    if more := len(verdict.violations) - len(listed):
        lines.append(f"There are {more:,} more, which `emjs check` lists.")
    return lines


def within(span: Span, operations: Sequence[Operation]) -> list[Operation]:
    """Return the operations that are in view."""
    return [each for each in operations if span.meets(each.start, each.end)]


def rows_of(jobset: Jobset, operations: Sequence[Operation]) -> dict[Row, int]:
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


def draw_faults(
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


def draw_operations(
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
        edge = MARKS[mark] if mark else {"ec": "white", "lw": 0 if crowded else 0.4}
        shapes = PolyCollection(
            corners, fc=colour, rasterized=crowded, zorder=2 if mark else 1, **edge
        )
        axes.add_collection(shapes, autolim=False)
    named = _named_rows(tops, heights)
    axes.set_yticks(list(named.values()), [" ".join(row) for row in named])
    axes.set_ylim(max(sum(heights.values()), 1), 0)
    axes.grid(False, axis="y")


def draw_lifetimes(axes: Axes, jobs: list[Job], colour_of: dict[str, str]) -> None:
    """Draw a line for each job, from its release to its deadline."""
    jobs = sorted(jobs, key=lambda job: job.release)
    lines = [[(job.release, row), (job.deadline + 1, row)] for row, job in enumerate(jobs)]
    axes.add_collection(LineCollection(lines, colors=[colour_of[job.id] for job in jobs]))
    axes.set(ylim=(len(jobs), -1), ylabel="Jobs, from release to deadline")
