"""Positions in metres or degrees: telling which, and projecting degrees onto a plane."""

from typing import NamedTuple

import numpy as np

from emjs_core.model.arrays import Floats
from emjs_core.scenario.reading.cells import Cells
from emjs_core.support.errors import InputError

ALIASES = {
    "x": ("x_m", "vehicle_x", "easting", "pos_x"),
    "y": ("y_m", "vehicle_y", "northing", "pos_y"),
    "longitude": ("lon", "lng", "long", "longitude_deg", "lon_deg", "vehicle_lon"),
    "latitude": ("lat", "latitude_deg", "lat_deg", "vehicle_lat"),
}
PAIRS = (("x", "y"), ("longitude", "latitude"))

EQUATOR_RADIUS_M = 6_378_137.0
ECCENTRICITY_SQUARED = 6.694_379_990_14e-3
WIDEST_CITY_DEGREES = 2.0


class Origin(NamedTuple):
    """The point of the WGS 84 ellipsoid at which the plane touches it."""

    longitude: float
    latitude: float

    def project(self, degrees: Floats) -> Floats:
        """Return rows of longitude and latitude as metres east and north."""
        east, north, up = self._axes(np.array(self))
        offsets = self._in_space(degrees) - self._in_space(np.array(self))
        flat = np.stack([offsets @ east, offsets @ north], axis=-1)
        # Stretch to the true distance, or the far side of the earth would land on the origin.
        across = np.maximum(np.hypot(*flat.T), 1e-9)
        return np.round(flat * (np.hypot(across, offsets @ up) / across)[:, None], 3)

    @staticmethod
    def _axes(degrees: Floats) -> tuple[Floats, Floats, Floats]:
        lon, lat = np.radians(degrees)
        east = np.array([-np.sin(lon), np.cos(lon), 0.0])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        return east, np.cross(up, east), up

    @staticmethod
    def _in_space(degrees: Floats) -> Floats:
        lon, lat = np.radians(degrees).T
        normal = EQUATOR_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
        ring, height = normal * np.cos(lat), normal * (1 - ECCENTRICITY_SQUARED) * np.sin(lat)
        return np.stack([ring * np.cos(lon), ring * np.sin(lon), height], axis=-1)


def read_positions(
    cells: Cells, rows: np.ndarray, units: str | None, setting: str
) -> tuple[Floats, bool]:
    """Return the positions in the rows that the mask `rows` picks, and whether they are degrees."""
    named_degrees = "longitude" in cells and "latitude" in cells
    use_degrees = named_degrees and not (units == "metres" and "x" in cells and "y" in cells)
    pair = PAIRS[use_degrees]
    columns = [cells.numbers(column) for column in pair]
    for column, values in zip(pair, columns, strict=True):
        cells.refuse_where(rows & np.isnan(values), column, "is empty.")
    points = np.stack(columns, axis=1)[rows]
    if not (use_degrees or are_degrees(points, units, str(cells.table.path), setting)):
        return points, False
    for column, values, limit in zip(pair, columns, (180, 90), strict=True):
        problem = f"is not within {limit} degrees. Are the columns swapped, or in metres?"
        cells.refuse_where(abs(values) > limit, column, problem)
    return points, True


def are_degrees(points: Floats, units: str | None, source: str, setting: str) -> bool:
    """Return whether columns named x and y hold degrees, as SUMO's can."""
    if units:
        return units == "degrees"
    if len(points) == 0 or (abs(points) > 180).any():
        return False
    if 0 < np.ptp(points, axis=0).max() < WIDEST_CITY_DEGREES and (points % 1).any():
        return True
    raise InputError(
        f"{source}: x and y are all within 180, so they may be metres or degrees. "
        f"Set {setting}=metres or {setting}=degrees."
    )


def describe_extent(points: Floats, degrees: bool) -> str:
    """Say where some points lie."""
    (left, low), (right, high) = points.min(axis=0), points.max(axis=0)
    if degrees:
        return f"longitude {left:.4f} to {right:.4f}, latitude {low:.4f} to {high:.4f}"
    return f"x {left:.0f} to {right:.0f} m, y {low:.0f} to {high:.0f} m"
