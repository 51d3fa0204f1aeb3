"""Lets a notebook show figures and tables."""

import io
import warnings
from collections.abc import Mapping
from functools import partial
from html import escape
from typing import Any

from emjs_core.support.errors import InputWarning


def displayable(figure: Any) -> Any:
    """Return a Matplotlib figure that shows as a cell's value, although pyplot does not know it."""
    from emjs_core.drawing.fonts import add_fonts, warning_of_boxes  # It imports Matplotlib.

    with warning_of_boxes(partial(warnings.warn, category=InputWarning, stacklevel=2)):
        add_fonts(figure)
        figure.draw_without_rendering()  # Its ticks are made in the style that holds at this point.
    figure._repr_png_ = partial(_png, figure)
    return figure


def facts_html(title: str, facts: Mapping[str, Any]) -> str:
    """Return a table with a row for each fact."""
    rows = "".join(
        f"<tr><th>{escape(str(name))}</th><td>{escape(str(value))}</td></tr>"
        for name, value in facts.items()
    )
    return f"<table><caption>{escape(title)}</caption>{rows}</table>"


def _png(figure: Any) -> bytes:
    from emjs_core.drawing.fonts import warning_of_boxes

    buffer = io.BytesIO()
    with warning_of_boxes(warnings.warn):
        figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()
