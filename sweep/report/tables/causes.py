"""The served share and the causes of the rest, by application."""

from collections.abc import Iterator

import pandas as pd

from sweep.analysis.measures.catalogue import apps_in, causes, with_role
from sweep.analysis.measures.measure import Role
from sweep.analysis.measures.observations import PLAN
from sweep.analysis.measures.totals import OF_APP
from sweep.analysis.runs import Runs
from sweep.analysis.statistics.common_settings import SEED
from sweep.analysis.statistics.means import compared
from sweep.store.tables.schema import CAUSES

MOST_APPS = 12
ALL_APPS = "(all)"
OTHER_APPS = "(the others)"
_COUNTS = ["requests", *(f"requests_{fate}" for fate in ("served", *CAUSES))]


def cause_shares(runs: Runs) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each `setting`, `rank` and `app`, and notes on what the means leave out.

    Each share is the catalogue's mean in per cent, under its heading, without an interval.
    """
    measures = [with_role(Role.SERVICE), *causes()]
    keys = ["setting", "rank", *(key for key in runs.axes if key != SEED)]
    parts = []
    notes: dict[str, str] = {}
    for app, counts in _counts_by_app(runs.observations):
        shares = pd.DataFrame({m.heading: m.scale * m.compute(counts) for m in measures}).dropna()
        known = runs.observations.loc[shares.index, keys]
        for _, rows in known.groupby(known["setting"] != PLAN):
            comparable = compared(runs, rows)
            weighted = shares.loc[comparable.rows.index].mul(comparable.rows["weight"], axis=0)
            means = weighted.groupby([comparable.rows["setting"], comparable.rows["rank"]]).sum()
            parts.append(means.reset_index().assign(app=app))
            if comparable.note:
                text = comparable.note if app == ALL_APPS else f"{app}: {comparable.note}"
                notes.setdefault(comparable.note, text)
    table = pd.concat(parts).sort_values(["setting", "rank"], kind="stable", ignore_index=True)
    return table, list(notes.values())


def _counts_by_app(observations: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the counts of all requests, of the commonest applications, and of any that remain."""
    rest = observations[_COUNTS]
    yield ALL_APPS, rest
    apps = sorted(
        apps_in(observations), key=lambda app: -observations[f"requests{OF_APP}{app}"].sum()
    )
    for app in sorted(apps[:MOST_APPS]):
        own = observations[[name + OF_APP + app for name in _COUNTS]].set_axis(_COUNTS, axis=1)
        rest = rest - own
        yield repr(app) if app in (ALL_APPS, OTHER_APPS) else app, own
    if apps:
        yield OTHER_APPS, rest.mask(rest < 1e-6, 0)  # Means over draws leave rounding errors.
