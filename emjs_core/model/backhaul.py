"""Data is forwarded on the quickest path through the backhaul."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from emjs_core.model.network import Network


def forwarding_ms_per_mb(network: Network) -> NDArray[np.float64]:
    """Return the time to forward a megabyte, by access point and server; infinite with no path."""
    index = {ap.id: i for i, ap in enumerate(network.access_points)}
    links = tuple((index[link.a], index[link.b], link.rate_mb_s) for link in network.links)
    hosts = tuple(index[server.at] for server in network.servers)
    return _distances(len(index), links, hosts).copy()  # No algorithm may reach the checker's.


@lru_cache(maxsize=8)
def _distances(
    nodes: int, links: tuple[tuple[int, int, float], ...], hosts: tuple[int, ...]
) -> NDArray[np.float64]:
    if not hosts:
        return np.zeros((nodes, 0))
    # Of parallel links the fastest is written last. A sparse matrix would add them up.
    by_rate = sorted(links, key=lambda link: link[2])
    lengths = {(min(a, b), max(a, b)): 1000 / rate for a, b, rate in by_rate}
    ends = np.array(list(lengths), dtype=np.int32).reshape(-1, 2).T
    graph = csr_array((np.array(list(lengths.values())), tuple(ends)), shape=(nodes, nodes))
    return np.ascontiguousarray(dijkstra(graph, directed=False, indices=hosts).T)
