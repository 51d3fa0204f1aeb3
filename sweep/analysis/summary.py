"""What a sweep amounts to: each variant's means, their caveats, and the failures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from sweep.analysis.alike import Alike, like_with_like, mean_of
from sweep.analysis.executions import gated, setting_text
from sweep.analysis.runs import MARGINS, Runs
from sweep.analysis.statistics import ANY, PERCENT, SHARE
from sweep.console.formats import unserved_text
from sweep.store.schema import EXECUTION_SETTING

_RATIOS = ["ratio", "ratio_low", "ratio_high"]
RATIO_COLUMNS = ["ratio %", "95 % from", "to"]
_HEADINGS = {"label": "algorithm"} | dict(zip(_RATIOS, RATIO_COLUMNS, strict=True))
_HEADINGS |= {
    "saved_energy_mj": "saved mJ",
    "runtime_s": "runtime s",
    "ok": "ok",
    "failed": "failed",
}
_COLUMNS = ["algorithm", "params", "label", *_RATIOS, "saved_energy_mj", "runtime_s"]
_COLUMNS += ["ok", "failed", "left_out", "comparable"]
_REALIZED = {
    "realized": "realized_ratio",
    "missed": "miss_share",
    "realized_mj": "realized_energy_mj",
}
_IDENTITY = ["setting", *EXECUTION_SETTING, "ran", "algorithm", "label", "family", "rank", *MARGINS]
_ESTIMATES = {
    "planned": ("ratio", PERCENT, 100),
    "realized": ("realized_ratio", PERCENT, 100),
    "missed": ("miss_share", PERCENT, 100),
    "saved_mj": ("saved_energy_mj", ANY, 1),
    "realized_mj": ("realized_energy_mj", ANY, 1),
}


def across_algorithms(runs: Runs, rows: pd.DataFrame) -> Alike:
    """Keep those of some rows whose setting all their variants have."""
    return like_with_like(rows, ["label"], runs.axes, "algorithms")


def across_executions(runs: Runs) -> Alike:
    """Keep the executed runs whose point all variants have, under all execution settings."""
    what = "algorithms" + " and execution settings" * (runs.executed["setting"].nunique() > 1)
    return like_with_like(runs.executed, ["setting", "rank"], runs.axes, what)


def _compared(runs: Runs) -> tuple[Alike, Alike]:
    """Return the runs behind the mean ratios, and those behind the other means."""
    return across_algorithms(runs, runs.ok.dropna(subset="ratio")), across_algorithms(runs, runs.ok)


def variant_means(runs: Runs) -> pd.DataFrame:
    """Return each variant's mean ratio, energy and runtime over the settings that all have."""
    rows, compared = [], _compared(runs)
    for label, group in runs.frame.groupby("label", sort=False):
        rated, kept = (each.rows[each.rows["label"] == label] for each in compared)
        ok = int((group["status"] == "ok").sum())
        rows.append(
            (
                *group.iloc[0][["algorithm", "params", "label"]],
                *mean_of(rated, "ratio", SHARE)[:3],
                *(mean_of(kept, column).mean for column in ("saved_energy_mj", "runtime_s")),
                *(ok, len(group) - ok, ok - len(kept), all(each.shared for each in compared)),
            )
        )
    return pd.DataFrame(rows, columns=_COLUMNS)


def summary(runs: Runs) -> pd.DataFrame:
    """Return `variant_means` for reading, with ratios in percent."""
    means = variant_means(runs)
    means[_RATIOS] *= 100
    return means[list(_HEADINGS)].rename(columns=_HEADINGS)


def summary_table(runs: Runs) -> pa.Table:
    """Return `variant_means`; with executions, once for each setting and with what it realized."""
    table = variant_means(runs)
    if len(realized := realized_means(runs)):
        columns = realized[["label", *EXECUTION_SETTING]].assign(start=realized["ran"])
        for column, name in _REALIZED.items():
            ends = np.array([each[:3] for each in realized[column]]) / _ESTIMATES[column][2]
            columns[[name, f"{name}_low", f"{name}_high"]] = ends
        table = table.merge(columns.drop_duplicates(["label", *EXECUTION_SETTING]), "left")
        table["comparable"] &= across_executions(runs).shared
    return pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata()


def realized_means(runs: Runs) -> pd.DataFrame:
    """Return an `Estimate` of each measure, by setting and variant, over their shared points."""
    rows = [
        (
            *group.iloc[0][_IDENTITY],
            *(mean_of(group, *measure) for measure in _ESTIMATES.values()),
            len(group),
        )
        for _, group in across_executions(runs).rows.groupby(["setting", "rank"])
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
    if note := across_executions(runs).note:
        yield f"Realized means: {note}"


def caveats(runs: Runs) -> Iterator[str]:
    """Yield what a reader must know before comparing the means of `summary`."""
    rated, kept = _compared(runs)
    if kept.note:
        yield kept.note + " Each mean is over its algorithm's own." * (not kept.shared)
    if rated.note not in ("", kept.note):
        yield f"Ratios: {rated.note}"
    solved_by = kept.rows.groupby("trial_id").size()
    common = (solved_by == runs.ok["label"].nunique()).sum()
    if kept.shared and common < len(solved_by):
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
