"""Which machines limit the network, where it or its load varies."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sweep.analysis.measures.catalogue import limits_in
from sweep.analysis.measures.limits import SERVERS
from sweep.analysis.runs import Runs
from sweep.analysis.statistics.common_settings import SEED
from sweep.console.formats import show
from sweep.report.figures.limits import limit_bars
from sweep.report.page.item import Item

LIMITS_SECTION = "What limits it"
MOST_BARS = 16
LIMITS_CAPTION = (
    "Where more capacity would save most energy: each kind of machine's share of the LP's prices, "
    "in %, as planned. Means over the trials in which some machine is scarce."
)


def limit_items(runs: Runs) -> Iterator[Item]:
    """Yield each kind of machine's share of the LP's prices, by network and load."""
    keys = [key for key in runs.axes if key != SEED]
    trials = runs.frame.drop_duplicates("trial_id")
    measures = limits_in(trials)
    if not keys or not measures:
        return
    shares = pd.DataFrame({each.name: each.scale * each.compute(trials) for each in measures})
    groups = shares.groupby([trials[key] for key in keys], dropna=False)
    means = groups.mean()
    settings = means.index.to_frame(index=False).map(show)
    known = means.dropna()
    if len(known):
        drawn = np.unique(np.linspace(0, len(known) - 1, MOST_BARS).round().astype(int))
        names = settings.agg(", ".join, axis=1)[means[SERVERS].notna().to_numpy()]
        caption = LIMITS_CAPTION
        if len(drawn) < len(known):
            caption += f" {len(drawn)} of {len(known)} settings are drawn."
        figure = limit_bars(known.iloc[drawn], list(names.iloc[drawn]), ", ".join(keys))
        yield Item(LIMITS_SECTION, "limits", caption, figure)
    table = means.rename(columns={each.name: each.heading for each in measures})
    table = table.assign(trials=groups[SERVERS].count()).reset_index(drop=True)
    yield Item(LIMITS_SECTION, "limits", LIMITS_CAPTION, pd.concat([settings, table], axis=1))
