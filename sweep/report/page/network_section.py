"""Where requests are served, which applications are turned away, and which servers are busy.

The names of sites and servers recur between networks, so no sum here spans two of them.
"""

import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from sweep.analysis.measures.demand import demand_caveats
from sweep.analysis.runs import Runs
from sweep.analysis.statistics.common_settings import SEED, numbered
from sweep.console.formats import show
from sweep.report.figures.distributions import looks_of
from sweep.report.figures.looks import tag_in
from sweep.report.figures.service import dots, served_map
from sweep.report.page.choice import owners
from sweep.report.page.item import Item
from sweep.report.tables import job_sums
from sweep.store.reader import SweepReader

SECTION = "Sites and servers"
LOAD = "Load, % of its own units"
SAVED = "Saved, mJ a trial"
MOST_NETWORKS = 6
MOST_SERVERS = 60


def network_items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield the served share by site and the load by server, for the trials that have them."""
    rows = runs.ok[runs.ok["jobs"] > 0]
    placed = rows["trial_id"].isin(job_sums.placed_trials(sweep))
    counted = rows["requests"].notna()
    if placed.any():
        yield from _sites(sweep, runs, *_busiest(rows[placed], runs.axes))
    if counted.any():
        yield from _servers(sweep, runs, *_busiest(rows[counted], runs.axes))


def _busiest(rows: pd.DataFrame, axes: list[str]) -> tuple[pd.DataFrame, str]:
    """Return the trials of one setting in each of a few networks, and a note on the choice.

    It is the setting with the most jobs, of those that the most variants have. `network` names it.
    """
    keys = [key for key in axes if key != SEED]
    networks = numbered(rows, ["input", *(key for key in keys if key.startswith("scenario"))])
    count = networks.nunique()
    parts: dict[str, pd.DataFrame] = {}
    chose = False
    for network in np.unique(np.linspace(0, count - 1, MOST_NETWORKS).round().astype(int)):
        settings = rows[networks == network].groupby("stratum")
        sizes = settings.agg(variants=("rank", "nunique"), jobs=("jobs", "mean"))
        own = settings.get_group(sizes.sort_values(["variants", "jobs"]).index[-1])
        name = _name(own.iloc[0], keys)
        if name in parts:
            name += f" ({network + 1})"
        parts[name] = own.drop_duplicates("trial_id")
        chose |= len(sizes) > 1
    note = ""
    if chose:
        note += " Each network is shown at its setting with the most jobs."
    if len(parts) < count:
        note += f" {len(parts)} of {count} networks are shown."
    return pd.concat(parts, names=["network"]).copy().reset_index("network"), note


def _name(row: pd.Series, keys: list[str]) -> str:
    if pd.notna(row["input"]):
        return PurePath(row["input"]).name
    named = (key for key in dict.fromkeys(["scenario", *keys]) if pd.notna(row[key]))
    return " ".join(f"{key.rpartition('.')[2]}={show(row[key])}" for key in named)


def _sites(sweep: SweepReader, runs: Runs, trials: pd.DataFrame, note: str) -> Iterator[Item]:
    rows = _ordered(job_sums.site_sums(sweep, trials), "site", runs, trials)
    rows["share"] = 100 * rows["served"] / rows["jobs"]
    sums = rows.groupby("label", sort=False).agg(
        networks=("network", "nunique"), served=("served", "sum"), jobs=("jobs", "sum")
    )
    sums = sums[sums["networks"] == sums["networks"].max()]
    best = str((sums["served"] / sums["jobs"]).idxmax())
    if trials["unserved_arrivals"].sum():
        note += " Arrivals that found no device have no position, and are in no site's share."
    note = " ".join([note, *demand_caveats(trials)])
    caption = f"The planned served share, in %, by nearest site, under {best}"
    if len(sums) > 1:
        caption += ", which serves most here"
    caption += ". A disc lies amid its site's covered requests, and grows with its traffic."
    if rows.groupby(["network", "label"])["jobs"].sum().max() > job_sums.MOST_POSITIONS:
        caption += f" The marks are a sample of {job_sums.MOST_POSITIONS:,} requests."
    jobs = job_sums.positions(sweep, trials)
    figure = served_map(rows[rows["label"] == best], jobs, tag_in(best, owners(runs)))
    yield Item(SECTION, "served_map", caption + note, figure)
    rows["uncovered"] = 100 * rows["uncovered"] / rows["jobs"]
    headings = {"share": "served %", "uncovered": "no coverage %", "jobs": "requests"}
    caption = "The requests nearest to each site, over all trials, and the % served as planned."
    yield Item(SECTION, "served_map", caption + note, _table(rows, ["site"], headings))


def _servers(sweep: SweepReader, runs: Runs, trials: pd.DataFrame, note: str) -> Iterator[Item]:
    rows = _ordered(job_sums.server_means(sweep, trials), "server", runs, trials)
    if rows.empty:
        return
    rows[LOAD] = 100 * rows["load"]
    loads = rows.groupby(["network", "server"])[LOAD].mean()
    busiest = loads.groupby("network").rank(method="first", ascending=False) <= MOST_SERVERS
    drawn = rows[rows.join(busiest.rename("drawn"), ["network", "server"])["drawn"]]
    caption = f"Each server's units in use during the traffic, in % of its own, as planned.{note}"
    some = ""
    if not busiest.all():
        some = f" Only a network's {MOST_SERVERS} busiest servers are drawn."
    figure = dots(drawn, "server", "Server", LOAD, looks_of(runs.frame))
    yield Item(SECTION, "server_load", caption + some, figure)
    table = _table(rows, ["server", "units"], {LOAD: LOAD, "saved_mj": SAVED})
    yield Item(SECTION, "server_load", caption, table)


def _ordered(sums: pd.DataFrame, key: str, runs: Runs, trials: pd.DataFrame) -> pd.DataFrame:
    """Add each variant's `label`, and sort by network, by the names in `key`, and by variant."""
    rows = sums.merge(runs.ok[["algorithm", "params", "label", "rank"]].drop_duplicates())
    orders = {"network": trials["network"].unique(), key: sorted(set(rows[key]), key=natural_order)}
    kinds = {name: pd.CategoricalDtype(order) for name, order in orders.items()}
    return rows.loc[rows.astype(kinds).sort_values([*orders, "rank"]).index].reset_index(drop=True)


def natural_order(name: str) -> list[Any]:
    """Return a key that sorts `s2` before `s10`."""
    return [(len(part), part) if part.isdigit() else (0, part) for part in re.split(r"(\d+)", name)]


def _table(rows: pd.DataFrame, keys: list[str], headings: dict[str, str]) -> pd.DataFrame:
    table = rows[["network", *keys, "label", *headings]]
    return table.rename(columns={"label": "algorithm", **headings})
