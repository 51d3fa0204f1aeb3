"""Results on standard output: tables for people, CSV and JSON for programs."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sweep.console.formats import cell_text

WIDTH_WHEN_PIPED = 100_000


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 4) -> None:
    """Print rows under headings. Users' text is never read as markup or as a control code."""
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        numeric = all(isinstance(row[index], int | float | Decimal | None) for row in rows)
        table.add_column(Text(heading), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell_text(value, digits)) for value in row))
    Console(width=None if sys.stdout.isatty() else WIDTH_WHEN_PIPED).print(table)


def print_frame(frame: Any) -> None:
    """Print a data frame."""
    print_table(list(frame.columns), frame.itertuples(index=False))


def print_json(value: Any) -> None:
    """Print strict JSON: a number that it cannot hold becomes null."""
    print(json.dumps(_strict(value), default=str))


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    if hasattr(value, "tolist"):
        return _strict(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
