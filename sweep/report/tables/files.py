"""A table by itself: as LaTeX for a paper, and as CSV with every digit."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

import pandas as pd

from sweep.console.formats import as_csv, cell_text, wrap
from sweep.report.tables.latex_letters import latex_text
from sweep.report.tables.layout import LINE, WIDEST, Layout, width_of
from sweep.report.titles import Title

PAGE_LINES = 50
"""The lines of small type that fit a page of `article`, beside rules and a continued caption."""
MOST_CELL_LINES = 20
_OPEN = (
    r"\par\addvspace{\bigskipamount}\noindent\begin{minipage}{\linewidth}",
    r"\expandafter\def\csname @captype\endcsname{table}\emergencystretch=\linewidth",
    r"\centering\footnotesize\frenchspacing\setlength{\tabcolsep}{4pt}",
)


def csv_of(frame: pd.DataFrame, title: Title | None = None) -> str:
    """Return a table as CSV. A `title` fills two last columns, `measure` and `unit`."""
    named = {"measure": title.without_unit, "unit": title.unit} if title else {}
    headings = [*(str(heading).strip() for heading in frame.columns), *named]
    return as_csv(headings, ((*row, *named.values()) for row in frame.itertuples(index=False)))


def latex_of(table: Layout, caption: str, notes: Sequence[str] = ()) -> str:
    """Return LaTeX that needs no package, in blocks that each fit a page of `article`.

    The `notes` stand below the last block. No block floats, so the file can be read into the text,
    or into a `table`.
    """
    note = " ".join([*notes, table.legend]).strip()
    room = PAGE_LINES - 2 * int(1 + width_of(caption) / LINE)
    blocks = [block for part in table.parts if part for block in _tabulars(table, part, room)]
    lines: list[str] = []
    for number, block in enumerate(blocks or [[]]):
        head = r"Table~\thetable, continued\par" if number else rf"\caption{{{_prose(caption)}}}"
        lines += [*_OPEN, head + r"\smallskip", *block, r"\end{minipage}\par"]
    if note:
        lines += [rf"\nopagebreak\smallskip{{\footnotesize\raggedright {_prose(note)}\par}}"]
    return "\n".join([*lines, ""])


def _tabulars(table: Layout, columns: list[int], room: int) -> Iterator[list[str]]:
    """Yield some columns as a `tabular` for each `room` lines."""
    widths = [table.widths[column] for column in columns]
    alignment = "".join("r" if table.numeric[column] else "l" for column in columns)
    headings = _lines([[table.headings[column]] for column in columns], widths)
    bodies: list[list[str]] = [[]]
    for row in table.rows:
        lines = _lines([row[column].lines for column in columns], widths)
        if bodies[-1] and len(headings) + len(bodies[-1]) + len(lines) > room:
            bodies.append([])
        bodies[-1] += lines
    for body in bodies:
        head = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", *headings, r"\hline"]
        yield [*head, *body, r"\hline", r"\end{tabular}"]


def _lines(cells: Sequence[list[str]], widths: Sequence[float]) -> list[str]:
    """Return a row, in as many lines as its tallest cell wraps into."""
    columns = []
    for texts, width in zip(cells, widths, strict=True):
        lines = [line for text in texts for line in wrap(text, width, width_of)]
        if len(lines) > MOST_CELL_LINES:
            lines[MOST_CELL_LINES - 1 :] = ["…"]
        columns.append([_escaped(line) for line in lines])
    return [" & ".join(line) + r" \\" for line in zip_longest(*columns, fillvalue="")]


def _prose(text: str) -> str:
    words = (map(_escaped, wrap(word, WIDEST, width_of)) for word in text.split())
    return " ".join(map(r"\allowbreak{}".join, words))


def _escaped(text: str) -> str:
    return latex_text(cell_text(text))
