"""Where access points, servers and backhaul links go when the user does not say."""

import math
import warnings
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.vq import kmeans2
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from emjs_core.model.arrays import Floats

MAX_POINTS_CLUSTERED = 20_000
NEIGHBOURS_LINKED = 2
STRAY_BEYOND_M = 5000.0
STRAY_BEYOND_REACHES = 10
"""A site is stray if every fix is beyond that distance, and beyond this many times its reach."""
POINTS_PER_TREE = 200_000


def place_sites(traffic: Floats, count: int, reach_m: float) -> Floats:
    """Return `count` points of `traffic`: each the one nearest the centre of a k-means cluster."""
    points = traffic[:: math.ceil(len(traffic) / MAX_POINTS_CLUSTERED)]
    return _clustered(points.tobytes(), points.dtype.str, count, reach_m).copy()


@lru_cache(maxsize=8)
def _clustered(packed: bytes, dtype: str, count: int, reach_m: float) -> Floats:
    """Cluster points once, for all the fleets that stand at the same sites."""
    points: Floats = np.frombuffer(packed, dtype).reshape(-1, 2).copy()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        centres, _ = kmeans2(points, _busy_points(points, count, reach_m), 20, minit="matrix")
    return points[KDTree(points).query(centres)[1]]


def _busy_points(points: Floats, count: int, reach_m: float) -> Floats:
    """Pick, one by one, the point with the most traffic around it that no earlier pick serves."""
    tree = KDTree(points)
    around = tree.query_ball_point(points, reach_m / 2, return_length=True)
    distance = np.full(len(points), 2 * reach_m)
    picks = []
    for _ in range(count):
        picks.append(points[np.argmax(around * distance**2)])
        distance = np.minimum(distance, np.hypot(*(points - picks[-1]).T))
    return np.array(picks)


def stray_sites(sites: Floats, traffic: Floats, reach_m: float) -> NDArray[np.bool_]:
    """Return which sites are so far from all traffic that they belong to another place."""
    far_m = max(STRAY_BEYOND_M, STRAY_BEYOND_REACHES * reach_m)
    stray = np.ones(len(sites), bool)
    passes = math.ceil(len(traffic) / POINTS_PER_TREE)
    for offset in range(passes):
        if stray.any():
            tree = KDTree(traffic[offset::passes], balanced_tree=False)
            stray[stray] = np.isinf(tree.query(sites[stray], distance_upper_bound=far_m)[0])
    return stray


def spread_order(sites: Floats) -> list[int]:
    """Order sites from the most central, each next one the furthest from those before it."""
    order = [int(np.argmin(np.hypot(*(sites - sites.mean(axis=0)).T)))]
    distance = np.full(len(sites), np.inf)
    while len(order) < len(sites):
        distance = np.minimum(distance, np.hypot(*(sites - sites[order[-1]]).T))
        distance[order[-1]] = -1
        order.append(int(distance.argmax()))
    return order


def backhaul_pairs(sites: Floats) -> list[tuple[int, int]]:
    """Return the shortest spanning tree, and a link from each site to its nearest neighbours."""
    distance = cdist(sites, sites) + 1  # SciPy reads 0 as no edge.
    np.fill_diagonal(distance, 0)
    pairs = list(zip(*minimum_spanning_tree(distance).nonzero(), strict=True))
    nearest = np.argsort(distance, axis=1, kind="stable")[:, 1 : 1 + NEIGHBOURS_LINKED]
    pairs += [(site, other) for site, others in enumerate(nearest) for other in others]
    return sorted({(int(min(pair)), int(max(pair))) for pair in pairs})
