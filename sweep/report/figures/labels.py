"""Wraps and turns labels, so that none leaves its figure or runs into another."""

import math
from collections.abc import Iterable
from functools import cache
from itertools import pairwise
from typing import Any

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

from emjs_core.drawing.fonts import add_fonts, families_for
from sweep.console.formats import wrap

LABEL_POINTS = 125
"""The width of a label that leaves room for the plot."""
MOST_LINES = 4
ANGLES = (0, 30, 45, 60, 90)
GAP_POINTS = 4
LINE_SPACING = 1.2

Tick = tuple[float, Any]


def points_of(text: str, size: float) -> float:
    """Return the width of a text's longest line."""
    return size * max(sum(map(_ems, line)) for line in text.split("\n"))


def wrapped(label: str, points: float = LABEL_POINTS, size: float = 7.5) -> str:
    """Return a label in lines of at most `points`. One of very many lines loses its middle."""
    lines = wrap(label, points, lambda text: points_of(text, size))
    if len(lines) > MOST_LINES:
        kept_at_end = MOST_LINES - 2
        lines = [lines[0], "…", *lines[-kept_at_end:]]
    return "\n".join(lines)


def lines_in(labels: Iterable[str]) -> int:
    """Return the lines of the tallest label."""
    return 1 + max((label.count("\n") for label in labels), default=0)


def fit_labels(figure: Any) -> None:
    """Lay a figure out, with its fonts, and make room for its labels."""
    add_fonts(figure)
    figure.get_layout_engine().execute(figure)
    # Turned labels leave the plots narrower, so they may have to turn further.
    for mend in (_thin_ticks, _turn_ticks, _turn_ticks, _wrap_titles):
        if mend(figure):
            figure.get_layout_engine().execute(figure)


def _thin_ticks(figure: Any) -> bool:
    """Halve the numbers on each x axis that chose too many by itself. Say if any did."""
    changed = False
    for axes in figure.axes:
        locator, ticks = axes.xaxis.get_major_locator(), _ticks_of(axes)
        if isinstance(locator, MaxNLocator) and not _are_apart(ticks, 0):
            locator.set_params(nbins=max(2, len(ticks) // 2 + 1))
            changed = True
    return changed


def _turn_ticks(figure: Any) -> bool:
    """Turn the x axes' labels until they are apart, and add their height. Say if any was turned."""
    ticks = {axes: _ticks_of(axes) for axes in figure.axes}
    ticks = {axes: own for axes, own in ticks.items() if len(own) > 1}
    if all(_are_apart(own, own[0][1].get_rotation()) for own in ticks.values()):
        return False
    labels = [label for own in ticks.values() for _, label in own]
    before = max(map(_height, labels))
    angle = max(*map(_least_angle, ticks.values()), *(label.get_rotation() for label in labels))
    for axes, own in ticks.items():
        axes.tick_params("x", pad=3 + max(_size(label)[1] for _, label in own) / 3)
        for _, label in own:
            label.set(rotation=angle, rotation_mode="anchor", ha="right", va="center")
        if not _are_apart(own, angle):  # Upright labels have room for one line each.
            names = [label.get_text().replace("\n", " ") for _, label in own]
            axes.set_xticks([label.get_position()[0] for _, label in own], names)
    figure.set_figheight(figure.get_figheight() + max(0, max(map(_height, labels)) - before) / 72)
    return True


def _ticks_of(axes: Any) -> list[Tick]:
    """Return the labels that an x axis shows, from the left, with their places in points."""
    low, high = sorted(axes.get_xlim())
    ticks = []
    for label in axes.get_xticklabels() if axes.axison else ():
        x = label.get_position()[0]
        if label.get_text() and low <= x <= high:
            pixels = axes.get_xaxis_transform().transform((x, 0))[0]
            ticks.append((72 * pixels / axes.figure.dpi, label))
    return sorted(ticks, key=lambda tick: tick[0])


def _least_angle(ticks: list[Tick]) -> int:
    return next((angle for angle in ANGLES if _are_apart(ticks, angle)), ANGLES[-1])


def _are_apart(ticks: list[Tick], angle: float) -> bool:
    """Return whether each label clears the next, when all are turned by `angle` degrees."""
    for (left, first), (right, second) in pairwise(ticks):
        widths, heights = zip(_size(first), _size(second), strict=True)
        if angle == 0:
            is_clear = right - left >= sum(widths) / 2 + GAP_POINTS
        else:
            is_clear = (right - left) * math.sin(math.radians(angle)) >= max(heights)
        if not is_clear:
            return False
    return True


def _size(label: Any) -> tuple[float, float]:
    """Return a label's width and height in points, before it is turned."""
    text, size = label.get_text(), label.get_size()
    return points_of(text, size), LINE_SPACING * size * lines_in([text])


def _height(label: Any) -> float:
    width, height = _size(label)
    angle = math.radians(label.get_rotation())
    return width * math.sin(angle) + height * math.cos(angle)


def _wrap_titles(figure: Any) -> bool:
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
    font = FontProperties(family=["sans-serif", *filter(None, families_for(letter))], size=100)
    both, ends = (
        text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]
        for text in (f"|{letter}|", "||")
    )
    return float(both - ends) / 100
