"""The accounts of a point's files: what the readers say, and what the city and the workload add."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from emjs_core.reading.account import Account
from emjs_core.reading.tables.headings import quoted
from emjs_core.reading.traces.lost_fixes import CHUNK
from emjs_core.reading.traces.trace import Trace
from emjs_core.scenario.files import ScenarioFiles
from emjs_core.scenario.network.city import City
from emjs_core.scenario.settings import Workload
from emjs_core.scenario.workloads.replay import excerpt, is_counted

STRAY_SITES = "sites far from all traffic, given no server"
LOW_PRESENT_SHARE = 0.8
"""A trace raises a doubt if its devices are present for less than this share of their time."""
QUIET_SHARE = 0.5
"""A log's beginning is quiet if it has under this share of the busiest part's requests."""


def accounts(city: City, workload: Workload) -> dict[str, Account]:
    """Return the account of each of the user's files under its key, such as `scenario.trace`."""
    groups = {"scenario": city.scenario, "workload": workload}
    found = {}
    for key, account in city.files.accounts.items():
        group, _, name = key.partition(".")
        found[key] = account._replace(file=getattr(groups[group], name))
    if trace := found.get("scenario.trace"):
        found["scenario.trace"] = trace.with_doubts(*_presence_doubts(city.files.trace))
    if profile := found.get("scenario.profile"):
        found["scenario.profile"] = profile.with_doubts(*_too_slow(city))
    if city.stray_sites:
        sites = found["scenario.sites"]
        found["scenario.sites"] = sites.with_repairs((STRAY_SITES, city.stray_sites))
    if "scenario.links" in found:
        found["scenario.links"] = links_account(city)
    if log := found.get("workload.arrivals"):
        found["workload.arrivals"] = _as_replayed(log, city.files, workload)
    return found


def links_account(city: City) -> Account:
    """Return the account of the user's links, with a doubt if some sites reach no server."""
    account = city.files.accounts["scenario.links"]._replace(file=city.scenario.links or "")
    index = {site.id: at for at, site in enumerate(city.nodes)}
    a = [index.setdefault(link.a, len(index)) for link in city.links]
    b = [index.setdefault(link.b, len(index)) for link in city.links]
    graph = coo_array((np.ones(len(a)), (a, b)), shape=(len(index), len(index)))
    _, part = connected_components(graph, directed=False)
    served = {part[index[server.at]] for server in city.servers}
    cut_off = [site.id for site in city.access_points if part[index[site.id]] not in served]
    if not (served and cut_off):
        return account
    doubt = (
        f"no path leads to a server from {len(cut_off):,} of the sites, so no job can be uploaded "
        f"there: {quoted(cut_off, 'and')}. Add links, or give those sites servers."
    )
    return account.with_doubts(doubt)


def present_share(trace: Trace) -> float:
    """Return the share of the time from their first fix to their last that devices are present."""
    first, time_s, _, until_s = trace.tracks
    tracked_s = (time_s[first[1:] - 1] - time_s[first[:-1]]).sum()
    if not tracked_s:
        return 1.0
    parts = (slice(start, start + CHUNK) for start in range(0, len(time_s), CHUNK))
    return round(float(sum(np.sum(until_s[at] - time_s[at]) for at in parts) / tracked_s), 9)


def as_json(key: str, account: Account) -> dict[str, Any]:
    """Return an account as the manifest and `emjs inspect --json` give it."""
    return {
        "key": key,
        "file": account.file,
        "roles": dict(account.roles),
        "ignored": list(account.ignored),
        "rows": int(account.rows),
        "kept": int(account.kept),
        "repairs": repairs([account]).get(account.file, {}),
        "doubts": list(account.doubts),
    }


def repairs(found: Iterable[Account]) -> dict[str, dict[str, int]]:
    """Return what was mended or left out, and how often, by file."""
    by_file: dict[str, dict[str, int]] = {}
    for account in found:
        for what, count in account.repairs:
            if count:
                by_file.setdefault(account.file, {})[what] = int(count)
    return by_file


def repair_texts(found: Iterable[Account]) -> list[str]:
    """Return a sentence for each repair."""
    return list(dict.fromkeys(text for account in found for text in account.repair_texts()))


def warnings(found: Iterable[Account]) -> list[str]:
    """Return each repair and each doubt once, for every command that reads these files to print."""
    return list(dict.fromkeys(text for account in found for text in account.warnings()))


def _presence_doubts(trace: Trace) -> Iterator[str]:
    share = present_share(trace)
    if share < LOW_PRESENT_SHARE:
        yield (
            f"devices are present for only {100 * share:.3g} % of the time between their first and "
            f"last fixes (present_share {share:.3g}), since long gaps are read as absences. If "
            "they stayed, set scenario.max_gap_s to the longest gap to bridge."
        )


def _too_slow(city: City) -> Iterator[str]:
    for app in city.applications:
        deadline_ms = city.deadline_ms(app)
        slowest_ms = max(app.local_ms)
        if slowest_ms > deadline_ms:
            takes = "takes up to" if min(app.local_ms) < slowest_ms else "takes"
            yield (
                f"{app.name} {takes} {slowest_ms:g} ms "
                f"on its device (local_ms), but its deadline_ms is {deadline_ms:g}. Such a job "
                "is late unless it is offloaded: on_time_share counts that, miss_share does not."
            )


def _as_replayed(account: Account, files: ScenarioFiles, workload: Workload) -> Account:
    part = excerpt(files, workload)
    if not is_counted(part.log):
        account = account._replace(kept=part.requests)
    if spread := part.spread:
        what = (
            f"requests that share a time, spread over the clock's resolution of "
            f"{part.log.resolution_s:g} s (workload.arrivals_spread=false keeps them together)"
        )
        account = account.with_repairs((what, spread))
    if workload.duration_s and workload.arrivals_start_s is None:
        start_ms, most = part.busiest(workload.duration_s)
        if part.requests < QUIET_SHARE * most:
            doubt = (
                f"its first {workload.duration_s:g} s hold only {part.requests:,} of its "
                f"{len(part.even_ms):,} requests, and those from {start_ms / 1000:.12g} s hold "
                f"{most:,}. Set workload.arrivals_start_s=busiest, or 0 to keep the beginning."
            )
            account = account.with_doubts(doubt)
    return account
