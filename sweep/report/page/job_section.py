"""Which applications are turned away and how much each server works, over all settings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sweep.analysis.measures.measure import OUTCOMES
from sweep.analysis.runs import Runs
from sweep.analysis.statistics.common_settings import like_with_like
from sweep.console.formats import show
from sweep.report.figures.distributions import looks_of
from sweep.report.figures.service import dots
from sweep.report.page.item import Item
from sweep.report.page.network_section import (
    MOST_NETWORKS,
    MOST_SERVERS,
    SAVED,
    SECTION,
    natural_order,
)
from sweep.report.tables import job_sums
from sweep.store.reader import SweepReader

REFUSED = "Jobs turned away, %"
WORK = "Work, unit-slots a trial"
_VARIANT = ["point_id", "algorithm", "params"]


def job_items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield the jobs turned away by application and each server's work, over all settings."""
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
    caption = f"{caption} Jobs are pooled as if every setting had equally many trials. {note}"
    figure = dots(table.assign(network=""), "app", "Application", REFUSED, looks_of(runs.frame))
    yield Item(SECTION, "turned_away", caption.strip(), figure)
    table = table[["app", "label", REFUSED]].rename(columns={"label": "algorithm"})
    yield Item(SECTION, "turned_away", caption.strip(), table)


def _server_work(sums: pd.DataFrame, runs: Runs) -> Iterator[Item]:
    keys = [key for key in runs.axes if key.startswith("scenario")]  # Names recur between networks.
    networks = list(sums.groupby(keys, dropna=False)) if keys else [((), sums)]
    places = np.unique(np.linspace(0, len(networks) - 1, MOST_NETWORKS).round().astype(int))
    notes = [
        "The units that each server holds as planned, times their slots.",
        "Settings are weighted alike. A server that no run uses is not listed.",
    ]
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
    caption = " ".join(dict.fromkeys(filter(None, notes)))
    figure = dots(table, "server", "Server", WORK, looks_of(runs.frame))
    yield Item(SECTION, "server_work", caption, figure)
    front = ["network", "server"] if keys else ["server"]
    table = table[[*front, "label", WORK, SAVED]].rename(columns={"label": "algorithm"})
    yield Item(SECTION, "server_work", caption, table)


def _busiest_means(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the weighted `work` and `saved_mj` of one network's busiest servers, by variant."""
    busiest = rows.groupby("server")["work"].sum().nlargest(MOST_SERVERS).index
    cells = pd.MultiIndex.from_product(
        [sorted(busiest, key=natural_order), sorted(set(rows["rank"]))], names=["server", "rank"]
    )
    means = rows[["work", "saved_mj"]].mul(rows["weight"], axis=0)
    means = means.groupby([rows["server"], rows["rank"]]).sum()
    return means.reindex(cells, fill_value=0.0).reset_index()
