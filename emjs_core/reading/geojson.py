"""GeoJSON points as the rows of a table, with a column for each property."""

import json
import re
from pathlib import Path
from typing import IO, Any

from emjs_core.support.errors import InputError, require
from emjs_core.support.files import marked_encoding, parse_json
from emjs_core.support.limits import MAX_DOCUMENT_BYTES

MAX_PROPERTIES = 1000

_DEGREES = re.compile(r"CRS:?84|\b(4326|4258|4269|4283|4490|4612|4979|6668|7844)\b")
_WEB_MERCATOR = re.compile(r"\b(3857|3785|900913|102100)\b")
_POSITION = re.compile(r"x|y|lat|latitude|lon|lng|long|longitude", re.IGNORECASE)


def is_json(head: str) -> bool:
    """Return whether a file that begins with `head` is a JSON object."""
    return bool(re.match(r'\s*\{\s*["}]', head))


def point_rows(path: Path, file: IO[bytes]) -> list[list[str]]:
    """Return headings, then a row for each feature. Its geometry outranks its properties."""
    document = _document(path, file)
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError(f"{path} is JSON, but no GeoJSON FeatureCollection of points.")
    records = []
    for number, feature in enumerate(features, start=1):
        place = f"{path}, feature {number}"
        require(isinstance(feature, dict), f"{place}: should be an object.")
        properties = feature.get("properties") or {}
        require(isinstance(properties, dict), f"{place}: its properties should be an object.")
        own = {key: value for key, value in properties.items() if not _POSITION.fullmatch(key)}
        records.append((_point(feature.get("geometry"), place), own))
    keys = list({key: None for _, own in records for key in own})
    require(len(keys) <= MAX_PROPERTIES, f"{path} has over {MAX_PROPERTIES:,} properties.")
    named = any(key.casefold() in ("id", "name") for key in keys)
    if features and not named and all("id" in feature for feature in features):
        keys.append("id")
        for feature, (_, own) in zip(features, records, strict=True):
            own["id"] = feature["id"]
    rows = [[*map(_text, point), *(_text(own.get(key)) for key in keys)] for point, own in records]
    return [[*_axes(path, document.get("crs")), *map(_text, keys)], *rows]


def _document(path: Path, file: IO[bytes]) -> dict[str, Any]:
    data = file.read(MAX_DOCUMENT_BYTES + 1)
    fits = len(data) <= MAX_DOCUMENT_BYTES
    require(fits, f"{path} is larger than the limit of {MAX_DOCUMENT_BYTES >> 20} MB for JSON.")
    try:
        return parse_json(data.decode(marked_encoding(data) or "utf-8"), str(path))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


def _axes(path: Path, crs: Any) -> tuple[str, str]:
    """Return the headings of the coordinates. Older files can name a projection."""
    if not crs or _DEGREES.search(name := json.dumps(crs)):
        return "longitude", "latitude"
    problem = "is in Web Mercator, which distorts distances. Export it in WGS 84 (EPSG:4326)."
    require(not _WEB_MERCATOR.search(name), f"{path} {problem}")
    return "x", "y"


def _point(geometry: Any, place: str) -> list[float]:
    match geometry:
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
