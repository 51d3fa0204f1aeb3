"""What the formats of plain lines share: their text, their numbers and their fixed units."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from emjs_core.reading.opening import open_bytes
from emjs_core.reading.settings import ReadingSettings
from emjs_core.support.errors import InputError, require
from emjs_core.support.files import as_text
from emjs_core.support.limits import MAX_QUANTITY, MAX_TRACE_BYTES, MAX_TRACE_SAMPLES

LONGEST_LINE = 64 * 2**20
"""One line can hold a node's whole path."""


def numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not blank, stripped, each after its number."""
    size = 0
    with open_bytes(path) as file:
        text = as_text(file, errors="replace", newline=None)
        for number, line in enumerate(iter(lambda: text.readline(LONGEST_LINE), ""), start=1):
            if len(line) == LONGEST_LINE:
                raise bad_line(path, number, f"longer than the limit of {LONGEST_LINE >> 20} MB.")
            size += len(line)
            if size > MAX_TRACE_BYTES:
                raise bad_line(path, number, f"past the limit of {MAX_TRACE_BYTES >> 30} GB.")
            stripped = line.strip()
            if stripped:
                yield number, stripped


def bad_line(path: Path, number: int, problem: str) -> InputError:
    """Return the error for one line."""
    return InputError(f"{path}, line {number}: {problem}")


def numbers(path: Path, number: int, words: Sequence[str]) -> list[float]:
    """Return the words of a line as finite numbers."""
    values = []
    for word in words:
        try:
            values.append(float(word))
        except ValueError:
            values.append(math.nan)
        if not abs(values[-1]) <= MAX_QUANTITY:
            raise bad_line(path, number, f"{word[:40]!r} is not a number within {MAX_QUANTITY:g}.")
    return values


def require_few(path: Path, fixes: int) -> None:
    """Refuse a trace that has grown past the limit."""
    if fixes > MAX_TRACE_SAMPLES:
        raise InputError(f"{path} exceeds the limit of {MAX_TRACE_SAMPLES:,} positions.")


def require_own_units(path: Path, settings: ReadingSettings, form: str, units: str) -> None:
    """Refuse settings that contradict the units that a format prescribes."""
    fits = settings.trace_units in (None, units)
    require(fits, f"{path} is {form}, which is in {units}. Remove scenario.trace_units.")
    fits = settings.time_unit in (None, 1)
    require(fits, f"{path} is {form}, which counts seconds. Remove scenario.time_unit.")
