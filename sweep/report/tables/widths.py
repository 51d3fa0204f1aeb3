"""Which columns of a table share a line on paper, in LaTeX and in the page's printout.

Widths are in digits of Computer Modern, rounded up for each kind of letter.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from string import ascii_lowercase, ascii_uppercase, digits

from sweep.console.wrapping import pieces_of

LINE = 80.0
"""The width of a line of LaTeX's `article`, in its `footnotesize`."""
GAP = 2.0
WIDEST = 30.0
NARROWEST = 10.0
KEYS = 44.0
"""The part of a line that the key columns may take."""
HEADING_LINES = 3
_LETTERS = (
    dict.fromkeys(ascii_lowercase, 1.12)
    | dict.fromkeys(ascii_uppercase + "+=<>&", 1.58)
    | dict.fromkeys(digits + "aceogz/_$*{}", 1.0)
    | dict.fromkeys("fjrst()- ", 0.8)
    | dict.fromkeys("il.,:;'[]!", 0.57)
    | dict.fromkeys("mw%", 1.68)
    | dict.fromkeys("MW", 2.1)
)


@lru_cache(maxsize=4096)
def width_of(text: str) -> float:
    """Return a width that a text does not exceed."""
    return sum(_LETTERS.get(letter, 2.1) for letter in text)


def column_width(heading: str, texts: Iterable[str]) -> float:
    """Return the width that a column's texts need. A heading wraps, and so does a long text."""
    words = (piece.rstrip() for piece in pieces_of(heading))
    needed = max(width_of(heading) / HEADING_LINES, *map(width_of, {*words, *texts}))
    return min(needed, WIDEST)


def narrowed(keys: Sequence[float]) -> list[float] | None:
    """Return the key columns' widths, cut to their part of a line, unless they are too many."""
    for limit in range(int(WIDEST), int(NARROWEST) - 1, -1):
        widths = [min(width, limit) for width in keys]
        if span(widths) <= KEYS:
            return widths
    return None


def span(widths: Iterable[float]) -> float:
    """Return the width of columns side by side."""
    return sum(width + GAP for width in widths)


def parts_of(widths: Sequence[float], keys: int, groups: Iterable[range]) -> list[list[int]]:
    """Return the columns of each part: the keys, and then whole groups while they fit."""
    parts = [list(range(keys))]
    for group in groups:
        fits = span(widths[column] for column in (*range(keys), *group)) <= LINE
        for columns in [list(group)] if fits else [[column] for column in group]:
            if span(widths[column] for column in parts[-1] + columns) > LINE:
                parts.append(list(range(keys)))
            parts[-1] += columns
    return parts
