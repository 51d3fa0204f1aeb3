"""The runs and bounds that failed, by cause."""

import pandas as pd

from sweep.analysis.runs import Runs


def failures(runs: Runs) -> pd.DataFrame:
    """Return the failed runs, draws and bounds, grouped by the first line of their error."""
    frame = runs.frame
    columns = ["label", "status", "error", "trial_id"]
    bounds = frame[frame["trial_error"].notna()].drop_duplicates("trial_id")
    bounds = bounds.assign(label="(jobset or bound)", status="error", error=bounds["trial_error"])
    draws = runs.failed_draws.assign(label=runs.failed_draws["label"] + " (in a draw)")
    failed = pd.concat(
        [frame.loc[frame["status"] != "ok", columns], draws[columns], bounds[columns]]
    )
    failed["example"] = [error.partition("\n")[0] for error in failed["error"]]
    # Ids and numbers differ from trial to trial; the cause does not.
    failed["kind"] = failed["example"].astype("str").str.replace(r"\d[\d.]*", "#", regex=True)
    grouped = failed.groupby(["label", "status", "kind"], sort=False).agg(
        runs=("trial_id", "size"), cause=("example", "first"), trial=("trial_id", "first")
    )
    table = grouped.reset_index().drop(columns="kind").sort_values("runs", ascending=False)
    return table.rename(columns={"label": "algorithm", "trial": "for example trial"})
