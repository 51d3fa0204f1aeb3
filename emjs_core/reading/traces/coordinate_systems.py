"""Named coordinate systems, through pyproj.

A projection that keeps distances is used as it is, in metres. Any other system becomes WGS 84.
"""

from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from emjs_core.model.arrays import Floats
from emjs_core.support.errors import InputError, require

if TYPE_CHECKING:
    from pyproj import CRS

WGS_84 = "EPSG:4326"
METRES_PER_FOOT = 0.3048
MOST_DISTORTION = 0.02
"""National grids change distances by less than this share, and Mercator mostly by far more."""
RULER_UNITS = 100.0


class Plane(NamedTuple):
    """A projected system, whose coordinates we hold in metres."""

    crs: str
    metres_per_unit: float

    def to_degrees(self, points: Floats) -> Floats:
        """Return rows of x and y as longitude and latitude."""
        return _transformed(points / self.metres_per_unit, self.crs, WGS_84)

    def from_degrees(self, degrees: Floats) -> Floats:
        """Return rows of longitude and latitude as x and y."""
        return np.round(_transformed(degrees, WGS_84, self.crs) * self.metres_per_unit, 3)


class Placed(NamedTuple):
    """Points in metres on `plane`, or with no plane as longitude and latitude."""

    points: Floats
    plane: Plane | None
    description: str


def known_system(name: object) -> str:
    """Return a setting's value as the name of a system, or refuse it."""
    text = f"EPSG:{name}" if str(name).isdecimal() else str(name)
    _system(text)
    return text


def is_projected(crs: str) -> bool:
    """Return whether a system's coordinates are lengths, not angles."""
    return _system(crs).is_projected


def place(points: Floats, crs: str, source: str, units: str | None = None) -> Placed:
    """Convert rows of easting and northing. The `units` that the user gave must be the system's."""
    system = _system(crs)
    unit = system.axis_info[0]
    description = f"{system.name}, in {unit.unit_name}"
    try:
        if system.is_projected:
            plane = Plane(system.to_string(), _metres_per_unit(unit.unit_conversion_factor, units))
            if not len(points) or _distortion(points, plane) <= MOST_DISTORTION:
                return Placed(points * plane.metres_per_unit, plane, description)
        degrees = _transformed(points, crs, WGS_84)
        require((abs(degrees) <= (180, 90)).all(), "some coordinates are no degrees.")
    except InputError as error:
        raise InputError(f"{source} is read as {description}, but {error}") from None
    return Placed(degrees, None, f"{description}, converted to WGS 84")


def _metres_per_unit(own: float, units: str | None) -> float:
    # The user's feet stand for a survey's, so that the file still meets others that are in feet.
    given = {None: own, "metres": 1.0, "feet": METRES_PER_FOOT}.get(units, 0.0)
    require(abs(given / own - 1) < 1e-4, f"its units are set to {units}. Remove that setting.")
    return given


def _distortion(points: Floats, plane: Plane) -> float:
    """Return the share by which the plane changes a distance in the middle of the points."""
    from pyproj import Geod

    middle = np.quantile(points, 0.5, axis=0, method="lower")
    corner = middle + RULER_UNITS * np.array([[0, 0], [1, 0], [0, 1]])
    start, *ends = _transformed(corner, plane.crs, WGS_84)
    true_m = np.array([Geod(ellps="WGS84").inv(*start, *end)[2] for end in ends])
    return float(abs(true_m / (RULER_UNITS * plane.metres_per_unit) - 1).max())


@cache
def _system(name: str) -> "CRS":
    import pyproj

    # Otherwise PROJ_NETWORK=ON would fetch datum grids, and jobsets would depend on the machine.
    pyproj.network.set_network_enabled(False)
    try:
        system = pyproj.CRS(name).to_2d()
    except (pyproj.exceptions.CRSError, UnicodeError):
        problem = f"unknown coordinate system {name[:80]!r}."
        raise InputError(f"{problem} Give a code such as EPSG:25833.") from None
    on_a_map = system.is_projected or system.is_geographic
    require(on_a_map, f"{system.name} is neither a map projection nor degrees.")
    return system


def _transformed(points: Floats, source: str, target: str) -> Floats:
    import pyproj

    systems = _system(source), _system(target)
    try:
        transformer = pyproj.Transformer.from_crs(*systems, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{systems[0].name} cannot be converted to {systems[1].name}.") from None
    result = np.stack(transformer.transform(*points.T), axis=1)
    problem = "some positions lie outside the coordinate system. Is it the right one?"
    require(np.isfinite(result).all(), problem)
    return result
