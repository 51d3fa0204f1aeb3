"""The rows of sums and statistics that spreadsheets have in or below a table."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from emjs_core.model.arrays import Floats
from emjs_core.reading.tables.cells import is_text, rough_numbers
from emjs_core.reading.tables.headings import NUMERAL
from emjs_core.reading.tables.table import OTHER, Table

REPAIR = "rows of sums left out"
ROWS_THAT_PROVE_A_SUM = 5
CLOSING_ROWS = 12
ROWS_THAT_SHOW_A_SHAPE = 200
ROUNDING = 5e-3
"""A statistic may have been rounded by this share of its value."""
NEAR_THE_MEAN = 0.02
"""An unlabelled one must also be right to within this share of its column's range. Otherwise any
position in degrees would pass for the mean of its neighbours."""
_SUM = r"(?i)^((grand |sub-? ?)?totals?|sum|summe|gesamt|totale|average|mean|合计|合計)[.:]?$"
_STATISTIC = re.compile(
    r"(?i)(overall |all )?(avg|median|min(imum)?|max(imum)?|count|n|sd|st(andar)?d[. ]*(dev\w*)?"
    r"|stdev|var(iance)?|p\d\d|\d\d ?%|\d\dth percentile|overall|all)[.:]?"
)

Rows = NDArray[np.bool_]


def without_sums(table: Table, unlabelled: bool = True) -> Table:
    """Return the table without its rows of sums. If `unlabelled`, values alone may prove one."""
    numbers, times, names = (_present(table, kind) for kind in ("number", "time", "name"))
    in_place_of_a_value = _any(table, (_labelled(table, column) for column in (*numbers, *times)))
    texts = [column for column in table.columns if column not in (*numbers, *times)]
    labelled = _any(table, (_labelled(table, column) for column in texts))
    if labelled.any():
        labelled &= _lacking(table, times)
    table = table.without(in_place_of_a_value | labelled, REPAIR)
    table = table.without(_closing_statistics(table, numbers, times, names, unlabelled), REPAIR)
    for column in names:
        rows = _labelled(table, column)
        if rows.sum() == 1 and len(rows) > 1:
            if not times:
                row = int(rows.argmax())
                cell = table.columns[column][row].as_py()
                table.refuse(
                    row, column, f"{cell!r} looks like a row of sums. Remove or rename it."
                )
            table = table.without(rows, REPAIR)
    return table


def _present(table: Table, kind: str) -> list[str]:
    return [role for role in table.schema.holding(kind) if role in table.columns]


def _any(table: Table, masks: Iterator[Rows]) -> Rows:
    """Return the rows that are in any of the masks, of which there may be none."""
    return np.any([np.zeros(len(table.lines), bool), *masks], axis=0)


def _labelled(table: Table, column: str) -> Rows:
    """Return the rows in which a column says `Total` or the like."""
    if not is_text(table.columns[column]):
        return np.zeros(len(table.lines), bool)
    return pc.match_substring_regex(table.columns[column], _SUM).fill_null(False).to_numpy()


def _lacking(table: Table, times: list[str]) -> Rows:
    """Return the rows that have no time, or lack a required value."""
    required = (each for each in table.schema.required if set(each) <= table.columns.keys())
    needed = (*next(required, ()), *times[:1])
    return _any(table, (pc.is_null(table.columns[column]).to_numpy() for column in needed))


def _closing_statistics(
    table: Table, numbers: list[str], times: list[str], names: list[str], unlabelled: bool
) -> Rows:
    """Return which of the last rows hold statistics.

    Such rows have a label such as `Median`, or cells of another shape than those above. Where
    that could be chance, their numbers must also be the sums or means of the others.
    """
    count = len(table.lines)
    rows = np.zeros(count, bool)
    if count < 3:
        return rows
    tails = {column: _tail(values) for column, values in table.columns.items()}
    shapes = {column: _shapes(tail) for column, tail in tails.items() if column not in numbers}
    keys = [tails[column] for column in (*times, *names)]
    for closing in range(min(CLOSING_ROWS, count - 2), 0, -1):
        odd = [column for column in shapes if _differ(shapes[column], closing)]
        has_labels = any(all(map(_is_label, tail[-closing:])) for tail in tails.values())
        has_labels = has_labels and not any(
            _is_label(tail[-closing - 1]) for tail in tails.values()
        )
        if not (odd or has_labels):
            continue
        # A name may be odd by chance, as may a time's form. A statistic's row has no time.
        timeless = not any(re.search(r"\d", tails[column][-1]) for column in times)
        if times and not (timeless or any(not key[-1] for key in keys)):
            continue
        labels = [cell for column in odd for cell in tails[column][-closing:]]
        # A column with a role may have cells of any shape, such as `s0+s3` below `s1` and `s2`.
        is_stray = any(labels) and all(c in times or c.startswith(OTHER) for c in odd)
        if has_labels and (times or not set(odd) <= set(names)):
            rows[-closing:] = True
        elif has_labels:
            rows[-closing:] = _has_statistic(table, numbers, closing)
        elif unlabelled and is_stray:
            rows[-closing:] = _has_statistic(table, numbers, closing, NEAR_THE_MEAN)
        if rows.any():
            return rows
    nameless = not all(key[-1] for key in keys) if keys else True
    if unlabelled and nameless and count >= ROWS_THAT_PROVE_A_SUM:
        rows[-1] = _ends_in_sum(table, numbers)
    return rows


def _tail(values: pa.ChunkedArray) -> list[str]:
    cells = values[-ROWS_THAT_SHOW_A_SHAPE:]
    if pa.types.is_temporal(cells.type):
        cells = cells.cast(pa.string())
    return ["" if cell is None else str(cell) for cell in cells.to_pylist()]


def _is_label(cell: str) -> bool:
    return bool(re.match(_SUM, cell) or (cell != "N" and _STATISTIC.fullmatch(cell)))


def _shapes(cells: list[str]) -> list[str]:
    """Return the cells with each number as 0, so that `car7` and `car12` are alike."""
    return [re.sub(NUMERAL, "0", cell) for cell in cells]


def _differ(shapes: list[str], closing: int) -> bool:
    """Return whether the cells above the `closing` ones are numbered alike, and those are not."""
    usual = set(shapes[:-closing])
    return len(usual) == 1 and "0" in shapes[0] and usual.isdisjoint(shapes[-closing:])


def _main_numbers(table: Table, numbers: list[str]) -> list[Floats]:
    required = {role for each in table.schema.required for role in each}
    columns = [column for column in numbers if column in required] or numbers
    return [rough_numbers(table.columns[column]) for column in columns]


def _has_statistic(
    table: Table, numbers: list[str], closing: int, share_of_range: float | None = None
) -> bool:
    """Return whether one of the `closing` rows holds the sums or the means of the others."""

    def matches(column: Floats, statistic: Callable[[Floats], float]) -> Rows:
        others = column[:-closing]
        expected = statistic(others)
        is_close = np.isclose(column[-closing:], expected, ROUNDING)
        if share_of_range is not None and statistic is np.mean:
            is_close &= np.isclose(
                column[-closing:], expected, 1e-12, share_of_range * np.ptp(others)
            )
        return is_close

    columns = _main_numbers(table, numbers)
    return bool(columns) and any(
        np.all([matches(column, statistic) for column in columns], axis=0).any()
        for statistic in (np.sum, np.mean)
    )


def _ends_in_sum(table: Table, numbers: list[str]) -> bool:
    # The centre of a symmetric layout is a sum too, but it does not stand out.
    columns = _main_numbers(table, numbers)
    return bool(columns) and all(
        np.isclose(column[-1], column[:-1].sum(), 1e-4)
        and (abs(column[-1]) > abs(column[:-1])).all()
        for column in columns
    )
