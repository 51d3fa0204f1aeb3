"""What becomes of all requests, why some are not served, and which machines limit the network."""

from collections.abc import Iterator

import pandas as pd

from sweep.analysis.measures.available import headlines_in, limits_in
from sweep.analysis.measures.catalogue import causes, with_role
from sweep.analysis.measures.caveats import demand_caveats
from sweep.analysis.measures.measure import OUTCOMES, Role
from sweep.analysis.measures.observations import PLAN, setting_text
from sweep.analysis.measures.totals import SERVERS
from sweep.analysis.runs import Runs, algorithms_of
from sweep.analysis.service import row_names, service_summary
from sweep.analysis.statistics.common_settings import SEED
from sweep.console.formats import show
from sweep.report.figures.service import limit_bars, stacked_causes
from sweep.report.figures.style import MOST_PANELS, add_footnote
from sweep.report.page.item import Item, evenly_spaced
from sweep.report.tables.means import ALL_APPS, cause_shares, intervals_of, service_table
from sweep.report.wording import axis_words

SECTION = "Service"

LIMITS_SECTION = "What limits it"
MOST_BARS = 16
LIMITS_CAPTION = (
    "Where more capacity would save most energy: each kind of machine's share of the LP's prices, "
    "in %, as planned."
)
LIMITS_NOTE = "Means over the trials in which some machine is scarce."


def service_item(runs: Runs) -> Item:
    """Return the table of `service_summary`, or else say that it is unknown."""
    means = service_summary(runs)
    if not means:
        if (runs.ok["requests"] == 0).all():
            return Item(SECTION, "service", "No trial has any request.", pd.DataFrame())
        caption = "Service, latency, the causes of unserved requests and the servers' load are"
        return Item(SECTION, "service", f"{caption} unknown.", pd.DataFrame(), [OUTCOMES.fix])
    caption = "Service, as planned."
    if len(runs.executed):
        caption = "Service, as planned and as realized."
    notes = [
        "Shares are of all requests, and latencies of all jobs.",
        "A request is served if it is offloaded and on time.",
        *means.notes,
        *demand_caveats(runs.ok),
    ]
    measures = headlines_in(runs.observations)
    table = service_table(means.table, row_names(runs, means.table), measures)
    return Item(SECTION, "service", caption, table, notes, intervals=intervals_of(measures))


def cause_items(runs: Runs) -> Iterator[Item]:
    """Yield the causes by application. The figure has the plan and the worst execution setting."""
    served = with_role(Role.SERVICE)
    if not served.is_known(runs.observations):
        return
    shares, notes = cause_shares(runs)
    cells = runs.observations.drop_duplicates(["setting", "rank"])
    names = row_names(runs, cells).assign(**cells[["setting", "rank", "label"]])
    shares = shares.merge(names)
    caption = "Why requests are not served, in % of each application's requests."
    executed = shares[(shares["setting"] != PLAN) & (shares["app"] == ALL_APPS)]
    settings = [PLAN]
    bars = "As planned."
    footnote = ""
    if len(executed):
        means = executed.groupby("setting")[served.heading].mean()
        settings.append(int(means.idxmin()))
        worst = setting_text(cells[cells["setting"] == settings[-1]].iloc[0])
        bars = f"Each upper bar is planned, and each lower one realized with {worst}"
        footnote = f"The lower bars are executed with {worst}."
        if len(means) > 1:
            bars += f", which serves least of the {len(means)} settings"
        bars += "."
    drawn = shares[shares["setting"].isin(settings)]
    labels = drawn["label"].unique()
    if len(labels) > MOST_PANELS:
        bars += f" {MOST_PANELS} of {len(labels)} variants are drawn; the table has all."
    figure = stacked_causes(
        drawn[drawn["label"].isin(labels[:MOST_PANELS])], algorithms_of(runs.frame)
    )
    add_footnote(figure, footnote)
    yield Item(SECTION, "causes", caption, figure, [bars, *notes])
    table = shares[["algorithm", "as", "app", *(each.heading for each in (served, *causes()))]]
    whole = "A row adds up to all of that application's requests."
    yield Item(SECTION, "causes", caption, table, [whole, *notes])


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
        drawn = evenly_spaced(len(known), MOST_BARS)
        column = ", ".join(keys)
        typed = settings.agg(", ".join, axis=1)
        axis, ticks = axis_words(settings.assign(**{column: typed}), column)
        names = typed.map(ticks)[means[SERVERS].notna().to_numpy()]
        notes = [LIMITS_NOTE]
        if len(drawn) < len(known):
            notes.append(f"{len(drawn)} of {len(known)} settings are drawn.")
        figure = limit_bars(known.iloc[drawn], list(names.iloc[drawn]), axis)
        yield Item(LIMITS_SECTION, "limits", LIMITS_CAPTION, figure, notes)
    table = means.rename(columns={each.name: each.heading for each in measures})
    table = table.assign(trials=groups[SERVERS].count()).reset_index(drop=True)
    table = pd.concat([settings, table], axis=1)
    yield Item(LIMITS_SECTION, "limits", LIMITS_CAPTION, table, [LIMITS_NOTE])
