"""GeoJSON points as the rows of a table, with a column for each property."""

import io
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

from emjs_core.reading.formats.gpx import distinct
from emjs_core.reading.tables.headings import plain_heading
from emjs_core.reading.tables.table import WHAT_A_TABLE_IS
from emjs_core.support.errors import InputError, require
from emjs_core.support.files import as_text, parse_json
from emjs_core.support.limits import MAX_DOCUMENT_BYTES

MAX_PROPERTIES = 1000

_DEGREES = re.compile(r"CRS:?84|\b(4326|4258|4269|4283|4490|4612|4979|6668|7844)\b")
_POSITION = re.compile(r"x|y|lat|latitude|lon|lng|long|longitude", re.IGNORECASE)


class Points(NamedTuple):
    """Headings, then a row for each point."""

    rows: list[list[str]]
    numbers: Sequence[int] = ()
    """If points may have been left out, these are the others' numbers in the file."""
    repairs: tuple[tuple[str, int], ...] = ()
    crs: str | None = None


def is_json(head: str) -> bool:
    """Return whether a file that begins with `head` is a JSON object."""
    return bool(re.match(r'\s*\{\s*["}]', head))


def read_points(path: Path, file: IO[bytes]) -> Points:
    """Return the features that have a place. A geometry outranks the properties."""
    document = _document(path, file)
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError(
            f"{path} is JSON, but no GeoJSON FeatureCollection of points. {WHAT_A_TABLE_IS}"
        )
    numbers = []
    points = []
    records = []
    for number, feature in enumerate(features, start=1):
        place = f"{path}, feature {number}"
        require(isinstance(feature, dict), f"{place}: should be an object.")
        properties = feature.get("properties") or {}
        require(isinstance(properties, dict), f"{place}: its properties should be an object.")
        point = _point(feature.get("geometry"), place)
        if point:
            numbers.append(number)
            points.append(point)
            records.append({k: v for k, v in properties.items() if not _POSITION.fullmatch(k)})
    require(points or not features, f"{path}: no feature has a geometry.")
    unnamed = _name(records, [_text(features[number - 1].get("id")) for number in numbers])
    keys = list({key: None for record in records for key in record})
    require(len(keys) <= MAX_PROPERTIES, f"{path} has over {MAX_PROPERTIES:,} properties.")
    crs = _system(document.get("crs"))
    rows = [[*(("x", "y") if crs else ("longitude", "latitude")), *map(_text, keys)]]
    for point, record in zip(points, records, strict=True):
        rows.append([*map(_text, point), *(_text(record.get(key)) for key in keys)])
    repairs = {
        "features with no geometry left out": len(features) - len(points),
        "features with no name, so that ids or numbers name the features": unnamed,
    }
    return Points(rows, numbers, tuple(item for item in repairs.items() if item[1]), crs)


def _name(records: list[dict[str, Any]], ids: list[str]) -> int:
    """Name the features by their `ids`, unless a property names them all.

    Return how many features lacked that property, if it had to be replaced.
    """
    keys = {plain_heading(key): key for record in records for key in record}
    key = keys.get("id") or keys.get("name")
    names = [_text(record.get(key or "")).strip() for record in records]
    given = [name for name in names if name]
    if len(given) == len(names):
        return 0
    if not all(ids):
        if not key or len(set(given)) < len(given):  # Names that repeat may be moving devices'.
            return 0
        ids = distinct(names, "feature")
    for record, name in zip(records, ids, strict=True):
        record[key or "id"] = name
    return len(names) - len(given) if key else 0


def _document(path: Path, file: IO[bytes]) -> dict[str, Any]:
    data = file.read(MAX_DOCUMENT_BYTES + 1)
    fits = len(data) <= MAX_DOCUMENT_BYTES
    require(fits, f"{path} is larger than the limit of {MAX_DOCUMENT_BYTES >> 20} MB for JSON.")
    try:
        return parse_json(as_text(io.BytesIO(data)).read(), str(path))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


def _system(crs: Any) -> str | None:
    """Return the system that an older file names, unless it is within metres of WGS 84."""
    if not crs or _DEGREES.search(json.dumps(crs)):
        return None
    match crs:
        case {"properties": {"name": name}} | {"properties": {"code": name}} | (str() as name):
            return _text(name) or json.dumps(crs)
    return json.dumps(crs)


def _point(geometry: Any, place: str) -> list[float]:
    """Return two coordinates, or none for a feature that has no place."""
    match geometry:
        case None | {"coordinates": []} | {"geometries": []}:
            return []
        case {"type": "Point", "coordinates": [int() | float() as x, int() | float() as y, *_]}:
            return [x, y]
        case {"type": "MultiPoint", "coordinates": [only]}:
            return _point({"type": "Point", "coordinates": only}, place)
        case {"type": str(kind)} if kind != "Point":
            raise InputError(f"{place}: is a {kind[:40]!r}. Give one Point for each position.")
    raise InputError(f"{place}: has no Point with two coordinates. Mend or remove it.")


def _text(value: Any) -> str:
    if value is None or isinstance(value, dict | list):
        return ""
    return str(value).encode(errors="replace").decode()
