"""Which applications are turned away, and which servers are busy."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.alike import like_with_like
from sweep.analysis.runs import Runs
from sweep.console.formats import show
from sweep.report.figures.distributions import looks_of
from sweep.report.figures.panels import panels
from sweep.report.figures.style import Look, add_legend, shorten
from sweep.report.page.item import Item
from sweep.report.tables.job_sums import app_sums, server_sums, unrecorded
from sweep.store.reader import SweepReader

SECTION = "Applications and servers"
REFUSED = "Jobs turned away, %"
WORK = "Work, unit-slots a trial"
SAVED = "Saved, mJ a trial"
MOST_NETWORKS, MOST_SERVERS, MOST_TICKS = 6, 60, 12
_VARIANT = ["point_id", "algorithm", "params"]


def job_items(sweep: SweepReader, runs: Runs) -> Iterator[Item]:
    """Yield a figure and a table of each, and say which trials have no rows for them."""
    columns = dict.fromkeys([*_VARIANT, "label", "rank", *runs.axes])
    points = runs.ok.drop_duplicates(_VARIANT)[list(columns)]
    looks = looks_of(runs.frame)
    no_jobs, no_work = unrecorded(sweep)
    if len(apps := app_sums(sweep).merge(points)):
        yield from _apps(apps, runs.axes, looks)
    if len(servers := server_sums(sweep).merge(points)):
        yield from _servers(servers, runs.axes, looks)
    if no_jobs or no_work:
        rows = [
            ("applications", no_jobs, "stored with store_jobs=false or in format 1"),
            ("servers", no_work, "stored in format 1"),
        ]
        table = pd.DataFrame(rows, columns=["view", "trials left out", "since they were"])
        caption = "Trials that lack the rows for these views."
        yield Item(SECTION, "jobs_left_out", caption, table[table["trials left out"] > 0])


def _weighted(sums: pd.DataFrame, axes: list[str]) -> tuple[pd.DataFrame, str]:
    """Keep the settings that all variants have. A variant's `weight`s sum to 1 over its points."""
    alike = like_with_like(sums.drop_duplicates(_VARIANT), ["label"], axes, "algorithms")
    rows = alike.rows
    share = rows["runs"] / rows.groupby(["label", "stratum"])["runs"].transform("sum")
    weight = share / rows.groupby("label")["stratum"].transform("nunique")
    return sums.merge(rows[_VARIANT].assign(weight=weight)), alike.note


def _apps(sums: pd.DataFrame, axes: list[str], looks: dict[str, Look]) -> Iterator[Item]:
    rows, note = _weighted(sums, axes)
    counts = rows[["released", "refused"]].mul(rows["weight"], axis=0)
    counts = counts.groupby([rows["app"], rows["rank"], rows["label"]]).sum()
    table = (100 * counts["refused"] / counts["released"]).rename(REFUSED).reset_index()
    caption = "The share of each application's jobs that is not offloaded, in per cent."
    caption += f" Jobs are pooled as if every setting had equally many trials. {note}"
    figure = _dots(table.assign(panel=""), "app", "Application", REFUSED, looks)
    yield Item(SECTION, "turned_away", caption, figure)
    yield Item(SECTION, "turned_away", caption, _table(table, ["app"], [REFUSED]))


def _servers(sums: pd.DataFrame, axes: list[str], looks: dict[str, Look]) -> Iterator[Item]:
    keys = [key for key in axes if key.startswith("scenario")]  # Names recur between networks.
    networks = list(sums.groupby(keys, dropna=False)) if keys else [((), sums)]
    places = np.unique(np.linspace(0, len(networks) - 1, MOST_NETWORKS).round().astype(int))
    parts = []
    notes = [f"{len(places)} of {len(networks)} networks are shown."]
    notes *= len(places) < len(networks)
    for values, own in (networks[place] for place in places):
        rows, note = _weighted(own, axes)
        names = (key.rpartition(".")[2] for key in keys)
        panel = " ".join(f"{n}={show(value)}" for n, value in zip(names, values, strict=True))
        busiest = rows.groupby("server")["work"].sum().sort_values(ascending=False, kind="stable")
        if len(busiest) > MOST_SERVERS:
            notes.append(f"Only a network's {MOST_SERVERS} busiest servers are shown.")
        cells = pd.MultiIndex.from_product(
            [sorted(busiest.index[:MOST_SERVERS], key=_natural), sorted(set(rows["rank"]))],
            names=["server", "rank"],
        )
        means = rows[["work", "saved_mj"]].mul(rows["weight"], axis=0)
        means = means.groupby([rows["server"], rows["rank"]]).sum().reindex(cells, fill_value=0.0)
        parts.append(means.reset_index().assign(panel=panel))
        notes.append(note)
    table = pd.concat(parts).rename(columns={"work": WORK, "saved_mj": SAVED})
    if table.empty:
        return
    table["label"] = table["rank"].map(dict(zip(sums["rank"], sums["label"], strict=True)))
    caption = "The units that each server holds, times their slots, with settings weighted alike."
    caption = " ".join([caption, "A server that no run uses is not listed.", *dict.fromkeys(notes)])
    yield Item(SECTION, "server_work", caption, _dots(table, "server", "Server", WORK, looks))
    front = ["network"] * bool(keys) + ["server"]
    table = _table(table.rename(columns={"panel": "network"}), front, [WORK, SAVED])
    yield Item(SECTION, "server_work", caption, table)


def _natural(name: str) -> list[Any]:
    return [(len(part), part) if part.isdigit() else (0, part) for part in re.split(r"(\d+)", name)]


def _table(rows: pd.DataFrame, keys: list[str], measures: list[str]) -> pd.DataFrame:
    return rows[[*keys, "label", *measures]].rename(columns={"label": "algorithm"})


def _dots(rows: pd.DataFrame, key: str, name: str, measure: str, looks: dict[str, Look]) -> Axes:
    """Draw each variant's `measure` side by side at each value of `key`."""
    looks = {label: look for label, look in looks.items() if (rows["label"] == label).any()}
    [plots] = panels(rows, name, measure, 0.3, same_x=False)
    for axes, own in plots:
        places, levels = own[key].factorize()
        for index, (label, look) in enumerate(looks.items()):
            mine = (own["label"] == label).to_numpy()
            shift = 0.6 * ((index + 0.5) / len(looks) - 0.5)
            axes.plot(places[mine] + shift, own.loc[mine, measure], ls="", **look._asdict())
        ticks = range(0, len(levels), -(-len(levels) // MOST_TICKS))
        names = [shorten(levels[tick]) for tick in ticks]
        crowded = sum(map(len, names)) > (40 if len(plots) < 3 else 20)
        turned: Any = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axes.set_xticks(ticks, names, **turned)
        axes.set(xlim=(-0.5, len(levels) - 0.5), ylim=(0, 1.05 * rows[measure].max() or 1))
    add_legend(plots[0][0], looks)
    return plots[0][0]
