"""Formulas that no spreadsheet program has computed. Libraries store no value for them, or 0."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from emjs_core.reading.formats.xml_stream import XmlStream

UNCOMPUTED = "a formula with no stored value, in cell "
"""Such a cell's text is this and its address. It is an error only in a column that is read."""

_SUMMARY = re.compile(r"=(SUM|SUBTOTAL|AVERAGE)\((\d+,)?\$?([A-Z]+)\$?\d+:\$?\3\$?\d+\)", re.I)


class Part(XmlStream):
    """Counts the formulas in one XML file of a workbook, and the values stored for them."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.formulas = 0
        self.values = 0
        self.was_computed = False
        """Whether the part shows that the workbook's zeros are results."""
        self._in_formula = False
        self.parser.buffer_text = True
        self.parser.CharacterDataHandler = self._take_text

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Note a cell's formula, or how the workbook is to be computed."""
        if tag.rpartition(":")[2] == "f" and self.open_tags[-2:-1] == [tag[:-1] + "c"]:
            self.formulas += 1
            self._in_formula = True
        self.was_computed |= tag.endswith("calcPr") and "fullCalcOnLoad" not in attributes

    def end(self, tag: str) -> None:
        """Leave a cell."""
        self._in_formula &= tag.rpartition(":")[2] != "c"

    def _take_text(self, text: str) -> None:
        if self._in_formula and self.open_tags[-1].rpartition(":")[2] == "v":
            self.values += 1
            self.was_computed |= text != "0"


def placeholders(parts: list[Part]) -> tuple[int | None, ...]:
    """Return the values that stand for "not computed" in a workbook's formulas, if any do."""
    if any(part.formulas for part in parts) and not any(part.was_computed for part in parts):
        return (None, 0)
    return (None,) if any(part.values < part.formulas for part in parts) else ()


def marked_rows(sheet: Any, formulas: Any, blank: tuple[int | None, ...]) -> Iterator[list[Any]]:
    """Yield a sheet's values, with `UNCOMPUTED` for each formula whose value is one of `blank`."""
    formulas.reset_dimensions()
    for stored, written in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
        yield [_value(*cells, blank) for cells in zip(stored, written, strict=True)]


def _value(stored: Any, written: Any, blank: tuple[int | None, ...]) -> Any:
    gives_empty_text = stored.data_type == "str"
    if written.data_type != "f" or stored.value not in blank or gives_empty_text:
        return stored.value
    summary = _SUMMARY.fullmatch(str(written.value))
    if summary and summary[3].upper() == written.column_letter:
        return stored.value  # A row of sums is left out anyway.
    return UNCOMPUTED + written.coordinate
