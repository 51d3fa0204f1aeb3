"""Algorithms against each other, trial by trial."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.runs import Runs
from sweep.analysis.statistics import estimate, wins_and_losses
from sweep.report.distributions import looks_of
from sweep.report.style import Look, add_legend, new_axes, shorten


def performance_profile(runs: Runs) -> Axes:
    """Draw the share of its trials on which each variant comes within a distance of the best.

    A failed run never does.
    """
    frame, looks = runs.frame, looks_of(runs.frame)
    best = frame.groupby("trial_id")["saved_energy_mj"].transform("max")
    behind = 100 * (1 - (frame["saved_energy_mj"] / best).mask(frame["saved_energy_mj"] == best, 1))
    axes = new_axes("Shortfall from the trial's best schedule, %", "Trials within it, %")
    widest = max(1.0, 1.05 * behind.max())
    for label, values in behind.groupby(frame["label"], sort=False):
        reached = np.sort(values.dropna())
        shares = 100 * np.r_[np.arange(len(reached) + 1), len(reached)] / len(values)
        axes.step(
            np.r_[0, reached, widest],
            shares,
            where="post",
            markevery=0.15,
            **looks[label]._asdict(),
        )
    add_legend(axes, looks)
    return axes


def paired_differences(frame: pd.DataFrame, reference: str) -> pd.DataFrame:
    """Return each label's `value` less the reference's, over the trials that both solved."""
    wide = frame.pivot(index=["trial_id", "unit"], columns="label", values="value")
    rows = []
    for label in (label for label in frame["label"].unique() if label != reference):
        difference = (wide[label] - wide[reference]).dropna()
        units = difference.index.get_level_values("unit")
        rows.append((label, *estimate(difference, units), *wins_and_losses(difference)))
    columns = ["algorithm", f"less {reference}", "95 % from", "to", "trials", "better", "worse"]
    return pd.DataFrame(rows, columns=columns)


def difference_plot(table: pd.DataFrame, name: str, looks: dict[str, Look]) -> Axes:
    """Draw the rows of `paired_differences`."""
    axes = new_axes(name, height=0.6 + 0.2 * max(len(table), 2))
    axes.axvline(0, color="#333333", linewidth=0.7)
    for row, (label, mean, _, high, *_) in enumerate(table.itertuples(index=False)):
        axes.errorbar(
            mean, row, xerr=np.nan_to_num(high - mean), capsize=2, **looks[label]._asdict()
        )
    axes.set_yticks(range(len(table)), [shorten(label) for label in table["algorithm"]])
    axes.set_ylim(len(table) - 0.5, -0.5)
    return axes
