"""Writes a city's network as a table of sites, which `scenario.sites` reads as the same network."""

from collections import defaultdict

import numpy as np

from emjs_core.model.arrays import Floats
from emjs_core.model.network import Server
from emjs_core.reading.traces.coordinate_systems import METRES_PER_FOOT, Plane
from emjs_core.scenario.network.city import City
from emjs_core.scenario.network.fleet import present
from sweep.console.formats import as_csv


def write_sites(city: City) -> bytes:
    """Return each site's position, bandwidth and servers as CSV. It needs `overrides_beside`."""
    hosted: dict[str, list[Server]] = defaultdict(list)
    for server in city.edge_servers:
        hosted[server.at].append(server)
    axes, points = _coordinates(city)
    none = "" if "0" in city.files.profile.hardware else "0"
    rows = (
        (
            site.id,
            *point,
            mhz,
            "+".join(str(server.hardware) for server in hosted[site.id]) or none,
            "+".join(server.id for server in hosted[site.id]),
        )
        for site, point, mhz in zip(
            city.access_points, points.tolist(), city.bandwidths_mhz, strict=True
        )
    )
    text = as_csv(["id", *axes, "bandwidth_mhz", "servers", "server_ids"], rows)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def overrides_beside(city: City) -> list[str]:
    """Return the overrides that the written sites need: their system, and the cloud.

    With `scenario.sites`, these replace `access_points`, `servers`, `fleet`, `bandwidths_mhz` and
    every `sites_` key of the scenario. All other settings stay as they were.
    """
    scenario = city.scenario
    settings: dict[str, object] = {}
    if plane := _plane(city):
        settings["sites_crs"] = plane.crs
        if plane.metres_per_unit == METRES_PER_FOOT:
            settings["sites_units"] = "feet"
    if scenario.decimal == "comma":
        settings["sites_decimal"] = "point"
    if scenario.encoding:
        settings["sites_encoding"] = "utf-8"
    if cloud := present(scenario.cloud):
        settings |= {f"cloud.{kind}": count for kind, count in cloud.items()}
        settings["cloud_latency_ms"] = scenario.cloud_latency_ms
    return [f"scenario.{key}={value}" for key, value in settings.items()]


def _plane(city: City) -> Plane | None:
    """Return the system of the user's sites, or for placed sites that of the trace."""
    return (city.files.sites or city.files.trace).plane


def _coordinates(city: City) -> tuple[tuple[str, str], Floats]:
    sites = city.files.sites
    origin = city.files.trace.origin
    points = sites.points if sites else city.masts.points
    if sites and sites.degrees:
        return ("longitude", "latitude"), points
    if plane := _plane(city):
        return ("x", "y"), _in_units(points, plane.metres_per_unit)
    if origin:
        return ("longitude", "latitude"), origin.to_degrees(points)
    return ("x_m", "y_m"), points


def _in_units(metres: Floats, metres_per_unit: float) -> Floats:
    """Return numbers that give exactly these metres when read, and if possible short ones."""
    near = metres / metres_per_unit
    best = near
    for tried in (np.nextafter(near, -np.inf), np.nextafter(near, np.inf), near, near.round(6)):
        best = np.where(tried * metres_per_unit == metres, tried, best)
    return best
