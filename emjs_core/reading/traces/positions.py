"""Positions in metres or degrees: telling which, and projecting degrees onto a plane."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emjs_core.model.arrays import Floats
from emjs_core.reading.tables.cells import Cells, is_text
from emjs_core.reading.tables.headings import is_called
from emjs_core.reading.tables.schema import ColumnRole
from emjs_core.reading.tables.table import Table
from emjs_core.reading.traces.coordinate_systems import (
    METRES_PER_FOOT,
    Plane,
    is_projected,
    known_system,
    place,
)
from emjs_core.support.errors import InputError, require

ALIASES = {
    "x": ("x_m", "vehicle_x", "easting", "pos_x"),
    "y": ("y_m", "vehicle_y", "northing", "pos_y"),
    "longitude": ("lon", "lng", "long", "longitude_deg", "lon_deg", "vehicle_lon"),
    "latitude": ("lat", "latitude_deg", "lat_deg", "vehicle_lat"),
}
X_Y = ("x", "y")
LONGITUDE_LATITUDE = ("longitude", "latitude")
REQUIRED = (X_Y, LONGITUDE_LATITUDE, ("point_lon_lat",), ("point_lat_lon",))
_SPOT = "(pos|position|coord|coordinate|cent(er|re)|loc|location|utm|vehicle|person|site|node)?"
_LENGTH = "(m|met(er|re)s|ft|feet)?"
_ANGLE = "(deg|degrees|dd|wgs84)?"
_LON = f"(lon|lng|long|longitude){_ANGLE}"
_LAT = f"(lat|latitude){_ANGLE}"
GUESSES = {
    "x": (f"{_SPOT}(x|easting){_SPOT}{_LENGTH}",),
    "y": (f"{_SPOT}(y|northing){_SPOT}{_LENGTH}",),
    "longitude": (f"(gps|stop|{_SPOT}){_LON}", f".*_{_LON}|.*longitude"),
    "latitude": (f"(gps|stop|{_SPOT}){_LAT}", f".*_{_LAT}|.*latitude"),
}
ROLES = (
    *(ColumnRole(name, "number", ALIASES[name], GUESSES[name]) for name in ALIASES),
    ColumnRole("point_lon_lat", "other"),
    ColumnRole("point_lat_lon", "other"),
)
_NUMBER = r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?"
_POINT = rf"(?i)^(?:POINT ?Z? ?)?[(\[]? *(?P<first>{_NUMBER})(?:, *| +)(?P<second>{_NUMBER})"
_POINT += rf"(?: +{_NUMBER})? *[)\]]?$"
_POINT_ROLES = {"point_lon_lat": ("first", "second"), "point_lat_lon": ("second", "first")}
"""These groups of `_POINT` hold the longitude and the latitude."""

NEWTON_STEPS = 10
EQUATOR_RADIUS_M = 6_378_137.0
ECCENTRICITY_SQUARED = 6.694_379_990_14e-3
WIDEST_CITY_DEGREES = 2.0


class UnclearUnitsError(InputError):
    """The positions are small enough to be metres or degrees."""


class Origin(NamedTuple):
    """Degrees are projected onto the plane that touches the WGS 84 ellipsoid at this point."""

    longitude: float
    latitude: float

    def project(self, degrees: Floats) -> Floats:
        """Return rows of longitude and latitude as metres east and north."""
        return np.round(self._project_unrounded(degrees), 3)

    def _project_unrounded(self, degrees: Floats) -> Floats:
        east, north, up = self._axes(np.array(self))
        offsets = self._earth_centred(degrees) - self._earth_centred(np.array(self))
        flat = np.stack([offsets @ east, offsets @ north], axis=-1)
        # Scale to the true distance, or the far side of the earth would land on the origin.
        across = np.maximum(np.hypot(*flat.T), 1e-9)
        return flat * (np.hypot(across, offsets @ up) / across)[:, None]

    def to_degrees(self, points: Floats) -> Floats:
        """Return the longitudes and latitudes that `project` turns into these points."""
        degrees = np.tile(np.array(self), (len(points), 1))
        step = 1e-3
        for _ in range(NEWTON_STEPS):
            here = self._project_unrounded(degrees)
            slopes = [
                (self._project_unrounded(degrees + step * axis) - here) / step for axis in np.eye(2)
            ]
            degrees += np.linalg.solve(np.stack(slopes, -1), (points - here)[..., None])[..., 0]
        degrees[:, 0] = (degrees[:, 0] + 180) % 360 - 180
        return degrees.round(10)

    @staticmethod
    def _axes(degrees: Floats) -> tuple[Floats, Floats, Floats]:
        lon, lat = np.radians(degrees)
        east = np.array([-np.sin(lon), np.cos(lon), 0.0])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        return east, np.cross(up, east), up

    @staticmethod
    def _earth_centred(degrees: Floats) -> Floats:
        lon, lat = np.radians(degrees).T
        normal = EQUATOR_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
        ring = normal * np.cos(lat)
        height = normal * (1 - ECCENTRICITY_SQUARED) * np.sin(lat)
        return np.stack([ring * np.cos(lon), ring * np.sin(lon), height], axis=-1)


class Positions(NamedTuple):
    """Points in metres, or as longitude and latitude."""

    points: Floats
    degrees: bool
    read_as: tuple[tuple[str, str], ...]
    plane: Plane | None = None


def with_points_split(table: Table, units: str | None) -> Table:
    """Return the table with a column of points, such as `POINT(12.5 41.9)`, split in two."""
    pair = LONGITUDE_LATITUDE if units in (None, "degrees") else X_Y
    for column, groups in _POINT_ROLES.items():
        if column not in table.columns or not len(table.lines):
            continue
        values = table.columns[column]
        if not is_text(values):
            table.refuse(0, column, f"holds {values.type}, not points as text.")
        parts = pc.extract_regex(values.cast(pa.string()), _POINT)
        if parts.null_count:
            row = int(pc.is_null(parts).to_numpy().argmax())
            table.refuse(row, column, f"{values[row].as_py()!r} is not a point of two numbers.")
        for role, group in zip(pair, groups, strict=True):
            numbers = pc.struct_field(parts, group).cast(pa.float64())
            table = table.with_column(role, numbers, table.headings[column])
    return table


def read_positions(
    cells: Cells, units: str | None, crs: str | None, rows: np.ndarray | None = None
) -> Positions:
    """Return the positions of all rows, or of those that the mask `rows` picks.

    `units` and `crs` are the user's settings for this table.
    """
    table = cells.table
    if rows is None:
        rows = np.ones(len(table.lines), bool)
    crs = crs or _declared_system(table, units)
    projected = bool(crs and is_projected(crs))
    has_degrees = "longitude" in cells and "latitude" in cells
    prefers_x_y = (projected or units in ("metres", "feet")) and "x" in cells and "y" in cells
    degrees = has_degrees and not prefers_x_y
    pair = LONGITUDE_LATITUDE if degrees else X_Y
    coordinates = {role: cells.numbers(role) for role in pair}
    for role, values in coordinates.items():
        cells.refuse_where(rows & np.isnan(values), role, "is empty.")
    points = np.stack(list(coordinates.values()), axis=1)[rows]

    if crs:
        in_degrees = degrees and projected and (abs(points) <= 180).all()
        require(not in_degrees, f"{table.path} is in degrees, not in {crs[:80]}.")
        points, plane, system = place(points, crs, str(table.path), units)
        columns = [(role, f"column {table.headings[role]}") for role in pair]
        return Positions(points, plane is None, (*columns, ("crs", system)), plane)

    if not degrees:
        units = units or _stated_units(table)
        degrees = are_degrees(points, units, str(table.path), cells.options.key("units"))
    if degrees:
        _require_on_earth(cells, coordinates)
    unit = "degrees" if degrees else units or "metres"
    sources = [f"column {table.headings[role]}, {unit}" for role in pair]
    read_as = tuple(zip(LONGITUDE_LATITUDE if degrees else X_Y, sources, strict=True))
    return Positions(in_metres(points, unit), degrees, read_as)


def _require_on_earth(cells: Cells, coordinates: dict[str, Floats]) -> None:
    """Refuse a longitude beyond 180 degrees, or a latitude beyond 90."""
    for (role, values), limit in zip(coordinates.items(), (180, 90), strict=True):
        problem = (
            f"is not within {limit} degrees. Are the columns swapped, or in metres? "
            f"If they are projected, set {cells.options.key('crs')}."
        )
        cells.refuse_where(abs(values) > limit, role, problem)


def _declared_system(table: Table, units: str | None) -> str | None:
    """Return the coordinate system that the file names, if any.

    An unknown system is refused, unless the user gave the units. It is then ignored.
    """
    try:
        return table.crs and known_system(table.crs)
    except InputError as error:
        key = table.schema.options.key
        fix = f"Set it as {key('crs')}, or for a local grid set {key('units')}=metres."
        require(units, f"{table.path}: {error} {fix}")
        return None


def spare_roles(table: Table, place: Positions) -> list[str]:
    """Return the pair of columns that `place` was not read from, in a table that has both."""
    has_both = all(column in table.columns for column in ALIASES)
    return list(set(ALIASES) - dict(place.read_as).keys()) if has_both else []


def _stated_units(table: Table) -> str | None:
    """Return `feet` if the heading of x says so. Refuse NGSIM's headings, which may mean feet."""
    setting = table.schema.options.key("units")
    if is_called(table.headings["x"], "(local|global)x"):
        fix = f"Set {setting}=feet or {setting}=metres."
        table.refuse(0, "x", f"may be in feet, as in NGSIM. {fix}")
    return "feet" if is_called(table.headings["x"], "(.*_|x)(ft|feet)") else None


def in_metres(points: Floats, units: str | None) -> Floats:
    """Return points in feet as metres, and others as they are."""
    return points * METRES_PER_FOOT if units == "feet" else points


def are_degrees(points: Floats, units: str | None, source: str, setting: str) -> bool:
    """Return whether columns named x and y hold degrees, as SUMO's can."""
    if units:
        return units == "degrees"
    if len(points) == 0 or (abs(points) > 180).any():
        return False
    if 0 < np.ptp(points, axis=0).max() < WIDEST_CITY_DEGREES and (points % 1).any():
        return True
    raise UnclearUnitsError(
        f"{source}: x and y are all within 180, so they may be metres or degrees. "
        f"Set {setting}=metres or {setting}=degrees."
    )


def describe_extent(points: Floats, degrees: bool) -> str:
    """Say where some points lie."""
    left, low = points.min(axis=0)
    right, high = points.max(axis=0)
    if degrees:
        return f"longitude {left:.4f} to {right:.4f}, latitude {low:.4f} to {high:.4f}"
    return f"x {left:.0f} to {right:.0f} m, y {low:.0f} to {high:.0f} m"
