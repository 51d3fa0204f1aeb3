"""What a search adds to its outcome at the end: the winner's network, and how far it was tested."""

import math
import os
from collections import Counter

from emjs_core.execution.faults import down_sets
from emjs_core.scenario.network.fleet import present
from emjs_core.scenario.network.prices_and_watts import prices_of
from emjs_core.scenario.workloads.extent import duration_s
from sweep.analysis.sites_file import overrides_beside, write_sites
from sweep.analysis.stored_search import values_text
from sweep.optimize.outcome import Outcome
from sweep.optimize.space import LONGER, Space
from sweep.store.folder.folder import Folder

SITES = "sites.csv"


def deliver(outcome: Outcome, space: Space, folder: Folder) -> None:
    """Give the outcome its winner's network, and write that. An earlier search's file goes."""
    path = f"{str(folder).rstrip('/')}/{SITES}"
    given = space.config.scenario.sites
    is_input = bool(given and os.path.realpath(given) == os.path.realpath(path))
    best = outcome.best
    if not best or space.config.inputs:
        if not is_input and folder.read(SITES) is not None:
            folder.delete(SITES)
        return
    city, *others = map(space.city, space.grid([best.values]).configs)
    if any(write_sites(other) != write_sites(city) for other in others):
        first = values_text(space.cases[0])
        outcome.remarks.append(f"the cases have different networks. That of {first} is given.")
    if is_input:
        outcome.remarks.append(f"{path} is scenario.sites, so the winner's sites are not written.")
    else:
        folder.write(SITES, write_sites(city))
    kinds = {server.hardware for server in city.servers}
    figures = outcome.fresh or best
    outcome.network = {
        "fleet": dict(Counter(server.hardware for server in city.edge_servers)),
        "cloud": present(city.scenario.cloud),
        "servers": [each.model_dump(include={"id", "at", "hardware"}) for each in city.servers],
        "cost": figures.known("cost"),
        "prices": {
            kind: price for kind, price in prices_of(city.scenario).items() if kind in kinds
        },
        "power_w": figures.known("server_power_w"),
        "sites": None if is_input else path,
        "overrides": [] if is_input else [f"scenario.sites={path}", *overrides_beside(city)],
    }


def note_extent(outcome: Outcome, space: Space) -> None:
    """Give the outcome the length of its confirmation, and remark on what could not be tested."""
    leader = outcome.best or outcome.closest
    if not leader:
        return
    grid = space.grid([leader.values])
    remarks = []
    for config in (each for each in grid.configs if each.execution.down_sets == "every"):
        servers, down = space.servers(config), config.execution.down_servers
        tried, possible = len(down_sets(servers, down)), math.comb(len(servers), down)
        if tried < possible:
            remarks.append(
                f"of the {possible:,} ways in which {down} servers can be down, only the {tried} "
                "among the largest servers were tried."
            )
    lengths = []
    for own, longer in zip(grid.configs, space.lengthened(grid).configs, strict=True):
        if outcome.fresh and own.workload.sustained:
            own_s, longer_s = (duration_s(space.city(own), each.workload) for each in (own, longer))
            lengths.append((longer_s, longer.workload.warm_up_s))
            if longer_s < 0.999 * LONGER * own_s:
                remarks.append(
                    f"the winner is confirmed on only {longer_s:.4g} s of traffic, not on "
                    f"{LONGER} times the search's {own_s:.4g} s: the trace, the log or a size "
                    "limit allows no more."
                )
    if lengths:
        outcome.confirmed_s, outcome.warm_up_s = min(lengths)
    outcome.remarks += dict.fromkeys(remarks)
