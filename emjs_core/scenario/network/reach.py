"""Which servers a job may use: all that can run it, or the few that are quickest to reach."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from emjs_core.model.backhaul import forwarding_in
from emjs_core.scenario.network.city import City
from emjs_core.support.errors import require
from emjs_core.support.limits import MAX_OPTIONS

MANY_SERVERS = 64
"""A network with more servers than this, and no reach, gets a hint."""


@lru_cache(maxsize=64)
def hosts_by_site(city: City, hardware: frozenset[str]) -> NDArray[np.int64]:
    """Return a row for each site, of the servers of some kinds that its jobs may use, in order."""
    capable = np.flatnonzero([server.hardware in hardware for server in city.servers])
    sites = len(city.access_points)
    reach = city.scenario.reach
    if not reach or reach >= len(capable):
        return np.broadcast_to(capable, (sites, len(capable)))
    edge, cloud = np.split(capable, [np.searchsorted(capable, len(city.edge_servers))])
    # Rounding lets paths of equal length tie, so that the network's order decides.
    ms = np.add(*forwarding_in(city.network(slot_ms=1)))[:sites, edge].round(9)
    nearest = np.sort(edge[np.argsort(ms, axis=1, kind="stable")[:, :reach]])
    return np.hstack([nearest, np.tile(cloud, (sites, 1))])


def options_per_job(city: City) -> float:
    """Return how many allocations, on all of its servers, an average job lists."""
    applications = city.applications
    by_app = []
    for app in applications:
        options = 0.0
        for mode in app.in_each_mode:
            on_server = np.array(
                [len(mode.curves.get(str(each.hardware), ())) for each in city.servers]
            )
            options += on_server[hosts_by_site(city, frozenset(mode.curves))].sum(axis=1).mean()
        by_app.append(options)
    return float(np.average(by_app, weights=[app.share for app in applications]))


def require_few_options(city: City, jobs: float) -> None:
    """Refuse so many jobs if, between them, they would list too many servers and allocations."""
    most_modes = max(len(app.in_each_mode) for app in city.applications)
    if jobs * most_modes * sum(len(server.options) for server in city.servers) <= MAX_OPTIONS:
        return
    each = options_per_job(city)
    fix = "Lower scenario.reach" if city.scenario.reach else "Set scenario.reach, such as to 8"
    require(
        jobs * each <= MAX_OPTIONS,
        f"{jobs:,.0f} jobs, each with {each:,.0f} allocations on its servers, exceed the limit of "
        f"{MAX_OPTIONS:,} in all. {fix}, or draw fewer jobs.",
    )


def reach_hint(city: City) -> str | None:
    """Return advice for a network in which every job lists very many servers."""
    if city.scenario.reach or len(city.edge_servers) <= MANY_SERVERS:
        return None
    return (
        f"Every job may use all of {len(city.edge_servers):,} servers, so time and memory grow "
        "with the network. scenario.reach=8 keeps each job's nearest."
    )
