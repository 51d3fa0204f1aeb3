"""Values, tables and wrapped lines as text. Users' text never becomes a formula or a control."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

DIGITS = 4
MOST_DECIMALS = 6

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_FORMULA = re.compile(r"^[=@\t\r]|^[+-](?![\d. ±]*$)")

_BREAK = re.compile(r"(?<=[ /])|(?<=[.,=_])(?=[^\d ])")


def cell_text(value: Any, digits: int = DIGITS) -> str:
    """Return a value for reading: `digits` significant digits, and all of a whole part."""
    if value is None or value != value:
        return "-"
    if isinstance(value, float):
        whole = 10**digits - 0.5 <= abs(value) < 1e15
        return f"{value:.0f}" if whole else f"{value:.{digits}g}"
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", str(value))


def decimals_for(values: Any) -> int:
    """Return the decimals that give the largest value four digits, and the smallest one."""
    sizes = [abs(value) for value in (values if isinstance(values, Iterable) else [values])]
    sizes = [size for size in sizes if 10.0**-MOST_DECIMALS < size < math.inf]
    if not sizes:
        return 0
    largest = math.ceil(math.log10(max(sizes)))
    smallest = math.floor(math.log10(min(sizes)))
    return min(max(DIGITS - largest, -smallest, 0), MOST_DECIMALS)


def with_margin(mean: float, low: float, high: float, sign: str = "", decimals: int = 1) -> str:
    """Return a mean and its interval as `83.2 ± 0.4`; with `sign="+"`, as a difference.

    An interval that was cut short on one side is given by its ends: `0.4 (0.0 to 1.1)`.
    """
    if math.isnan(mean):
        return "-"
    text = f"{mean:{sign}.{decimals}f}"
    if abs((high - mean) - (mean - low)) > 1e-6 * max(1, abs(mean)):
        return f"{text} ({low:.{decimals}f} to {high:.{decimals}f})"
    return text if math.isnan(low) else f"{text} ± {(high - low) / 2:.{decimals}f}"


def as_csv(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(value: Any) -> Any:
        if isinstance(value, str):
            return "'" + value if _FORMULA.match(value) else value
        return None if value != value else value

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(inert, headings))
    writer.writerows(map(inert, row) for row in rows)
    return text.getvalue()


def show(value: Any) -> str:
    """Return a setting's value as a user would type it."""
    if value is None or value != value:
        return "null"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def pieces_of(text: str) -> list[str]:
    """Return the parts between which a line may end: words, and those of keys and paths."""
    return _BREAK.split(text)


def wrap(text: str, room: float, width_of: Callable[[str], float]) -> list[str]:
    """Return lines no wider than `room`. A word is broken only if it fits on no line."""
    if width_of(text) <= room:
        return [text]
    lines = [""]
    for word in re.split(r"(?<= )", text):
        for piece in [word] if width_of(word.rstrip()) <= room else pieces_of(word):
            for part in [piece] if width_of(piece.rstrip()) <= room else piece:
                if lines[-1] and width_of((lines[-1] + part).rstrip()) > room:
                    lines.append("")
                lines[-1] += part
    return [line.rstrip() for line in lines]
