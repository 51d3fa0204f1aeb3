"""A figure as part of the page, where each algorithm's marks can be hidden."""

import base64
import re
from collections.abc import Collection
from typing import Any

import matplotlib as mpl

from sweep.report.figures.style import COLUMN_INCHES, render, tag_in

LARGEST_SVG = 400_000
_PAGE_STYLE = re.compile(r"<metadata>.*?</metadata>|<style.*?</style>", re.DOTALL)


def lay_out(figure: Any) -> None:
    """Place a figure's parts once, where each format would do so again."""
    figure.get_layout_engine().execute(figure)
    figure.set_layout_engine(None)


def inline(figure: Any, name: str, algorithms: Collection[str]) -> dict[str, Any]:
    """Return a figure as `svg` markup, or as a `png` if that would weigh the page down.

    `name` must be unique in the page, since it keeps the figures' ids apart.
    """
    for axes in figure.axes:
        _tag_rows(axes, algorithms)
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        markup = render(figure, "svg").decode()
    wide = figure.get_figwidth() > COLUMN_INCHES
    if len(markup) > LARGEST_SVG:
        return {"png": base64.b64encode(render(figure, dpi=150)).decode(), "wide": wide}
    # Matplotlib escapes "<" in text, so these patterns meet only its own elements.
    markup = _PAGE_STYLE.sub("", markup[markup.index("<svg") :])
    markup = markup.replace('<g id="algorithm-', '<g data-of="algorithm-')
    markup = re.sub(r'<g id="[^"]*"', "<g", markup)
    return {"svg": re.sub(r"\s*\n\s*", " ", markup), "wide": wide}


def _tag_rows(axes: Any, algorithms: Collection[str]) -> None:
    """Where the y axis names algorithms, give each name and its bars the algorithm's tag."""
    if not axes.yaxis_inverted() or axes.images:
        return
    labels = axes.get_yticklabels()
    for label in labels:
        label.set_gid(tag_in(label.get_text(), algorithms))
    for bars in axes.containers:
        for bar, label in zip(getattr(bars, "patches", ()), labels, strict=False):
            bar.set_gid(label.get_gid())
