"""Where requests are served, which applications are turned away, and which servers are busy.

The names of sites and servers recur between networks, so no sum here spans two of them.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import pandas as pd

from sweep.analysis.measures.caveats import demand_caveats
from sweep.analysis.measures.measure import OUTCOMES
from sweep.analysis.runs import Runs
from sweep.analysis.statistics.common_settings import SEED, like_with_like, numbered
from sweep.console.formats import show
from sweep.plan.input_globs import INPUTS
from sweep.report.figures.distributions import looks_of
from sweep.report.figures.service import dots, served_map
from sweep.report.page.item import Item, evenly_spaced
from sweep.report.tables import job_sums
from sweep.store.reader import SweepReader

SECTION = "Sites and servers"
LOAD = "Load, % of its own units"
SAVED = "Saved, mJ a trial"
MOST_NETWORKS = 6
MOST_SERVERS = 60

REFUSED = "Jobs turned away, %"
WORK = "Work, unit-slots a trial"
_VARIANT = ["point_id", "algorithm", "params"]


def network_items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield the served share by site and the load by server, for the trials that have them."""
    rows = runs.ok[runs.ok["jobs"] > 0]
    placed = rows["trial_id"].isin(job_sums.placed_trials(sweep))
    counted = rows["requests"].notna()
    if placed.any():
        yield from _sites(sweep, runs, *_busiest(rows[placed], runs.axes))
    if counted.any():
        yield from _servers(sweep, runs, *_busiest(rows[counted], runs.axes))


def _busiest(rows: pd.DataFrame, axes: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """Return the trials of one setting in each of a few networks, and notes on the choice.

    It is the setting with the most jobs, of those that the most variants have. `network` names it.
    """
    keys = [key for key in axes if key != SEED]
    networks = numbered(rows, ["input", *(key for key in keys if key.startswith("scenario"))])
    count = networks.nunique()
    parts: dict[str, pd.DataFrame] = {}
    chose = False
    for network in evenly_spaced(count, MOST_NETWORKS):
        settings = rows[networks == network].groupby("stratum")
        sizes = settings.agg(variants=("rank", "nunique"), jobs=("jobs", "mean"))
        own = settings.get_group(sizes.sort_values(["variants", "jobs"]).index[-1])
        name = _name(own.iloc[0], keys)
        if name in parts:
            name += f" ({network + 1})"
        parts[name] = own.drop_duplicates("trial_id")
        chose |= len(sizes) > 1
    notes = []
    if chose:
        notes.append("Each network is shown at its setting with the most jobs.")
    if len(parts) < count:
        notes.append(f"{len(parts)} of {count} networks are shown.")
    return pd.concat(parts, names=["network"]).copy().reset_index("network"), notes


def _name(row: pd.Series, keys: list[str]) -> str:
    if pd.notna(row["input"]):
        return PurePath(row["input"]).name
    named = (key for key in dict.fromkeys(["scenario", *keys]) if pd.notna(row[key]))
    return " ".join(f"{key.rpartition('.')[2]}={show(row[key])}" for key in named)


def _sites(
    sweep: SweepReader, runs: Runs, trials: pd.DataFrame, notes: list[str]
) -> Iterator[Item]:
    rows = _ordered(job_sums.site_sums(sweep, trials), "site", runs, trials)
    rows["share"] = 100 * rows["served"] / rows["jobs"]
    sums = rows.groupby("label", sort=False).agg(
        networks=("network", "nunique"), served=("served", "sum"), jobs=("jobs", "sum")
    )
    sums = sums[sums["networks"] == sums["networks"].max()]
    best = str((sums["served"] / sums["jobs"]).idxmax())
    if trials["unserved_arrivals"].sum():
        notes.append("Arrivals that found no device have no position, and are in no site's share.")
    notes += demand_caveats(trials)
    caption = f"The planned served share, in %, by nearest site, under {best}"
    if len(sums) > 1:
        caption += ", which serves most here"
    marks = ["A disc lies amid its site's covered requests, and grows with its traffic."]
    if rows.groupby(["network", "label"])["jobs"].sum().max() > job_sums.MOST_POSITIONS:
        marks.append(f"The marks are a sample of {job_sums.MOST_POSITIONS:,} requests.")
    jobs = job_sums.positions(sweep, trials)
    figure = served_map(rows[rows["label"] == best], jobs, looks_of(runs.frame)[best].gid)
    yield Item(SECTION, "served_map", f"{caption}.", figure, [*marks, *notes])
    rows["uncovered"] = 100 * rows["uncovered"] / rows["jobs"]
    headings = {"share": "served %", "uncovered": "no coverage %", "jobs": "requests"}
    caption = "The requests nearest to each site, over all trials, and the % served as planned."
    yield Item(SECTION, "served_map", caption, _table(rows, ["site"], headings), notes)


def _servers(
    sweep: SweepReader, runs: Runs, trials: pd.DataFrame, notes: list[str]
) -> Iterator[Item]:
    rows = _ordered(job_sums.server_means(sweep, trials), "server", runs, trials)
    if rows.empty:
        return
    rows[LOAD] = 100 * rows["load"]
    loads = rows.groupby(["network", "server"])[LOAD].mean()
    busiest = loads.groupby("network").rank(method="first", ascending=False) <= MOST_SERVERS
    drawn = rows[rows.join(busiest.rename("drawn"), ["network", "server"])["drawn"]]
    caption = "Each server's units in use during the traffic, in % of its own, as planned."
    some = ""
    if not busiest.all():
        some = f"Only a network's {MOST_SERVERS} busiest servers are drawn."
    figure = dots(drawn, "server", "Server", LOAD, looks_of(runs.frame))
    yield Item(SECTION, "server_load", caption, figure, [*notes, some])
    table = _table(rows, ["server", "units"], {LOAD: LOAD, "saved_mj": SAVED})
    yield Item(SECTION, "server_load", caption, table, notes)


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


def job_items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield the jobs turned away by application and each server's work, over all settings."""
    # The sums are by point, and all files are of one point.
    runs = replace(runs, axes=[key for key in runs.axes if key != INPUTS])
    columns = dict.fromkeys([*_VARIANT, "label", "rank", *runs.axes])
    points = runs.ok.drop_duplicates(_VARIANT)[list(columns)]
    apps = job_sums.app_sums(sweep).merge(points)
    if len(apps):
        yield from _apps(apps, runs)
    servers = job_sums.work_sums(sweep).merge(points)
    if len(servers):
        yield from _server_work(servers, runs)


def left_out_items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield how many trials lack the rows for the views of sites, servers and applications."""
    rows = runs.ok[runs.ok["jobs"] > 0]
    trials = rows["trial_id"]
    unplaced = trials[~trials.isin(job_sums.placed_trials(sweep))].nunique()
    uncounted = trials[rows["requests"].isna()].nunique()
    unlisted = trials[~trials.isin(job_sums.listed_trials(sweep))].nunique()
    untimed = trials[trials.isin(job_sums.untimed_trials(sweep))].nunique()
    without_jobs = "stored with store_jobs=false or"
    lacks = [
        ("sites", "the requests' positions", unplaced, f"files, or {without_jobs} before format 3"),
        ("load", "the servers' load", uncounted, "stored before format 3"),
        ("applications", "the jobs' applications", unlisted, f"{without_jobs} in format 1"),
        ("servers", "the servers' work", untimed, "stored in format 1"),
    ]
    table = pd.DataFrame(lacks, columns=["view", "unknown", "trials left out", "since they were"])
    table["why"] = "They were " + table["since they were"] + "."
    table.loc[table["view"] == "load", "why"] = OUTCOMES.fix
    table = table[table["trials left out"] > 0]
    if len(table):
        caption = "Trials that lack the rows for these views."
        shown = table[["unknown", "trials left out", "why"]]
        yield Item(SECTION, "jobs_left_out", caption, shown, csv_columns=dict(table.items()))


def _weighted(sums: pd.DataFrame, axes: list[str]) -> tuple[pd.DataFrame, str]:
    """Keep the settings that all variants have. A variant's `weight`s sum to 1 over its points."""
    comparable = like_with_like(sums.drop_duplicates(_VARIANT), ["label"], axes, "algorithms")
    rows = comparable.rows
    share = rows["runs"] / rows.groupby(["label", "stratum"])["runs"].transform("sum")
    weight = share / rows.groupby("label")["stratum"].transform("nunique")
    return sums.merge(rows[_VARIANT].assign(weight=weight)), comparable.note


def _apps(sums: pd.DataFrame, runs: Runs) -> Iterator[Item]:
    rows, note = _weighted(sums, runs.axes)
    counts = rows[["released", "refused"]].mul(rows["weight"], axis=0)
    counts = counts.groupby([rows["app"], rows["rank"], rows["label"]]).sum()
    table = (100 * counts["refused"] / counts["released"]).rename(REFUSED).reset_index()
    caption = "The share of each application's jobs that the plan does not offload, in per cent."
    notes = ["Jobs are pooled as if every setting had equally many trials.", note]
    figure = dots(table.assign(network=""), "app", "Application", REFUSED, looks_of(runs.frame))
    yield Item(SECTION, "turned_away", caption, figure, notes)
    table = table[["app", "label", REFUSED]].rename(columns={"label": "algorithm"})
    yield Item(SECTION, "turned_away", caption, table, notes)


def _server_work(sums: pd.DataFrame, runs: Runs) -> Iterator[Item]:
    keys = [key for key in runs.axes if key.startswith("scenario")]  # Names recur between networks.
    networks = list(sums.groupby(keys, dropna=False)) if keys else [((), sums)]
    places = evenly_spaced(len(networks), MOST_NETWORKS)
    caption = "The units that each server holds as planned, times their slots."
    notes = ["Settings are weighted alike. A server that no run uses is not listed."]
    if len(places) < len(networks):
        notes.append(f"{len(places)} of {len(networks)} networks are shown.")
    parts = []
    for values, own in (networks[place] for place in places):
        rows, note = _weighted(own, runs.axes)
        notes.append(note)
        if rows["server"].nunique() > MOST_SERVERS:
            notes.append(f"Only a network's {MOST_SERVERS} busiest servers are shown.")
        setting = zip(keys, values, strict=True)
        name = " ".join(f"{key.rpartition('.')[2]}={show(value)}" for key, value in setting)
        parts.append(_busiest_means(rows).assign(network=name))
    table = pd.concat(parts).rename(columns={"work": WORK, "saved_mj": SAVED})
    if table.empty:
        return
    table["label"] = table["rank"].map(dict(zip(sums["rank"], sums["label"], strict=True)))
    notes = list(dict.fromkeys(notes))
    figure = dots(table, "server", "Server", WORK, looks_of(runs.frame))
    yield Item(SECTION, "server_work", caption, figure, notes)
    front = ["network", "server"] if keys else ["server"]
    table = table[[*front, "label", WORK, SAVED]].rename(columns={"label": "algorithm"})
    yield Item(SECTION, "server_work", caption, table, notes)


def _busiest_means(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the weighted `work` and `saved_mj` of one network's busiest servers, by variant."""
    busiest = rows.groupby("server")["work"].sum().nlargest(MOST_SERVERS).index
    cells = pd.MultiIndex.from_product(
        [sorted(busiest, key=natural_order), sorted(set(rows["rank"]))], names=["server", "rank"]
    )
    means = rows[["work", "saved_mj"]].mul(rows["weight"], axis=0)
    means = means.groupby([rows["server"], rows["rank"]]).sum()
    return means.reindex(cells, fill_value=0.0).reset_index()
