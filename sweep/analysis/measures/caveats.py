"""What a share leaves out, and whether it has settled. Every view says so in these words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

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


LEAST_FALL = 0.01
"""A smaller fall of the served share is not worth a remark."""
FALSE_ALARMS = 0.01
"""A sweep whose service is steady should get the remark at most this often."""
BURSTINESS = 2.0
"""Losses come in runs, so a share is taken to vary this many times as much as a binomial one."""


def drift_caveats(observations: pd.DataFrame) -> Iterator[str]:
    """Say so if an algorithm serves clearly less at the end of the traffic than in its middle.

    Each algorithm is judged by itself at each point and execution setting, over the jobsets.
    """
    rows = observations[(observations["jobs_middle"] > 0) & (observations["jobs_end"] > 0)]
    if rows.empty:
        return
    middle = rows["served_middle"] / rows["jobs_middle"]
    end = rows["served_end"] / rows["jobs_end"]
    share = (middle + end) / 2
    binomial = share * (1 - share) * (1 / rows["jobs_middle"] + 1 / rows["jobs_end"])
    runs = pd.DataFrame({"middle": middle, "end": end, "fall": middle - end, "binomial": binomial})
    groups = runs.groupby([rows["label"], rows["stratum"], rows["setting"]], sort=False)
    means = groups.mean()
    variance = np.fmax(groups["fall"].var(), BURSTINESS**2 * means["binomial"]) / groups.size()
    doubt = -ndtri(FALSE_ALARMS / len(means)) * np.sqrt(variance)
    falling = means[means["fall"] > np.maximum(doubt, LEAST_FALL)]
    if len(falling):
        labels = ", ".join(falling.index.unique("label"))
        worst = falling.iloc[int(falling["fall"].argmax())]
        yield (
            f"Service is still falling at the end of the traffic, under {labels}: at worst from "
            f"{100 * worst['middle']:.1f} % of the jobs in its middle to "
            f"{100 * worst['end']:.1f} % in its last three tenths. Unless the load or a fault "
            "causes that, longer traffic will give lower figures. Raise "
            "workload.duration_s."
        )


def warm_up_caveats(observations: pd.DataFrame) -> Iterator[str]:
    """Say so if some requests are left out of the shares as a warm-up."""
    seconds = observations["workload.warm_up_s"]
    if (seconds > 0).any():
        lengths = " or ".join(f"{each:g}" for each in sorted(set(seconds[seconds > 0])))
        yield (
            f"Shares of requests and latencies leave out a warm-up of {lengths} s. Energy, load "
            "and the shares of jobs cover all the traffic."
        )
