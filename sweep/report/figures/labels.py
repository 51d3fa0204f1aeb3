"""Wraps labels, so that none leaves its figure."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from sweep.console.formats import wrap

LABEL_POINTS = 125
"""The width of a label that leaves room for the plot."""
LINE_INCHES = 0.125
MOST_LINES = 4


def points_of(text: str, size: float) -> float:
    """Return the width of a text's longest line."""
    return size * max(sum(map(_ems, line)) for line in text.split("\n"))


def wrapped(label: str, points: float = LABEL_POINTS, size: float = 7.5) -> str:
    """Return a label in lines of at most `points`. One of very many lines loses its middle."""
    lines = wrap(label, points, lambda text: points_of(text, size))
    if len(lines) > MOST_LINES:
        lines[1 : 2 - MOST_LINES] = ["…"]
    return "\n".join(lines)


def lines_in(labels: Iterable[str]) -> int:
    """Return the lines of the tallest label."""
    return 1 + max((label.count("\n") for label in labels), default=0)


def wrap_titles(figure: Any) -> bool:
    """Wrap the titles and axes' names that a laid out figure has no room for. Say if any was."""
    width, height = 72 * figure.get_size_inches()
    changed = False
    for axes in figure.axes:
        box = axes.get_position()
        across = _room(box.x0, box.x1, width)
        up = _room(box.y0, box.y1, height)
        if grid := axes.get_gridspec():
            across = min(across, width * box.width + 10) if grid.ncols > 1 else across
            up = min(up, height * box.height + 25) if grid.nrows > 1 else up
        for text, room in (axes.title, across), (axes.xaxis.label, across), (axes.yaxis.label, up):
            if points_of(text.get_text(), text.get_size()) > room:
                lines = text.get_text().split("\n")
                text.set_text("\n".join(wrapped(line, room, text.get_size()) for line in lines))
                changed = True
    return changed


def _room(start: float, end: float, whole: float) -> float:
    """Return the length of a text that is centred between two shares of a figure's side."""
    return whole * min(start + end, 2 - start - end) - 6


@cache
def _ems(letter: str) -> float:
    font = FontProperties(size=100)
    both, ends = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{letter}|", "||")
    )
    return float(both - ends) / 100
