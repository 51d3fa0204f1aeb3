"""Algorithms against each other, trial by trial, and the levels of a key on the same jobs."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.statistics.common_settings import paired_difference
from sweep.analysis.statistics.estimates import INTERVAL
from sweep.console.formats import show
from sweep.report.figures.looks import Look
from sweep.report.figures.style import add_legend, new_axes, row_axes
from sweep.report.figures.trends import levels_of


def performance_profile(frame: pd.DataFrame, looks: dict[str, Look]) -> Axes:
    """Draw the share of its trials on which each variant comes within a distance of the best.

    A failed run never does. Trials count by their `weight`.
    """
    best = frame.groupby("trial_id")["gain"].transform("max")
    behind = 100 * (1 - (frame["gain"] / best).mask(frame["gain"] == best, 1))
    axes = new_axes("Shortfall from the trial's best schedule, %", "Trials within it, %")
    widest = max(1.0, 1.05 * behind.max())
    for label, values in behind.groupby(frame["label"], sort=False):
        reached = values.dropna().sort_values()
        shares = np.r_[0, 100 * frame["weight"][reached.index].cumsum()]
        shares = np.r_[shares, shares[-1]]
        axes.step(
            np.r_[0, reached, widest],
            shares,
            where="post",
            markevery=0.15,
            **looks[label].style(),
        )
    add_legend(axes, looks)
    return axes


def level_differences(frame: pd.DataFrame, key: str) -> pd.DataFrame:
    """Return each level's `value` less that of the first level with which it shares units.

    Only levels that share some in every setting are paired.
    """
    rows = []
    levels = levels_of(frame, key)
    for label, runs in frame.groupby("label", sort=False):
        bases: list[tuple[object, pd.DataFrame, set[tuple[int, int]]]] = []
        for level, own in runs.groupby(levels, observed=True):
            units = set(zip(own["stratum"], own["unit"], strict=True))
            for name, base, base_units in bases:
                if {stratum for stratum, _ in units & base_units} == set(own["stratum"]):
                    rows.append((level, show(name), label, *paired_difference(own, base)[0]))
                    break
            else:
                bases.append((level, own, units))
    rows.sort(key=lambda row: levels.cat.categories.get_loc(row[0]))
    columns = [f"{key} ", "less", "algorithm", "difference", *INTERVAL, "runs"]
    return pd.DataFrame([(show(level), *rest) for level, *rest in rows], columns=columns)


def difference_plot(table: pd.DataFrame, name: str, looks: dict[str, Look]) -> Axes:
    """Draw the rows of `paired_differences`."""
    axes = row_axes(name, table["algorithm"], (looks[label].gid for label in table["algorithm"]))
    axes.axvline(0, color="#333333", linewidth=0.7)
    for row, (label, mean, _, high, *_) in enumerate(table.itertuples(index=False)):
        axes.errorbar(mean, row, xerr=np.nan_to_num(high - mean), capsize=2, **looks[label].style())
    return axes
