"""What was read from a scenario's files, in figures that show a misreading at a glance."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from emjs_core.reading.lost_fixes import CHUNK
from emjs_core.reading.trace import Tracks
from emjs_core.scenario.city import City

STRAY_SITES = "sites far from all traffic, given no server"


def overview(city: City) -> dict[str, Any]:
    """Return the facts that `emjs inspect --json` prints."""
    trace = city.files.trace
    sites = city.files.sites
    profile = city.files.profile
    first_s, last_s = trace.span_s
    return {
        "trace": city.scenario.trace or "the built-in trace",
        "read_as": {"trace": dict(trace.read_as), "sites": dict(sites.read_as if sites else ())},
        "devices": len(trace.names),
        "positions": len(trace.tracks.points),
        "start_s": first_s if trace.moves else None,
        "time_span_s": last_s - first_s,
        "extent_m": np.ptp(trace.tracks.points, axis=0).round(3).tolist(),
        "typical_speed_m_s": _typical_speed(trace.tracks),
        "sites": len(city.access_points),
        "sites_extent_m": np.ptp(city.masts.points, axis=0).round(3).tolist(),
        "covered_share": _covered_share(city),
        "servers": [{"id": s.id, "site": s.at, "hardware": s.hardware} for s in city.servers],
        "hardware": {name: list(units) for name, units in profile.hardware.items()},
        "applications": len(profile.applications),
        "repairs": repairs(city),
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


def extent_text(extent_m: list[float]) -> str:
    """Return a width and a height as text."""
    return "{:,.0f} by {:,.0f} m".format(*extent_m)


def repairs(city: City) -> dict[str, dict[str, int]]:
    """Return what was mended or left out, and how often, by file."""
    scenario = city.scenario
    sites = city.files.sites
    found = [(scenario.trace, *each) for each in city.files.trace.repairs]
    found += [(scenario.sites, *each) for each in (sites.repairs if sites else ())]
    by_file: dict[str, dict[str, int]] = {}
    for name, what, count in [*found, (scenario.sites, STRAY_SITES, city.stray_sites)]:
        if name and count:
            by_file.setdefault(name, {})[what] = int(count)
    return by_file


def repair_texts(by_file: dict[str, dict[str, int]]) -> list[str]:
    """Return a sentence for each of `repairs`."""
    return [
        f"{name}: {what}: {count:,}."
        for name, counts in by_file.items()
        for what, count in counts.items()
    ]


def _typical_speed(tracks: Tracks) -> float:
    """Return the median speed between fixes, of devices that are present and moving."""
    at = np.flatnonzero(tracks.until_s[:-1] == tracks.time_s[1:])
    at = at[tracks.until_s[at] > tracks.time_s[at]][:: -(-len(tracks.time_s) // CHUNK)]
    metres = np.hypot(*(tracks.points[at + 1] - tracks.points[at]).T)
    speeds = (metres / (tracks.time_s[at + 1] - tracks.time_s[at]))[metres > 0]
    return float(np.median(speeds)) if len(speeds) else 0.0


def _covered_share(city: City) -> float:
    """Return the share of devices with a fix in some ring."""
    tracks = city.files.trace.tracks
    tree = KDTree(city.masts.points)
    reach_m = np.nextafter(np.sqrt(city.masts.ground_m2[-1]), np.inf)
    covered = np.zeros(len(tracks.first) - 1, bool)
    passes = -(-len(tracks.points) // CHUNK)
    for offset in range(passes):
        at = np.arange(offset, len(tracks.points), passes)
        device = np.searchsorted(tracks.first, at, side="right") - 1
        at, device = at[~covered[device]], device[~covered[device]]
        nearest_m, _ = tree.query(tracks.points[at], distance_upper_bound=reach_m)
        covered[device[np.isfinite(nearest_m)]] = True
    return float(covered.mean())
