"""A figure as part of the page, where each algorithm's marks can be hidden."""

import base64
import math
import re
from typing import Any

import matplotlib as mpl

from sweep.report.figures.labels import fit_labels
from sweep.report.figures.style import COLUMN_INCHES, render

LARGEST_SVG = 400_000
"""A larger figure becomes a PNG, in which the page's controls cannot hide an algorithm."""
SMALLEST_PIXELS = 9.05
"""The least size of text on a screen. A figure scrolls sideways before its text gets smaller."""
_FONT_SIZE = re.compile(r'<text [^>]*?font(?:-size)?:[^;"]*?([\d.]+)px')
_PAGE_STYLE = re.compile(r"<metadata>.*?</metadata>|<style.*?</style>", re.DOTALL)


def lay_out(figure: Any) -> None:
    """Fix the places of a figure's parts, so that they are not computed again for each format."""
    fit_labels(figure)
    figure.set_layout_engine(None)


def inline(figure: Any, name: str) -> dict[str, Any]:
    """Return a figure as `svg` markup, or as a `png` if that would weigh the page down.

    `name` must be unique in the page, since it keeps the figures' ids apart. `least_width`, in
    pixels, keeps its text readable.
    """
    for axes in figure.axes:
        _tag_panel(axes)
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        markup = render(figure, "svg").decode()
    smallest = min(map(float, _FONT_SIZE.findall(markup)), default=SMALLEST_PIXELS)
    size = {
        "wide": figure.get_figwidth() > COLUMN_INCHES,
        "least_width": math.ceil(72 * figure.get_figwidth() * SMALLEST_PIXELS / smallest),
    }
    if len(markup) > LARGEST_SVG:
        return {"png": base64.b64encode(render(figure, dpi=150)).decode(), **size}
    # Matplotlib escapes "<" in text, so these patterns meet only its own elements.
    markup = _PAGE_STYLE.sub("", markup[markup.index("<svg") :])
    markup = markup.replace('<g id="algorithm-', '<g data-of="algorithm-')
    markup = re.sub(r'<g id="(panel|axis) ', r'<g data-\1="', markup)
    markup = re.sub(r'<g id="[^"]*"', "<g", markup)
    return {"svg": re.sub(r"\s*\n\s*", " ", markup), **size}


def _tag_panel(axes: Any) -> None:
    """Mark a panel of one algorithm with its place, so that the next can move up into it."""
    if tag := axes.title.get_gid():
        box = axes.get_position()
        width, height = 72 * axes.figure.get_size_inches()
        axes.set_gid(f"panel {tag} {width * box.x0:.1f} {height * (1 - box.y1):.1f}")
        axes.xaxis.set_gid("axis x")
        axes.yaxis.set_gid("axis y")
        axes.patch.set_visible(False)
