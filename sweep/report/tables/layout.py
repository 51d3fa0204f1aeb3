"""Tables for reading: algorithms side by side, and the same decimals throughout a measure.

A table that is too wide for paper is split into parts, in LaTeX and in the page's printout. Widths
are in digits of Computer Modern, rounded up for each kind of letter.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from string import ascii_lowercase, ascii_uppercase, digits
from typing import NamedTuple

import pandas as pd

from sweep.analysis.statistics.estimates import INTERVAL, IntervalHeadings
from sweep.console.formats import cell_text, decimals_for, pieces_of, show
from sweep.report.figures.looks import tag_of
from sweep.report.tables.latex_letters import as_printed

ALGORITHM = "algorithm"
COUNT = "runs"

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


class Cell(NamedTuple):
    """A value, and what is set small below it."""

    text: str
    interval: str = ""
    runs: str = ""

    @property
    def lines(self) -> list[str]:
        """The value, and any line below it."""
        below = f"{self.interval} ({self.runs})".lstrip() if self.runs else self.interval
        return [self.text, below] if below else [self.text]


class Layout(NamedTuple):
    """A table's text. A tag names the algorithm that a row or a column belongs to."""

    headings: list[str]
    numeric: list[bool]
    rows: list[list[Cell]]
    column_tags: list[str | None]
    row_tags: list[str | None]
    legend: str = ""
    widths: Sequence[float] = ()
    parts: Sequence[list[int]] = ()
    """The columns of each part into which it is split on paper. Each part repeats the keys."""
    keys: int = 0
    """The number of leading columns that name a row."""


def layout_of(
    frame: pd.DataFrame,
    algorithms: Mapping[str, str],
    intervals: Collection[IntervalHeadings] = (INTERVAL,),
) -> Layout:
    """Lay out a table, in the order of its rows.

    Columns before `algorithm` are keys. With any, each algorithm gets a column. A column followed
    by the two columns of one of the `intervals` is a mean with its interval. `algorithms` has the
    algorithm of each label, in the order in which they are shown.
    """
    names = [str(name) for name in frame.columns]
    place = names.index(ALGORITHM) if ALGORITHM in names else None
    if place and len(frame) and not frame.iloc[:, : place + 1].duplicated().any():
        return _side_by_side(frame, place, algorithms, intervals)
    columns: list[list[str]] = []
    groups = []
    for _, block in _measures(frame, intervals):
        groups.append(range(len(columns), len(columns) + block.shape[1]))
        columns += _texts(block)
    labels = [""] * len(frame) if place is None else frame.iloc[:, place]
    table = Layout(
        [name.strip() for name in names],
        [pd.api.types.is_numeric_dtype(kind) for kind in frame.dtypes],
        [list(map(Cell, row)) for row in zip(*columns, strict=True)],
        [None] * len(names),
        [_tag(label, algorithms) for label in labels],
    )
    if place is None:  # The keys are the columns before the first number, or else the first.
        first_number = table.numeric.index(True) if any(table.numeric) else len(names)
        keys = min(max(first_number, 1), len(names))
    else:
        keys = place + 1
    return _fitted(table, keys, [group for group in groups if group.stop > keys])


def _tag(label: str, algorithms: Mapping[str, str]) -> str | None:
    return tag_of(algorithms[label]) if label in algorithms else None


def _fitted(table: Layout, keys: int, groups: list[range]) -> Layout:
    """Add the widths and the parts. Where keys are too many to repeat, rows get numbers."""
    table = table._replace(keys=max(keys, table.keys))
    widths = [
        column_width(heading, (text for row in table.rows for text in row[column].lines))
        for column, heading in enumerate(table.headings)
    ]
    if span(widths) <= LINE:
        return table._replace(widths=widths, parts=[list(range(len(widths)))])
    front = narrowed(widths[:keys])
    if front is not None:
        widths[:keys] = front
        groups = [range(max(group.start, keys), group.stop) for group in groups]
        return table._replace(widths=widths, parts=parts_of(widths, keys, groups))
    numbered = table._replace(
        headings=["row", *table.headings],
        numeric=[True, *table.numeric],
        rows=[[Cell(str(number)), *row] for number, row in enumerate(table.rows, 1)],
        column_tags=[None, *table.column_tags],
        keys=keys + 1,
    )
    moved = (range(group.start + 1, group.stop + 1) for group in groups)
    return _fitted(numbered, 1, [range(1, keys + 1), *moved])


def _side_by_side(
    frame: pd.DataFrame,
    place: int,
    algorithms: Mapping[str, str],
    intervals: Collection[IntervalHeadings],
) -> Layout:
    keys = [
        tuple(cell_text(show(v)) for v in row) for row in frame.iloc[:, :place].to_numpy(object)
    ]
    owners = list(frame.iloc[:, place])
    order = [*algorithms.values(), None]
    labels = sorted(dict.fromkeys(owners), key=lambda label: order.index(algorithms.get(label)))
    blocks = _measures(frame.iloc[:, place + 1 :], intervals)
    measures = {name: _cells(block) for name, block in blocks}
    legend = ""
    if len(measures) == 2 and COUNT in measures:
        counts = measures.pop(COUNT)
        [(name, cells)] = measures.items()
        measures[name] = [c._replace(runs=n.text) for c, n in zip(cells, counts, strict=True)]
        legend = "Below a mean are its 95 % interval and, in brackets, its runs."
    elif any(cell.interval for cells in measures.values() for cell in cells):
        legend = "Below a mean is its 95 % interval."
    index = {pair: row for row, pair in enumerate(zip(keys, owners, strict=True))}
    named = len(measures) > 1
    rows = [
        [
            *map(Cell, (*key, name) if named else key),
            *(cells[index[key, each]] if (key, each) in index else Cell("-") for each in labels),
        ]
        for name, cells in measures.items()
        for key in dict.fromkeys(keys)
    ]
    front = [str(name).strip() for name in frame.columns[:place]]
    if named:
        front.append("measure")
    table = Layout(
        [*front, *map(cell_text, labels)],
        [False] * len(front) + [True] * len(labels),
        rows,
        [*(None for _ in front), *(_tag(label, algorithms) for label in labels)],
        [None] * len(rows),
        legend,
    )
    columns = range(len(front), len(table.headings))
    return _fitted(table, len(front), [range(column, column + 1) for column in columns])


def _measures(
    frame: pd.DataFrame, intervals: Collection[IntervalHeadings]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each column, together with the two of its interval if it has one."""
    first = 0
    while first < len(frame.columns):
        following = tuple(frame.columns[first + 1 : first + 3])
        width = 3 if following in intervals else 1
        yield str(frame.columns[first]), frame.iloc[:, first : first + width]
        first += width


def _texts(block: pd.DataFrame) -> list[list[str]]:
    columns = [column for _, column in block.items()]
    if not pd.api.types.is_float_dtype(columns[0]):
        return [[cell_text(value) for value in column] for column in columns]
    decimals = decimals_for(columns[0])
    return [["-" if pd.isna(v) else f"{v:z.{decimals}f}" for v in column] for column in columns]


def _cells(block: pd.DataFrame) -> list[Cell]:
    has_interval = block.iloc[:, 1:].notna().all(axis=1)
    return [
        Cell(mean, ", ".join(ends) if known else "")
        for known, mean, *ends in zip(has_interval, *_texts(block), strict=True)
    ]


@lru_cache(maxsize=4096)
def width_of(text: str) -> float:
    """Return a width that a text does not exceed."""
    return sum(_LETTERS.get(letter, 2.1) for letter in "".join(map(as_printed, text)))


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
