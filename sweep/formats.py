"""Tables as text. In every format, users' text stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_FORMULA = re.compile(r"^[=@\t\r]|^[+-](?![\d. ±]*$)")


def cell_text(value: Any, digits: int = 4) -> str:
    """Return a value for reading: `digits` significant digits, and all of a whole part."""
    if value is None or value != value:
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", str(value))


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
