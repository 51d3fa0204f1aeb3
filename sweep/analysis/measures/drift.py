"""Whether sustained traffic was long enough for its service to settle."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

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
