"""A map of a jobset's network."""

import math
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch

from emjs_core.model.jobset import Jobset
from emjs_core.scenario.network.city import City
from emjs_core.scenario.network.cloud import CLOUD
from sweep.report.figures.labels import wrapped
from sweep.report.figures.style import add_side_legend

MAX_TRACE_POINTS = 60_000
MAX_SITES_NAMED = 40
ROOMY_SITES = 200
"""Among more sites than this, marks shrink so that they stay apart."""
_SERVER_MARKS = (
    ("#D55E00", "s"),
    ("#000000", "o"),
    ("#009E73", "D"),
    ("#AA4499", "p"),
    ("#332288", "h"),
    ("#999933", "v"),
)


def draw_city(city: City) -> Figure:
    """Return a map of a city's devices and network."""
    figure = Figure(figsize=(9.0, 6.5), layout="constrained")
    draw_map(figure.add_subplot(), city, city)
    return figure


def draw_map(axes: Axes, jobset: Jobset | City, city: City | None, by_kind: bool = False) -> None:
    """Draw the access points that have a position; given a city, its devices and rings too."""
    at = {
        ap.id: (ap.x, ap.y) for ap in jobset.access_points if ap.x is not None and ap.y is not None
    }
    handles: dict[str, Any] = {}
    scale = min(1.0, (ROOMY_SITES / max(len(at), 1)) ** 0.5)
    if city:
        points = city.files.trace.tracks.points
        x, y = points[:: math.ceil(len(points) / MAX_TRACE_POINTS)].T
        size = 0.8 if len(x) > 5000 else 2.5
        [handles["devices"]] = axes.plot(x, y, ".", ms=size, mew=0, c="#555555", rasterized=True)
        radii = np.sqrt(np.maximum(city.masts.ground_m2, 0))
        rings = [Circle(point, radius) for point in at.values() for radius in radii]
        tint = 0.07 if len(at) < MAX_SITES_NAMED else 0.015
        axes.add_collection(PatchCollection(rings, fc="#0072B2", ec="none", alpha=tint))
        handles["rings"] = Patch(color="#0072B2", alpha=0.15)
    links = [(at[link.a], at[link.b]) for link in jobset.links if link.a in at and link.b in at]
    handles["backhaul"] = axes.add_collection(
        LineCollection(links, colors="#E69F00", lw=0.8 * scale)
    )
    hosts: dict[str, list[tuple[float, float]]] = {}
    for server in (each for each in jobset.servers if each.at in at):
        kind = f"server {server.hardware}" if by_kind and server.hardware else "server"
        hosts.setdefault(kind, []).append(at[server.at])
    for (kind, places), (colour, marker) in zip(hosts.items(), cycle(_SERVER_MARKS)):
        outline: Any = {"ms": 8 * scale, "mew": scale, "mfc": "none", "color": colour}
        [handles[kind]] = axes.plot(*np.array(places).T, marker, **outline)
    if remote := sum(server.at == CLOUD and CLOUD not in at for server in jobset.servers):
        handles[f"{remote:,} in the cloud"] = Patch(color="none")
    masts = np.array(list(at.values()))
    [handles["access point"]] = axes.plot(*masts.T, "^", ms=4 * scale, color="#0072B2")
    for site, label in _labels(jobset, list(at), name_servers=by_kind).items():
        axes.annotate(wrapped(label), at[site], xytext=(6, 4), textcoords="offset points", size=6)
    axes.set(aspect="equal", adjustable="datalim", xlabel="x, m", ylabel="y, m")
    if city and not city.scenario.trace:
        axes.set_title("Streets © OpenStreetMap contributors", loc="right", size=6)
    add_side_legend(axes, handles)


def _labels(jobset: Jobset | City, sites: list[str], name_servers: bool) -> dict[str, str]:
    """Return the text beside each site that gets one. Among many sites, only hosts are named."""
    labels = {site: site for site in sites} if len(sites) <= MAX_SITES_NAMED else {}
    if name_servers and len(jobset.servers) <= MAX_SITES_NAMED:
        for site in sites:
            if servers := [each.id for each in jobset.servers if each.at == site]:
                labels[site] = f"{site}: {', '.join(servers)}"
    return labels
