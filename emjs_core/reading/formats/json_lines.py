"""JSON Lines as a table: an object on each line is a row, and its keys are headings."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from emjs_core.reading.formats.delimited import lines_of
from emjs_core.support.errors import InputError, require


def is_json_lines(head: str) -> bool:
    """Return whether a file's first line is a whole object, and no GeoJSON."""
    first = head.lstrip().partition("\n")[0].strip()
    if not first.startswith("{") or re.search(r'"features"|"Feature(Collection)?"', first):
        return False
    try:
        return bool(json.loads(first))
    except (ValueError, RecursionError):
        return bool(re.search(r"\}\s*\n\{.*\}\s*\n\{", head))


def records(path: Path, text: IO[str]) -> Iterator[tuple[int, dict[str, str | None]]]:
    """Yield each row with its line number. Nested keys are joined by dots, and lists are empty."""
    for number, line in enumerate(lines_of(text), start=1):
        if not line.strip():
            continue
        try:
            record = json.loads(line, parse_float=str, parse_int=str, parse_constant=str)
            cells = dict(_cells(record, "")) if isinstance(record, dict) else None
        except (ValueError, RecursionError):
            raise InputError(f"{path}, line {number}: is not valid JSON.") from None
        require(cells is not None, f"{path}, line {number}: should be a JSON object.")
        yield number, cells or {}


def _cells(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, str | None]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _cells(value, f"{prefix}{key}.")
        elif value is None or isinstance(value, list):
            yield prefix + key, None
        else:
            yield prefix + key, str(value).strip().encode(errors="replace").decode() or None
