"""The cloud is a node with servers, but with no position and no coverage, linked to every site."""

from collections.abc import Sequence

import numpy as np

from emjs_core.model.backhaul import forwarding_in
from emjs_core.model.jobset import Jobset
from emjs_core.model.network import AccessPoint, Link, Network, Server
from emjs_core.scenario.settings import Scenario
from emjs_core.support.errors import require

CLOUD = "cloud"
CLOUD_NODE = AccessPoint(id=CLOUD, uplink_mb_s=(1.0,), downlink_mb_s=(1.0,))
"""No job has a window here, so its rates are never used."""


def cloud_links(scenario: Scenario, sites: Sequence[str]) -> tuple[Link, ...]:
    """Return a link from each site to the cloud."""
    require(
        CLOUD not in sites,
        f"{scenario.sites}: scenario.cloud needs the id {CLOUD!r}. Rename that site.",
    )
    link = {"rate_mb_s": scenario.backhaul_mb_s, "latency_ms": scenario.cloud_latency_ms}
    return tuple(Link(a=site, b=CLOUD, **link) for site in sites)


def site_count(jobset: Jobset) -> int:
    """Return the number of access points without the cloud, also of a jobset from a file."""
    has_cloud = jobset.version > 1 and CLOUD_NODE in jobset.access_points
    return len(jobset.access_points) - has_cloud


def shortcuts(
    sites: tuple[AccessPoint, ...], links: tuple[Link, ...], servers: tuple[Server, ...]
) -> int:
    """Return how many of the quickest paths from a site to one of `servers` cross the cloud."""

    def megabyte_ms(usable: tuple[Link, ...]) -> np.ndarray:
        nodes = (*sites, CLOUD_NODE)
        paths = forwarding_in(
            Network(slot_ms=1, access_points=nodes, links=usable, servers=servers)
        )
        return (paths.ms_per_mb + paths.latency_ms)[:-1]

    direct_ms = megabyte_ms(tuple(link for link in links if link.b != CLOUD))
    return int((megabyte_ms(links) < direct_ms - 1e-9).sum())
