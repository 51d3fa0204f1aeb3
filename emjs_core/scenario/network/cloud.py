"""The cloud is a node with servers, but with no position and no coverage, linked to every site."""

from collections.abc import Sequence

import numpy as np

from emjs_core.model.backhaul import forwarding_in
from emjs_core.model.jobset import Jobset
from emjs_core.model.network import AccessPoint, Link, Network, Server
from emjs_core.scenario.settings import Scenario
from emjs_core.support.errors import require

CLOUD = "cloud"


def node_without_radio(name: str) -> AccessPoint:
    """Return the cloud or a switch. No job has a window there, so its rates are never used."""
    return AccessPoint(id=name, uplink_mb_s=(1.0,), downlink_mb_s=(1.0,))


CLOUD_NODE = node_without_radio(CLOUD)


def cloud_links(scenario: Scenario, sites: Sequence[str]) -> tuple[Link, ...]:
    """Return a link from each site to the cloud."""
    require(
        CLOUD not in sites,
        f"{scenario.sites}: scenario.cloud needs the id {CLOUD!r}. Rename that site.",
    )
    link = {"rate_mb_s": scenario.backhaul_mb_s, "latency_ms": scenario.cloud_latency_ms}
    return tuple(Link(a=site, b=CLOUD, **link) for site in sites)


def site_count(jobset: Jobset) -> int:
    """Return the number of access points that are sites, also of a jobset from a file."""
    if any(each.x is not None for each in jobset.access_points):
        return sum(each != node_without_radio(each.id) for each in jobset.access_points)
    has_cloud = jobset.version > 1 and CLOUD_NODE in jobset.access_points
    return len(jobset.access_points) - has_cloud


def shortcuts(
    nodes: tuple[AccessPoint, ...], sites: int, links: tuple[Link, ...], servers: tuple[Server, ...]
) -> int:
    """Return how many of the quickest paths from a site to one of `servers` cross the cloud.

    The first `sites` of the `nodes` are the sites.
    """

    def megabyte_ms(usable: tuple[Link, ...]) -> np.ndarray:
        paths = forwarding_in(
            Network(slot_ms=1, access_points=nodes, links=usable, servers=servers)
        )
        return (paths.ms_per_mb + paths.latency_ms)[:sites]

    direct_ms = megabyte_ms(tuple(link for link in links if link.b != CLOUD))
    return int((megabyte_ms(links) < direct_ms - 1e-9).sum())
