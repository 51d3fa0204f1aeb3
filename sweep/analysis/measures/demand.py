"""Warnings about the requests that a share leaves out, for every view that gives a share."""

from collections.abc import Iterator

import pandas as pd

MOST_UNCOVERED = 0.02
"""Up to this share of the devices' time may be uncovered without remark."""
_COLUMNS = ["trial_id", "jobs", "unserved_arrivals", "uncovered_share", "workload.demand"]


def demand_caveats(rows: pd.DataFrame) -> Iterator[str]:
    """Yield what the shares of some rows of `trials` leave out. A trial may have several rows."""
    trials = rows[_COLUMNS].sort_values("uncovered_share").drop_duplicates("trial_id")
    anywhere = trials["workload.demand"] == "all"
    uncovered = trials.loc[~anywhere, "uncovered_share"].astype(float)
    uncovered = uncovered[uncovered > MOST_UNCOVERED]
    if len(uncovered):
        ends = dict.fromkeys(f"{100 * end:.3g}" for end in (uncovered.min(), uncovered.max()))
        where = f"In {len(uncovered):,} of the trials, no" if len(uncovered) < len(trials) else "No"
        yield (
            f"{where} site covers {' to '.join(ends)} % of the devices' time, and shares leave "
            "that out: requests fell only on covered devices. workload.demand=all counts the rest."
        )
    for own, lacking, advice in (
        (trials[~anywhere], "free, covered device", " workload.demand=all adds uncovered devices."),
        (trials[anywhere], "free device, even under workload.demand=all", ""),
    ):
        if unserved := int(own["unserved_arrivals"].sum()):
            arrivals = unserved + int(own["jobs"].sum())
            yield (
                f"{unserved:,} of {arrivals:,} arrivals ({100 * unserved / arrivals:.3g} %) found "
                f"no {lacking}. They are not among the jobs: served_share counts them, but "
                f"the offloaded share and the ratio do not.{advice}"
            )
