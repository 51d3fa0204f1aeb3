"""Some settings have no effect beside others, and a user who sets one is told why."""

import numpy as np

from emjs_core.scenario.files import TABLE_READING, ScenarioFiles
from emjs_core.scenario.network.fleet import present
from emjs_core.scenario.settings import LOG_READING, Scenario, Workload

_BURST_SHAPE = ("burst_share", "burst_ms")


def idle_in_scenario(scenario: Scenario, files: ScenarioFiles) -> dict[str, str]:
    """Return the settings that have no effect on this scenario, each with the reason."""
    idle = {}
    sites = files.sites
    links = files.links
    if scenario.fleet is not None:
        idle["servers"] = "scenario.fleet counts the servers"
    if sites:
        idle["access_points"] = f"{scenario.sites} lists the sites"
        if sites.servers is not None:
            idle["servers"] = f"{scenario.sites} lists each site's servers"
        if np.isfinite(sites.bandwidth_mhz).all():
            idle["bandwidths_mhz"] = f"{scenario.sites} gives every site's bandwidth"
    cloud = present(scenario.cloud)
    if not cloud:
        idle["cloud_latency_ms"] = "it needs servers in scenario.cloud.KIND"
    if links and not cloud and np.isfinite([rate for _, _, rate, _ in links]).all():
        idle["backhaul_mb_s"] = f"{scenario.links} gives every link's rate"
    if links and np.isfinite([latency for *_, latency in links]).all():
        idle["backhaul_latency_ms"] = f"{scenario.links} gives every link's latency"
    for table in ("links", "profile"):
        if not getattr(scenario, table):
            idle |= dict.fromkeys(sorted(TABLE_READING[table]), f"it needs scenario.{table}")
    if scenario.profile:
        idle["gpu_times"] = idle["built_in_profile"] = f"{scenario.profile} gives every time"
    elif scenario.built_in_profile != "paper":
        idle["gpu_times"] = "it is for the paper's profile"
    if not scenario.ring_gains_db:
        idle["noise_dbm"] = idle["ap_power_w"] = "only rates derived from ring_gains_db use it"
    elif scenario.uplink_mb_s and scenario.downlink_mb_s:
        idle["ring_gains_db"] = "uplink_mb_s and downlink_mb_s give the rates"
    return idle


def idle_in_workload(workload: Workload) -> dict[str, str]:
    """Return the settings that have no effect on this workload, each with the reason."""
    idle = {}
    if workload.sustained or workload.in_window or workload.generator:
        idle["jobs"] = idle["job_choices"] = "the arrivals decide the number of jobs"
    if workload.sustained:
        idle["window_ms"] = "sustained traffic has workload.duration_s in its place"
    else:
        needs = "it needs workload=poisson, workload=periodic or workload.arrivals"
        idle["duration_s"] = idle["warm_up_s"] = needs
        if workload.generator:
            idle["warm_up_s"] = "it needs workload.duration_s"
    if not (workload.sustained and workload.rate_per_s):
        idle |= dict.fromkeys(("burst_factor", *_BURST_SHAPE), "it needs workload=poisson")
    elif workload.burst_factor == 1:
        idle |= dict.fromkeys(_BURST_SHAPE, "it needs a workload.burst_factor above 1")
    if not workload.arrivals:
        idle |= dict.fromkeys(sorted(LOG_READING), "it needs workload.arrivals")
        idle["arrivals_start_s"] = idle["arrivals_spread"] = "it needs workload.arrivals"
    if not workload.period_ms:
        idle["jitter_ms"] = "it needs workload=periodic"
    return idle
