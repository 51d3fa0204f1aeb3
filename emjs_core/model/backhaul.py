"""Data is forwarded on the path through the backhaul that is quickest for one megabyte."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from emjs_core.model.network import Network

Table = NDArray[np.float64]


class Forwarding(NamedTuple):
    """Both tables are by access point and server. With no path, `ms_per_mb` is infinite."""

    ms_per_mb: Table
    latency_ms: Table


def forwarding_in(network: Network) -> Forwarding:
    """Return how long forwarding takes in a network."""
    index = {ap.id: i for i, ap in enumerate(network.access_points)}
    links = tuple(
        (index[link.a], index[link.b], 1000 / link.rate_mb_s, link.latency_ms or 0.0)
        for link in network.links
    )
    hosts = tuple(index[server.at] for server in network.servers)
    # These are copies, since no algorithm may reach the checker's.
    return Forwarding(*(table.copy() for table in _paths(len(index), links, hosts)))


@lru_cache(maxsize=8)
def _paths(
    nodes: int, links: tuple[tuple[int, int, float, float], ...], hosts: tuple[int, ...]
) -> tuple[Table, Table]:
    if not hosts:
        return np.zeros((nodes, 0)), np.zeros((nodes, 0))
    # Of parallel links the quickest is written last. A sparse matrix would add them up.
    by_time = sorted(links, key=lambda link: -link[2] - link[3])
    best = {(min(a, b), max(a, b)): (pace, latency) for a, b, pace, latency in by_time if a != b}
    ends = tuple(np.array(list(best), dtype=np.int32).reshape(-1, 2).T)
    paces, latencies = np.array(list(best.values())).reshape(-1, 2).T
    graph = csr_array((paces + latencies, ends), shape=(nodes, nodes))
    total, previous = dijkstra(graph, directed=False, indices=hosts, return_predecessors=True)
    if not latencies.any():
        return np.ascontiguousarray(total.T), np.zeros(total.T.shape)
    pace, latency = (
        _summed_along(previous, csr_array((each, ends), shape=graph.shape))
        for each in (paces, latencies)
    )
    return np.ascontiguousarray(np.where(total < np.inf, pace, np.inf).T), latency.T.copy()


def _summed_along(previous: NDArray[np.int32], by_link: csr_array) -> Table:
    """Return the sum over each path's links from the predecessors, in steps that double."""
    node = np.broadcast_to(np.arange(previous.shape[1]), previous.shape)
    ancestor = np.where(previous < 0, node, previous)
    sums = np.asarray((by_link + by_link.T)[ancestor.ravel(), node.ravel()]).reshape(node.shape)
    for _ in range(previous.shape[1].bit_length()):
        sums = sums + np.take_along_axis(sums, ancestor, 1)
        ancestor = np.take_along_axis(ancestor, ancestor, 1)
    return sums
