"""Lets a notebook show figures and tables."""

import io
from collections.abc import Mapping
from functools import partial
from html import escape
from typing import Any


def displayable(figure: Any) -> Any:
    """Return a Matplotlib figure that shows as a cell's value, although pyplot does not know it."""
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
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()
