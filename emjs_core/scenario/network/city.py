"""A scenario made concrete: its MEC, placed among the devices of its trace."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle, islice

import numpy as np
from scipy.spatial import KDTree

from emjs_core.model.network import AccessPoint, Link, Network, Server
from emjs_core.reading.inputs.profile import Application, Profile
from emjs_core.reading.inputs.sites import Sites
from emjs_core.reading.traces.positions import describe_extent
from emjs_core.scenario.files import ScenarioFiles
from emjs_core.scenario.network.cloud import CLOUD, CLOUD_NODE, cloud_links, node_without_radio
from emjs_core.scenario.network.coverage import Masts
from emjs_core.scenario.network.fleet import lined_up, present, require_known
from emjs_core.scenario.network.placement import (
    backhaul_pairs,
    place_sites,
    spread_order,
    stray_sites,
)
from emjs_core.scenario.network.radio import ring_rates
from emjs_core.scenario.settings import Scenario
from emjs_core.support.errors import InputError, require, unknown
from emjs_core.support.limits import MAX_ACCESS_POINTS, MAX_SERVERS
from emjs_core.support.validation import validate


@dataclass(frozen=True, eq=False)
class City:
    """What all the jobsets of one scenario share."""

    scenario: Scenario
    files: ScenarioFiles
    applications: tuple[Application, ...]
    """These are the profile's, with the modes and the times that the scenario gives them."""
    masts: Masts
    access_points: tuple[AccessPoint, ...]
    """These are the sites. `nodes` has the switches and the cloud too."""
    links: tuple[Link, ...]
    servers: tuple[Server, ...]
    """Those in the cloud come last."""
    bandwidths_mhz: tuple[float, ...]
    stray_sites: int
    """This many sites got no server, because they are far from all traffic."""

    def deadline_ms(self, app: Application) -> float:
        """Return how long after its release a job of this application must be done."""
        return app.deadline_ms * self.scenario.deadline_scale

    @cached_property
    def switches(self) -> tuple[AccessPoint, ...]:
        """The ends of the user's links that are no sites."""
        ends = {end for link in self.files.links or () for end in link[:2]}
        names = ends - {site.id for site in self.access_points}
        return tuple(map(node_without_radio, sorted(names)))

    @property
    def nodes(self) -> tuple[AccessPoint, ...]:
        """The access points of its jobsets: the sites, the switches, and the cloud if any."""
        cloud = (CLOUD_NODE,) if present(self.scenario.cloud) else ()
        return (*self.access_points, *self.switches, *cloud)

    @property
    def machines(self) -> int:
        """The number of uplinks, downlinks and servers in its jobsets."""
        return 2 * len(self.nodes) + len(self.servers)

    def network(self, slot_ms: float) -> Network:
        """Return the network of its jobsets."""
        parts = {"access_points": self.nodes, "links": self.links, "servers": self.servers}
        return validate(Network, {"slot_ms": slot_ms, **parts}, "the scenario's network")

    @property
    def edge_servers(self) -> tuple[Server, ...]:
        """The servers that stand at sites."""
        return self.servers[: len(self.servers) - sum(present(self.scenario.cloud).values())]


def build_city(scenario: Scenario, files: ScenarioFiles, must_cover: bool = True) -> City:
    """Place the scenario's MEC. No seed enters: every jobset of a scenario meets the same one."""
    require_servers(scenario, files)
    applications = _with_times_scaled(scenario, _in_chosen_modes(scenario, files.profile))
    # A ring lower than the mast reaches no ground.
    ground_m2 = np.array(scenario.ring_radii_m) ** 2 - scenario.height_m**2
    reach_m = math.sqrt(ground_m2[-1])
    sites = _sites_in_metres(scenario, files, reach_m, must_cover)
    defaults = islice(cycle(scenario.bandwidths_mhz), len(sites.ids))
    bandwidths = np.where(np.isnan(sites.bandwidth_mhz), list(defaults), sites.bandwidth_mhz)
    access_points = []
    for name, (x, y), own_mhz in zip(
        sites.ids, sites.points.tolist(), bandwidths.tolist(), strict=True
    ):
        up, down = ring_rates(scenario, own_mhz)
        require(min(up + down) > 1e-9, "scenario.ring_gains_db leaves a ring with no rate at all.")
        access_points.append(AccessPoint(id=name, uplink_mb_s=up, downlink_mb_s=down, x=x, y=y))
    stray = np.zeros(len(sites.ids), bool)
    if files.sites and sites.servers is None:
        stray = stray_sites(sites.points, files.trace.tracks.points, reach_m)
        if stray.all():  # The servers have to stand somewhere.
            stray[:] = False
    links = _links(scenario, files, sites)
    servers = _servers(scenario, files, sites, np.flatnonzero(~stray))
    cloud = lined_up(scenario.cloud, files.profile)
    if cloud:
        require(
            all(CLOUD not in (link.a, link.b) for link in links) or CLOUD in sites.ids,
            f"{scenario.links}: scenario.cloud needs the id {CLOUD!r}. Rename that switch.",
        )
        links += cloud_links(scenario, sites.ids)
        servers += tuple(_server(files, f"{CLOUD}{i}", CLOUD, kind) for i, kind in enumerate(cloud))
        require(
            len(servers) <= MAX_SERVERS,
            f"scenario.cloud: its {len(cloud):,} servers and the {len(servers) - len(cloud):,} at "
            f"the sites exceed the limit of {MAX_SERVERS:,} in all.",
        )
        require(
            len(access_points) < MAX_ACCESS_POINTS,
            f"scenario.cloud counts as an access point, so it leaves room for only "
            f"{MAX_ACCESS_POINTS - 1:,} sites.",
        )
    return City(
        scenario=scenario,
        files=files,
        applications=applications,
        masts=Masts.at(sites.points, ground_m2),
        access_points=tuple(access_points),
        links=links,
        servers=servers,
        bandwidths_mhz=tuple(bandwidths.tolist()),
        stray_sites=int(stray.sum()),
    )


def _in_chosen_modes(scenario: Scenario, profile: Profile) -> tuple[Application, ...]:
    """Return the applications with only the modes that `scenario.modes` names, if it is set."""
    if not scenario.modes:
        return profile.applications
    known = [each.mode for app in profile.applications for each in app.in_each_mode if each.mode]
    require(known, "scenario.modes needs a profile with a column `mode`.")
    for name in scenario.modes:
        if name not in known:
            raise unknown("mode", name, known, "scenario.modes")
    return tuple(app.in_modes(scenario.modes) for app in profile.applications)


def _with_times_scaled(
    scenario: Scenario, applications: tuple[Application, ...]
) -> tuple[Application, ...]:
    """Apply the scenario's scales. Refuse them if a time would round to 0, or be negative."""
    penalty, scale = scenario.allocation_penalty, scenario.processing_scale
    if penalty == scale == 1:
        return applications
    scaled = tuple(app.with_times_scaled(penalty, scale) for app in applications)
    for app in (mode for each in scaled for mode in each.in_each_mode):
        for hardware, by_units in app.curves.items():
            for units, (_, times_ms) in by_units.items():
                require(
                    round(min(times_ms), 3) > 0,
                    f"scenario.allocation_penalty and scenario.processing_scale leave {app.name} "
                    f"{min(times_ms):.3g} ms on {units} units of {hardware}. A time must be at "
                    "least 0.001 ms.",
                )
    return scaled


def require_servers(scenario: Scenario, files: ScenarioFiles) -> None:
    """Refuse a fleet that the scenario's files do not allow."""
    require_known(scenario.fleet, files.profile, "scenario.fleet")
    require_known(scenario.cloud, files.profile, "scenario.cloud")
    require(
        scenario.fleet is None or not files.sites or files.sites.servers is None,
        f"scenario.fleet and {scenario.sites} both say which servers there are. Leave out the "
        "fleet, or ignore the file's servers with 'scenario.sites_columns={servers:null}'.",
    )


def _sites_in_metres(
    scenario: Scenario, files: ScenarioFiles, reach_m: float, must_cover: bool
) -> Sites:
    trace = files.trace
    sites = files.sites
    if sites is None:
        count = scenario.access_points
        points = place_sites(trace.tracks.points, count, reach_m)
        return Sites([f"ap{i}" for i in range(count)], points, False, np.full(count, np.nan), None)

    where = (
        f"The sites lie at {describe_extent(sites.points, sites.degrees)}; the devices of "
        f"{scenario.trace or 'the built-in trace'} lie at {trace.extent}."
    )
    if sites.plane and sites.plane != trace.plane and (trace.origin or trace.plane):
        sites = sites._replace(points=sites.plane.to_degrees(sites.points), degrees=True)
    if sites.degrees and trace.plane:
        sites = sites._replace(points=trace.plane.from_degrees(sites.points), degrees=False)
    if sites.degrees != (trace.origin is not None):
        setting = "scenario.trace_crs" if sites.degrees else "scenario.sites_crs"
        raise InputError(
            f"{scenario.sites}: give sites and trace in the same units, or name the system of "
            f"the one in metres, as in {setting}=EPSG:25833. {where}"
        )
    if trace.origin:
        sites = sites._replace(points=trace.origin.project(sites.points), degrees=False)
    nearest, _ = KDTree(sites.points).query(trace.tracks.points, distance_upper_bound=reach_m)
    covers = np.isfinite(nearest).any()
    require(covers or not must_cover, f"{scenario.sites}: no site covers any device. {where}")
    return sites


def _links(scenario: Scenario, files: ScenarioFiles, sites: Sites) -> tuple[Link, ...]:
    links = files.links
    if links is None:
        links = [
            (sites.ids[a], sites.ids[b], math.nan, math.nan)
            for a, b in backhaul_pairs(sites.points)
        ]
    return tuple(
        Link(
            a=a,
            b=b,
            rate_mb_s=scenario.backhaul_mb_s if math.isnan(rate) else rate,
            latency_ms=(scenario.backhaul_latency_ms if math.isnan(latency) else latency) or None,
        )
        for a, b, rate, latency in links
    )


def _servers(
    scenario: Scenario, files: ScenarioFiles, sites: Sites, near: np.ndarray
) -> tuple[Server, ...]:
    wanted: list[tuple[int, str | None]]  # A site and a kind. `None` takes the next kind in turn.
    if sites.servers is None:
        hosts = cycle(near[spread_order(sites.points[near])].tolist())
        if scenario.fleet is None:
            wanted = [(next(hosts), None) for _ in range(scenario.servers)]
        else:
            wanted = [(next(hosts), kind) for kind in lined_up(scenario.fleet, files.profile)]
    else:
        wanted = [(site, kind) for site, kinds in enumerate(sites.servers) for kind in kinds]
    kinds = cycle(files.profile.kinds_in_turn)
    ids = sites.server_ids or [f"s{i}" for i in range(len(wanted))]
    servers = (
        _server(files, name, sites.ids[site], kind or next(kinds))
        for name, (site, kind) in zip(ids, wanted, strict=True)
    )
    return tuple(sorted(servers, key=lambda server: (len(server.id), server.id)))


def _server(files: ScenarioFiles, name: str, at: str, kind: str) -> Server:
    options = files.profile.hardware[kind]
    return Server(id=name, at=at, units=options[-1], options=options, hardware=kind)
