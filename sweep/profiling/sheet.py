"""A CSV file whose cells are edited in place. Every other cell, and the file's dialect, is kept."""

import csv
import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Self

from emjs_core.support.errors import require
from emjs_core.support.files import as_text, read_text, write_atomically

if TYPE_CHECKING:
    from emjs_core.reading.tables.cells import Cells

Value = str | float | None


@dataclass
class Row:
    """One row, as the file spells it and as it is read."""

    texts: dict[int, str] = field(default_factory=dict)
    """These are its cells, by position."""
    values: dict[str, Value] = field(default_factory=dict)
    """These are its values by role, each in the role's own unit."""


@dataclass
class Sheet:
    """The header and rows of a file. The defaults are those of a new one."""

    path: Path
    header: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    positions: dict[str, int] = field(default_factory=dict)
    """Each role has its column here."""
    scales: dict[str, float] = field(default_factory=dict)
    """A role's values are multiplied by this, to be in the unit of its column."""
    delimiter: str = ","
    decimal: str = "."
    newline: str = "\n"
    encoding: str = "utf-8"

    @classmethod
    def of(cls, cells: "Cells") -> Self:
        """Return the sheet of a table that was read, unless writing it would lose something."""
        table = cells.table
        problem = "it is not CSV with only a header and rows of data."
        require(table.delimiter in (",", ";", "\t", "|") and not table.repairs, problem)
        text = read_text(table.path)
        delimiter = str(table.delimiter)
        lines = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        header, *body = (line for line in lines if "".join(line).strip())
        headings = [heading.strip() for heading in header]
        require(headings == [heading.strip() for heading in table.header], problem)
        require(len(body) == len(table.lines), problem)
        require(not any("".join(line[len(header) :]) for line in body), problem)
        with table.path.open("rb") as file:
            encoding = as_text(file).encoding
        sheet = cls(
            table.path,
            header,
            [Row(dict(enumerate(line))) for line in body],
            {role: headings.index(table.headings[role].strip()) for role in table.roles()},
            delimiter=delimiter,
            decimal="," if delimiter == ";" and "." not in text else cells.decimal,
            newline="\r\n" if "\r\n" in text else "\n",
            encoding=encoding,
        )
        for role in table.roles():
            sheet._read_values(cells, role)
        return sheet

    def _read_values(self, cells: "Cells", role: str) -> None:
        kind = cells.table.schema.role(role)
        if kind.holds == "number":
            values = cells.quantity(role).tolist()
            self.scales[role] = kind.units[cells.units[role]] if kind.units else 1
        else:
            names, codes = cells.codes(role)
            values = [names[code] if code >= 0 else None for code in codes]
        for row, value, is_filled in zip(self.rows, values, cells.filled(role), strict=True):
            row.values[role] = value if is_filled else None

    def set(self, row: Row, **values: Value) -> None:
        """Put values in a row, by role. A role that has no column gets one, under its own name."""
        for role, value in values.items():
            if role not in self.positions:
                self.positions[role] = len(self.header)
                self.header.append(role)
            row.values[role] = value
            row.texts[self.positions[role]] = self._text(role, value)

    def append(self, **values: Value) -> None:
        """Add a row."""
        self.rows.append(Row())
        self.set(self.rows[-1], **values)

    def _text(self, role: str, value: Value) -> str:
        if not isinstance(value, float):
            return "" if value is None else str(value)
        text = f"{value * self.scales.get(role, 1):.6g}"
        if len(text.partition(".")[2]) == 3 and (self.delimiter, self.decimal) != (",", "."):
            text += "0"  # Before exactly three digits, the mark might be one of thousands.
        return text.replace(".", self.decimal)

    def save(self) -> None:
        """Replace the file."""
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline)
        writer.writerow(self.header)
        for row in self.rows:
            writer.writerow(row.texts.get(position, "") for position in range(len(self.header)))
        write_atomically(self.path, text.getvalue().encode(self.encoding))
