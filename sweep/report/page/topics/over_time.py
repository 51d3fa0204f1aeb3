"""The offloaded share and the servers' load against time, for sustained traffic."""

import math
from collections.abc import Iterator, Set

import pandas as pd

from sweep.analysis.runs import Runs
from sweep.console.formats import show
from sweep.report.figures.distributions import looks_of
from sweep.report.figures.looks import Look
from sweep.report.figures.style import MOST_PANELS, add_legend, panels
from sweep.report.page.item import Item, numbered_name
from sweep.report.tables.time_bins import time_bins, unrecorded_trials
from sweep.store.reader import SweepReader

SECTION = "Over time"
MOST_POINTS = 2 * MOST_PANELS
MOST_NAMED = 5
OFFLOADED = "Jobs offloaded, %"
LOAD = "Server units in use, %"
_FIGURES = (
    ("offloaded_over_time", OFFLOADED, "The % of jobs offloaded as planned, by their release."),
    ("load_over_time", LOAD, "The planned load of all servers together, in % of their units."),
)


def time_items(sweep: SweepReader, runs: Runs, sustained: Set[str]) -> Iterator[Item]:
    """Yield a panel for each generated point, the paper's windows first, and the totals."""
    left_out = sorted(set(unrecorded_trials(sweep)) & set(runs.frame["trial_id"]))
    omission = _omission(left_out)
    variants = runs.ok[["point_id", "algorithm", "params", "label", "rank"]].drop_duplicates()
    bins = time_bins(sweep).merge(variants)
    if len(bins):
        points = _points(runs, bins, sustained)
        bins = bins.merge(points).sort_values(["order", "rank", "time_s"])
        drawn = points.groupby("sustained").head(MOST_POINTS // points["sustained"].nunique())
        notes = ["Each panel pools its trials, up to their last release."]
        if len(drawn) < len(points):
            notes.append(f"{len(drawn)} of {len(points)} points are drawn; the table has all.")
        rows = _with_shares(bins[bins["point_id"].isin(drawn["point_id"])])
        yield from _figures(rows, looks_of(runs.frame), [*notes, omission])
        caption = "Jobs offloaded and server load over the whole time, as planned."
        yield Item(SECTION, "over_time", caption, _totals(bins), [omission])
    if left_out:
        trials = runs.frame[runs.frame["trial_id"].isin(left_out)]
        table = trials.groupby("workload")["trial_id"].agg(trials="nunique", first="min")
        caption = "No view over time has these trials."
        yield Item(SECTION, "over_time_left_out", caption, table.reset_index(), [omission])


def _points(runs: Runs, bins: pd.DataFrame, sustained: Set[str]) -> pd.DataFrame:
    """Return each point's title, and its place: by kind, then by rate."""
    sums = bins.groupby("point_id")[["released", "seconds"]].sum()
    rows = runs.frame.drop_duplicates("point_id").set_index("point_id").loc[sums.index]
    points = pd.DataFrame({"sustained": rows.index.isin(sustained)}, rows.index)
    points["rate"] = sums["released"] / sums["seconds"]
    points["panel"] = rows["workload"]
    for _, own in rows.groupby("workload"):
        for key in runs.axes:
            if own[key].nunique(dropna=False) > 1:
                name = key.rpartition(".")[2]
                points.loc[own.index, "panel"] += f", {name}=" + own[key].map(show)
    points = points.sort_values(["sustained", "rate"]).reset_index()
    twins = points["panel"].duplicated(keep=False)
    points.loc[twins, "panel"] += ", point " + points.loc[twins, "point_id"].str[:6]
    return points.assign(order=points.index)


def _with_shares(sums: pd.DataFrame) -> pd.DataFrame:
    offloaded = sums["offloaded"] / sums["released"]
    load = sums["used"] / sums["capacity"]
    return sums.assign(**{OFFLOADED: 100 * offloaded, LOAD: 100 * load})


def _figures(rows: pd.DataFrame, looks: dict[str, Look], notes: list[str]) -> Iterator[Item]:
    for name, measure, caption in _FIGURES:
        for number, plots in enumerate(panels(rows, "Time, s", measure, same_x=False), 1):
            for axes, own in plots:
                for label, line in own.groupby("label", sort=False):
                    marks = {"markevery": math.ceil(len(line) / 10), **looks[label].style()}
                    axes.plot(line["time_s"], line[measure], **marks)
                axes.set(xlim=(0, own["time_s"].max() + own["time_s"].min()), ylim=(0, 103))
            first = plots[0][0]
            add_legend(first, {label: looks[label] for label in rows["label"].unique()})
            yield Item(SECTION, numbered_name(name, number), caption, first, notes)


def _totals(bins: pd.DataFrame) -> pd.DataFrame:
    columns = ["seconds", "released", "offloaded", "used", "capacity"]
    sums = _with_shares(bins.groupby(["panel", "label"], sort=False)[columns].sum())
    sums["jobs a second"] = sums["released"] / sums["seconds"]
    return sums[["jobs a second", OFFLOADED, LOAD]].reset_index(names=["workload", "algorithm"])


def _omission(trials: list[str]) -> str:
    if not trials:
        return ""
    named = ", ".join(trials[:MOST_NAMED])
    if len(trials) > MOST_NAMED:
        named += ", …"
    cause = "as stored with store_jobs=false or in format 1"
    return f"Trials left out, {cause}: {len(trials):,} ({named})."
