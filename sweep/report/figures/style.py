"""Makes figures, panels and legends in one style.

A figure is as wide as a paper's column and colour-blind safe, and all its text is literal.
"""

import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from emjs_core.drawing.fonts import add_fonts, warning_of_boxes
from emjs_core.drawing.timeline import LINE_INCHES
from sweep.console.formats import show, wrap
from sweep.console.messages import warn
from sweep.report.figures.labels import lines_in, points_of, wrapped
from sweep.report.figures.looks import Look, told_apart
from sweep.report.wording import words

COLUMN_INCHES = 3.5
LEGEND_POINTS = 200

SERIES_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#777777")
"""The colours of series that are not algorithms."""

_SETTINGS: Any = {
    "font.size": 7.5,
    "axes.titlesize": 7.5,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "text.parse_math": False,
    "text.hinting": "no_hinting",  # Or a label is wider in print than the layout measured it.
    "text.usetex": False,
    "pdf.fonttype": 42,
}

MOST_PANELS = 12

Panels = list[tuple[Axes, pd.DataFrame]]


@contextmanager
def styled(algorithms: Iterable[str] = ()) -> Iterator[None]:
    """Apply the style, to figures of `algorithms`. They must be both drawn and saved inside."""
    with mpl.rc_context(_SETTINGS), warning_of_boxes(warn), told_apart(algorithms):
        yield


def new_axes(x_label: str = "", y_label: str = "", height: float = 2.4, columns: int = 1) -> Axes:
    """Return the axes of a new figure."""
    figure = Figure(figsize=(COLUMN_INCHES * columns, height), layout="constrained")
    return figure.add_subplot(xlabel=x_label, ylabel=y_label)


def row_axes(x_label: str, labels: Iterable[str], tags: Iterable[str | None] = ()) -> Axes:
    """Return the axes of a new figure with a row for each label, the first on top.

    The page hides each label with the algorithm whose tag it has.
    """
    names = [wrapped(words().text(label)) for label in labels]
    row = 0.09 + LINE_INCHES * lines_in(names)
    axes = new_axes(x_label, height=0.6 + row * max(len(names), 2))
    axes.set_yticks(range(len(names)), names)
    for text, tag in zip(axes.get_yticklabels(), tags, strict=False):
        text.set_gid(tag)
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)
    return axes


def add_legend(axes: Axes, looks: dict[str, Look]) -> None:
    """Put a legend above the plot, and make the figure taller by its height."""
    figure: Any = axes.figure
    size = _SETTINGS["legend.fontsize"]
    names = [wrapped(words().text(name), LEGEND_POINTS, size) for name in looks]
    width, height = figure.get_size_inches()
    handle = 1.6 if all(look.linestyle in ("-", "") for look in looks.values()) else 3.2
    entry = max((points_of(name, size) for name in names), default=0) + (handle + 1.5) * size
    columns = max(1, min(len(names), int((72 * width - size) / entry)))
    handles = [Line2D([], [], **look.style()) for look in looks.values()]
    placing = {"loc": "outside upper center", "ncols": columns, "columnspacing": 1.0}
    _legend(figure, names, handles, handlelength=handle, handletextpad=0.5, **placing)
    rows = math.ceil(len(names) / columns)
    lines = min(sum(lines_in([name]) for name in names), rows * lines_in(names))
    figure.set_size_inches(width, height + 0.03 * rows + LINE_INCHES * lines)


def add_footnote(axes: Axes, text: str) -> None:
    """Put any text below the plots, and make the figure taller by its height."""
    if text:
        figure: Any = axes.figure
        width, height = figure.get_size_inches()
        lines = wrap(words().text(text), 72 * width - 12, lambda line: points_of(line, 6.5))
        figure.supxlabel("\n".join(lines), size=6.5)
        figure.set_size_inches(width, height + LINE_INCHES * len(lines))


def add_side_legend(axes: Axes, handles: dict[str, Any]) -> None:
    """Put a legend to the right of the plot."""
    names = [wrapped(name) for name in handles]
    _legend(axes, names, list(handles.values()), loc="upper left", bbox_to_anchor=(1, 1))


def _legend(owner: Any, names: list[str], handles: list[Any], **placing: Any) -> None:
    legend = owner.legend(handles, ["x"] * len(handles), **placing)
    entries = zip(legend.get_texts(), legend.legend_handles, names, handles, strict=True)
    for text, drawn, name, handle in entries:
        text.set_text(name)  # Afterwards: a name that starts with "_" would be left out.
        text.set_gid(handle.get_gid())
        drawn.set_gid(handle.get_gid())


def whole_ticks(axes: Axes, values: Iterable[float]) -> None:
    """Keep the x axis's ticks at whole numbers, if all its values are."""
    if all(value % 1 == 0 for value in values):
        axes.locator_params("x", integer=True)


def numeric_ticks(axes: Axes, values: Iterable[float], names: Mapping[str, str]) -> None:
    """Mark the x axis with numbers, or at `values` with their `names` if any has one of its own."""
    places = sorted(value for value in set(values) if not math.isnan(value))
    if all(names[show(value)] == show(value) for value in places):
        whole_ticks(axes, places)
    else:
        axes.set_xticks(places, [wrapped(names[show(value)]) for value in places])


def plain_log_scale(axes: Axes, which: str, ticks: Sequence[float] | None = None) -> None:
    """Make the `x` or `y` axis logarithmic, with plain numbers on it."""
    axes.set(**{f"{which}scale": "log"})
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    if ticks is not None:
        axis.set_ticks(ticks)
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def render(figure: Any, kind: str = "png", dpi: int = 300) -> bytes:
    """Return a figure as `png`, `pdf` or `svg`."""
    add_fonts(figure)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def panels(
    rows: pd.DataFrame,
    x_label: str,
    y_label: str,
    foot: float = 0.5,
    same_x: bool = True,
    same_y: bool = True,
) -> Iterator[Panels]:
    """Yield as many figures as give each value of the column `panel` a plot, with its rows.

    `foot` is the room for the lowest labels, in inches.
    """
    groups = list(rows.groupby("panel", sort=False))
    for first in range(0, len(groups), MOST_PANELS):
        some = groups[first : first + MOST_PANELS]
        columns = 4 if len(some) in (4, 7, 8) else min(len(some), 3)
        lines = math.ceil(len(some) / columns)
        size = COLUMN_INCHES * min(columns, 2), foot + 2.1 * lines
        figure = Figure(figsize=size, layout="constrained")
        grid = figure.subplots(lines, columns, sharex=same_x, sharey=same_y, squeeze=False).ravel()
        for index in range(len(some), len(grid)):
            grid[index].remove()
            grid[index - columns].tick_params(labelbottom=True)
        for index, (title, _) in enumerate(some):
            name = wrapped(words().text(str(title)), 72 * size[0] / columns - 22, 6.5)
            grid[index].set_title(name, size=6.5)
            grid[index].set_xlabel(x_label if index + columns >= len(some) else "")
            grid[index].set_ylabel("" if index % columns else y_label)
        yield [(axes, group) for axes, (_, group) in zip(grid, some, strict=False)]
