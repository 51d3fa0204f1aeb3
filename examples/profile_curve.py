"""Draws the results of `emjs run experiment=profiles` beside the paper's means.

Run it as `python examples/profile_curve.py results/profiles curve.png`. It also prints the means.
"""

import sys

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import sweep

PAPER = {
    "Offline": {"refine": None, "sort_all": 79.5, "lhjs": 69.8, "search": 58.0},
    "Online": {
        "replan": None,
        "priced": None,
        "lbs": 83.2,
        "lbs_late": 78.0,
        "lc_early": 59.5,
        "lc_late": 49.5,
    },
}
"""The paper gives these means over its four classes, in per cent of the bound."""
CLASSES = ["low_low", "low_high", "high_low", "high_high"]
ALL = "all four classes"
MEASURED_AT, PAPER_AT = 1.15, 1.35
"""The measured times and the paper's means stand to the right of the penalties."""
MEANS = """
    SELECT scenario, "scenario.allocation_penalty" AS penalty, workload, algorithm,
        100 * avg(ratio) AS ratio
    FROM results JOIN trials USING (trial_id) GROUP BY ALL
"""


def means_of(folder: str) -> pd.DataFrame:
    """Return a column for each class, and one for their mean where all four were reached."""
    rows = sweep.open_sweep(folder).query(MEANS).to_pandas()
    index = ["algorithm", "scenario", "penalty"]
    means = rows.pivot_table(index=index, columns="workload", values="ratio")[CLASSES]
    return means.assign(**{ALL: means.mean(axis=1, skipna=False)})


def draw_panel(axes: Axes, means: pd.Series, paper: dict[str, float | None]) -> None:
    """Draw one class: a line over the penalties, and a mark for the measured times."""
    for name, published in paper.items():
        curve = means[name]["small"]
        [line] = axes.plot(curve.index, curve, "o-", markersize=3, label=name)
        axes.plot(MEASURED_AT, means[name]["measured"][1.0], "s", color=line.get_color())
        if published and means.name == ALL:
            axes.plot(PAPER_AT, published, "*", markersize=10, color=line.get_color())
    if curve.isna().any():
        axes.text(0.25, 27, "out of reach\nto the left", fontsize=8, color="grey")
    ticks = {0.25: "0.25", 0.6: "0.6", 1: "1", MEASURED_AT: "\nmeasured"}
    if means.name == ALL:
        ticks[PAPER_AT] = "paper"
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set(title=means.name, xlim=(0.2, max(ticks) + 0.1), ylim=(25, 101))


def draw(means: pd.DataFrame) -> Figure:
    """Return a row of panels for the offline algorithms, and one for the online ones."""
    figure, rows = plt.subplots(2, 5, figsize=(14, 7), sharey=True, layout="constrained")
    for row, (kind, paper) in zip(rows, PAPER.items(), strict=True):
        for axes, column in zip(row, [*CLASSES, ALL], strict=True):
            draw_panel(axes, means[column], paper)
        row[0].set_ylabel(f"{kind}: saved energy, % of the bound")
        row[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5))
    figure.supxlabel("Allocation penalty")
    return figure


if __name__ == "__main__":
    folder, picture = sys.argv[1:]
    table = means_of(folder)
    print(table.to_string(float_format="{:.1f}".format, na_rep="out of reach"))
    draw(table).savefig(picture, dpi=100)
