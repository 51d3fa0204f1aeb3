"""What a sweep amounts to: each variant's means, their caveats, and the failures."""

from collections.abc import Iterator

import pandas as pd

from sweep.analysis.executions import gated, setting_text
from sweep.analysis.runs import MARGINS, Runs
from sweep.analysis.statistics import estimate
from sweep.console.formats import unserved_text
from sweep.store.schema import EXECUTION_SETTING

RATIO_COLUMNS = ["ratio %", "95 % from", "to"]
_OTHER_COLUMNS = ["saved mJ", "runtime s", "ok", "failed"]
_IDENTITY = ["setting", *EXECUTION_SETTING, "ran", "algorithm", "label", "family", "rank", *MARGINS]
_ESTIMATES = {
    "planned": ("ratio", 100),
    "realized": ("realized_ratio", 100),
    "missed": ("miss_share", 100),
    "saved_mj": ("saved_energy_mj", 1),
    "realized_mj": ("realized_energy_mj", 1),
}


def summary(runs: Runs) -> pd.DataFrame:
    """Return each variant's mean ratio, energy and runtime over the runs that succeeded."""
    rows = []
    for label, group in runs.frame.groupby("label", sort=False):
        ok = group[group["status"] == "ok"]
        means = ok["saved_energy_mj"].mean(), ok["runtime_s"].mean()
        ratio = estimate(100 * ok["ratio"], ok["unit"])
        rows.append((label, *ratio[:3], *means, len(ok), len(group) - len(ok)))
    return pd.DataFrame(rows, columns=["algorithm", *RATIO_COLUMNS, *_OTHER_COLUMNS])


def realized_means(runs: Runs) -> pd.DataFrame:
    """Return an `Estimate` of each measure, by setting and variant, over the executed runs."""
    rows = [
        (
            *group.iloc[0][_IDENTITY],
            *(estimate(scale * group[key], group["unit"]) for key, scale in _ESTIMATES.values()),
            len(group),
        )
        for _, group in runs.executed.groupby(["setting", "rank"])
    ]
    return pd.DataFrame(rows, columns=[*_IDENTITY, *_ESTIMATES, "runs"])


def realized_table(means: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return rows of `realized_means` as plain numbers, with some keys of their settings."""
    rows = [
        (
            *(row[key] for key in keys),
            gated(row, row["label"]),
            row["planned"].mean,
            *row["realized"][:3],
            *row["missed"][:3],
            row["realized_mj"].mean,
            row["runs"],
        )
        for row in means.to_dict("records")
    ]
    columns = ["planned %", "realized %", "realized from", "realized to"]
    columns += ["missed %", "missed from", "missed to", "realized mJ", "runs"]
    return pd.DataFrame(rows, columns=[*keys, "algorithm", *columns])


def execution_notes(runs: Runs) -> Iterator[str]:
    """Yield what a reader must know about the means of `realized_means`."""
    executed = runs.executed
    if (settings := executed["setting"].nunique()) == 1:
        yield f"Executed with {setting_text(executed.iloc[0])}."
    if (executed["ran"] != executed["start"]).any():
        yield "(planned): ran under start=planned, as online algorithms always do."
    if len(executed) < settings * len(runs.ok):
        yield (
            f"The realized means are over different runs: {len(executed):,} of "
            f"{settings * len(runs.ok):,} pairs of a run and a setting were executed."
        )


def caveats(runs: Runs) -> Iterator[str]:
    """Yield what a reader must know before comparing the means of `summary`."""
    solved_by = runs.ok.groupby("trial_id").size()
    if (common := (solved_by == runs.ok["label"].nunique()).sum()) < len(solved_by):
        yield (
            f"These means are over different trials: the algorithms share {common:,} of "
            f"{len(solved_by):,}. Compare them by the report's paired differences."
        )
    if hopeless := runs.frame.loc[runs.frame["bound_mj"] == 0, "trial_id"].nunique():
        yield (
            f"Trials without a ratio, since their bound is 0: {hopeless:,}. None of their jobs can "
            "be offloaded in time and at a saving."
        )
    trials = runs.frame.drop_duplicates("trial_id")
    if unserved := int(trials["unserved_arrivals"].sum()):
        yield unserved_text(unserved, int(trials["jobs"].sum()))


def failures(runs: Runs) -> pd.DataFrame:
    """Return the failed runs and bounds, grouped by the first line of their error."""
    frame, columns = runs.frame, ["label", "status", "error", "trial_id"]
    bounds = frame[frame["trial_error"].notna()].drop_duplicates("trial_id")
    bounds = bounds.assign(label="(jobset or bound)", status="error", error=bounds["trial_error"])
    failed = pd.concat([frame.loc[frame["status"] != "ok", columns], bounds[columns]])
    failed["example"] = [error.partition("\n")[0] for error in failed["error"]]
    # Ids and numbers differ from trial to trial; the cause does not.
    failed["kind"] = failed["example"].astype("str").str.replace(r"\d[\d.]*", "#", regex=True)
    grouped = failed.groupby(["label", "status", "kind"], sort=False).agg(
        runs=("trial_id", "size"), cause=("example", "first"), trial=("trial_id", "first")
    )
    table = grouped.reset_index().drop(columns="kind").sort_values("runs", ascending=False)
    return table.rename(columns={"label": "algorithm", "trial": "for example trial"})
