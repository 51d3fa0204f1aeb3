"""Which machines limit the network, where it or its load varies."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sweep.analysis.alike import SEED
from sweep.analysis.limits import DOWNLINKS, OF_KIND, SERVERS, UPLINKS
from sweep.analysis.measures import limits_in
from sweep.analysis.runs import Runs
from sweep.console.formats import show
from sweep.report.figures.labels import wrapped
from sweep.report.figures.looks import Look
from sweep.report.figures.style import SERIES_COLOURS, add_legend, new_axes
from sweep.report.page.item import Item

SECTION = "What limits it"
MOST_BARS = 16
CAPTION = (
    "Where more capacity would save most energy: each kind of machine's share of the LP's prices, "
    "in %, as planned. Means over the trials in which some machine is scarce."
)


def limit_items(runs: Runs) -> Iterator[Item]:
    """Yield the shares at each setting of the network and the load."""
    keys = [key for key in runs.axes if key != SEED]
    trials = runs.frame.drop_duplicates("trial_id")
    if not keys or not (measures := limits_in(trials)):
        return
    shares = pd.DataFrame({each.name: each.scale * each.compute(trials) for each in measures})
    groups = shares.groupby([trials[key] for key in keys], dropna=False)
    means = groups.mean()
    settings = means.index.to_frame(index=False).map(show)
    if len(known := means.dropna()):
        drawn = np.unique(np.linspace(0, len(known) - 1, MOST_BARS).round().astype(int))
        names = settings.agg(", ".join, axis=1)[means[SERVERS].notna().to_numpy()]
        some = f" {len(drawn)} of {len(known)} settings are drawn." * (len(drawn) < len(known))
        figure = _bars(known.iloc[drawn], list(names.iloc[drawn]), ", ".join(keys))
        yield Item(SECTION, "limits", CAPTION + some, figure)
    table = means.rename(columns={each.name: each.heading for each in measures})
    table = table.assign(trials=groups[SERVERS].count()).reset_index(drop=True)
    yield Item(SECTION, "limits", CAPTION, pd.concat([settings, table], axis=1))


def _bars(means: pd.DataFrame, names: list[str], axis: str) -> Axes:
    """Stack each setting's shares. Kinds are told apart as far as there are colours for them."""
    kinds = [name for name in means.columns if name.startswith(OF_KIND)]
    parts = {"uplinks": means[UPLINKS], "downlinks": means[DOWNLINKS]}
    whole = np.allclose(means[kinds].sum(axis=1), means[SERVERS], atol=1)
    if whole and len(parts) + len(kinds) <= len(SERIES_COLOURS):
        parts |= {f"server {name.removeprefix(OF_KIND)}": means[name] for name in kinds}
    else:
        parts["servers"] = means[SERVERS]
    axes = new_axes("Share of the LP's prices, %", wrapped(axis), 1.3 + 0.13 * len(names))
    left = np.zeros(len(names))
    looks = {}
    for (label, widths), colour in zip(parts.items(), SERIES_COLOURS, strict=False):
        axes.barh(range(len(names)), widths, left=left, color=colour, lw=0)
        left = left + widths.to_numpy()
        looks[label] = Look(colour, "s")
    axes.set_yticks(range(len(names)), [wrapped(name) for name in names])
    axes.set(xlim=(0, 100), ylim=(len(names) - 0.5, -0.5))
    axes.grid(False, axis="y")
    add_legend(axes, looks)
    return axes
