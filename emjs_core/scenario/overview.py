"""What was read from a scenario's files, in figures that show a misreading at a glance."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from emjs_core.model.arrays import Floats
from emjs_core.reading.traces.lost_fixes import CHUNK
from emjs_core.reading.traces.trace import Tracks
from emjs_core.scenario.accounts import present_share
from emjs_core.scenario.files import ScenarioFiles
from emjs_core.scenario.network.city import City
from emjs_core.scenario.network.cloud import shortcuts
from emjs_core.scenario.network.fleet import mix_text, present
from emjs_core.scenario.settings import Workload
from emjs_core.scenario.workloads.replay import excerpt
from emjs_core.scenario.workloads.sampling import usable_span_s

POSITIONS_SAMPLED = 10_000


def overview(city: City) -> dict[str, Any]:
    """Return the facts of the city that `emjs inspect --json` prints."""
    trace = city.files.trace
    profile = city.files.profile
    first_s, last_s = trace.span_s
    return {
        "trace": city.scenario.trace or "the built-in trace",
        "devices": len(trace.names),
        "positions": len(trace.tracks.points),
        "start_s": first_s if trace.moves else None,
        "time_span_s": last_s - first_s,
        "present_share": present_share(trace),
        "extent_m": np.ptp(trace.tracks.points, axis=0).round(3).tolist(),
        "typical_speed_m_s": _typical_speed(trace.tracks),
        "sites": len(city.access_points),
        "sites_extent_m": np.ptp(city.masts.points, axis=0).round(3).tolist(),
        "covered_share": _covered_share(city),
        "servers": [{"id": s.id, "site": s.at, "hardware": s.hardware} for s in city.edge_servers],
        "cloud": present(city.scenario.cloud),
        "hardware": {name: list(units) for name, units in profile.hardware.items()},
        "batches": {
            name: [
                {"units": units, "batch": batch, "allocation": allocation}
                for (units, batch), allocation in batching.allocations.items()
            ]
            for name, batching in profile.batching.items()
        },
        "applications": len(profile.applications),
        "modes": {
            app.name: [each.mode for each in app.in_each_mode]
            for app in city.applications
            if app.mode
        },
    }


def one_line(facts: dict[str, Any]) -> str:
    """Return the main facts of an `overview`."""
    when = "standing still"
    if facts["start_s"] is not None:
        when = f"over {facts['time_span_s']:,.10g} s at {facts['typical_speed_m_s']:.3g} m/s"
    return (
        f"Read {facts['trace']}: {facts['devices']:,} devices {when}, in "
        f"{extent_text(facts['extent_m'])}; {facts['sites']:,} sites cover "
        f"{100 * facts['covered_share']:.3g} % of them."
    )


def dealt_text(city: City) -> str:
    """Say which mix of servers was dealt, if the user's profile has a choice and nothing chose."""
    scenario = city.scenario
    sites = city.files.sites
    chosen = scenario.fleet is not None or len(city.files.profile.hardware) == 1
    named = sites and sites.servers is not None and all(map(all, sites.servers))
    servers = city.edge_servers
    if not scenario.profile or chosen or named or not servers:
        return ""
    return (
        f"The kinds of {scenario.profile} are dealt out in turn, by name: {len(servers)} "
        f"servers are {mix_text(server.hardware for server in servers)}. To choose the mix, "
        "give scenario.fleet.KIND=N."
    )


def shortcut_text(city: City) -> str:
    """Say so if the cloud also carries data between sites."""
    if not present(city.scenario.cloud):
        return ""
    pairs = shortcuts(city.nodes, len(city.access_points), city.links, city.edge_servers)
    if not pairs:
        return ""
    return (
        f"at scenario.cloud_latency_ms={city.scenario.cloud_latency_ms:g}, the cloud's links are "
        f"quicker than the backhaul for {pairs:,} pairs of a site and an edge server, so that data "
        "goes through the cloud. If it should not, raise that latency or improve the backhaul."
    )


def extent_text(extent_m: list[float]) -> str:
    """Return a width and a height as text."""
    return "{:,.0f} by {:,.0f} m".format(*extent_m)


def log_facts(files: ScenarioFiles, workload: Workload) -> dict[str, Any]:
    """Return what a workload takes from its log. Of these `jobs`, some may find no free device."""
    part = excerpt(files, workload)
    return {
        "requests": len(part.even_ms),
        "log_span_s": part.log_span_s,
        "resolution_s": part.log.resolution_s,
        "jobs": part.requests,
        "start_s": part.start_ms / 1000,
        "span_s": part.duration_s,
        "rate_per_s": part.requests / part.duration_s if part.duration_s else None,
    }


def log_text(facts: dict[str, Any]) -> str:
    """Return `log_facts` as text."""
    rate = f", {facts['rate_per_s']:,.4g} a second" if facts["rate_per_s"] else ""
    return (
        f"kept {facts['jobs']:,} of {facts['requests']:,} requests, from {facts['start_s']:,.10g} "
        f"s for {facts['span_s']:,.10g} s of its {facts['log_span_s']:,.10g} s{rate}"
    )


def _typical_speed(tracks: Tracks) -> float:
    """Return the median speed between fixes, of devices that are present and moving."""
    at = np.flatnonzero(tracks.until_s[:-1] == tracks.time_s[1:])
    at = at[tracks.until_s[at] > tracks.time_s[at]][:: math.ceil(len(tracks.time_s) / CHUNK)]
    metres = np.hypot(*(tracks.points[at + 1] - tracks.points[at]).T)
    speeds = (metres / (tracks.time_s[at + 1] - tracks.time_s[at]))[metres > 0]
    return float(np.median(speeds)) if len(speeds) else 0.0


def _covered_share(city: City) -> float:
    """Return the share of devices with a fix in some ring."""
    tracks = city.files.trace.tracks
    tree = KDTree(city.masts.points)
    reach_m = np.nextafter(np.sqrt(city.masts.ground_m2[-1]), np.inf)
    covered = np.zeros(len(tracks.first) - 1, bool)
    passes = math.ceil(len(tracks.points) / CHUNK)
    for offset in range(passes):
        at = np.arange(offset, len(tracks.points), passes)
        device = np.searchsorted(tracks.first, at, side="right") - 1
        at, device = at[~covered[device]], device[~covered[device]]
        nearest_m, _ = tree.query(tracks.points[at], distance_upper_bound=reach_m)
        covered[device[np.isfinite(nearest_m)]] = True
    return float(covered.mean())


@lru_cache(maxsize=1024)
def uncovered_share(city: City) -> float | None:
    """Return the share of the devices' time that no site covers, where the scenario uses the trace.

    It is `None` if no device is present there.
    """
    points = _typical_points(city.files.trace.tracks, *usable_span_s(city))
    nearest_m, _ = KDTree(city.masts.points).query(points)
    return float(np.mean(nearest_m > np.sqrt(city.masts.ground_m2[-1]))) if len(points) else None


def _typical_points(tracks: Tracks, low_s: float, high_s: float) -> Floats:
    """Return positions at even steps of all the time for which devices are present in a span."""
    at = np.flatnonzero((tracks.time_s <= high_s) & (tracks.until_s >= low_s))
    if len(at) > CHUNK:  # A fixed stride could fall in step with the tracks.
        at = np.sort(np.random.default_rng(0).choice(at, CHUNK))
    since_s = tracks.time_s[at]
    until_s = tracks.until_s[at]
    ends_s = np.minimum(until_s, high_s)
    total_s = np.cumsum(ends_s - np.maximum(since_s, low_s))
    if not total_s.any():  # The devices stand still, or are seen only for instants.
        return tracks.points[at]
    steps_s = (np.arange(POSITIONS_SAMPLED) + 0.5) / POSITIONS_SAMPLED * total_s[-1]
    leg = np.searchsorted(total_s, steps_s)
    time_s = ends_s[leg] - (total_s[leg] - steps_s)
    part = (time_s - since_s[leg]) / (until_s[leg] - since_s[leg])
    origins = tracks.points[at[leg]]
    return origins + part[:, None] * (tracks.points[at[leg] + 1] - origins)
