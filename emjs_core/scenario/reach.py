"""Which servers a job may use: all that can run it, or the few that are quickest to reach."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from emjs_core.model.backhaul import forwarding_in
from emjs_core.scenario.city import City

MANY_SERVERS = 64
"""A network with more servers than this, and no reach, gets a hint."""


@lru_cache(maxsize=64)
def hosts_by_site(city: City, hardware: frozenset[str]) -> NDArray[np.int64]:
    """Return a row for each site, of the servers of some kinds that its jobs may use, in order."""
    capable = np.flatnonzero([server.hardware in hardware for server in city.servers])
    sites = len(city.access_points)
    if not (reach := city.scenario.reach):
        return np.broadcast_to(capable, (sites, len(capable)))
    edge, cloud = np.split(capable, [np.searchsorted(capable, len(city.edge_servers))])
    # Rounding lets paths of equal length tie, so that the network's order decides.
    ms = np.add(*forwarding_in(city.network(slot_ms=1)))[:sites, edge].round(9)
    nearest = np.sort(edge[np.argsort(ms, axis=1, kind="stable")[:, :reach]])
    return np.hstack([nearest, np.tile(cloud, (sites, 1))])


def reach_hint(city: City) -> str | None:
    """Return advice for a network in which every job lists very many servers."""
    if city.scenario.reach or len(city.edge_servers) <= MANY_SERVERS:
        return None
    return (
        f"Every job may use all of {len(city.edge_servers):,} servers, so time and memory grow "
        "with the network. scenario.reach=8 keeps each job's nearest."
    )
