"""How well each variant serves the requests: the headline measures, and who is served least."""

from collections.abc import Sequence

import pandas as pd

from sweep.analysis.measures.catalogue import CATALOGUE, apps_in, causes, headlines_in, with_role
from sweep.analysis.measures.measure import OUTCOMES, Measure, Role
from sweep.analysis.measures.observations import PLAN
from sweep.analysis.runs import Runs
from sweep.analysis.statistics.means import Means, means_of


def service_summary(runs: Runs) -> Means | None:
    """Return the headline means, as planned and under each setting, if requests were counted.

    The columns `least_served` and `main_cause` say in words where each row is weakest.
    """
    served = with_role(Role.SERVICE)
    if not served.is_known(runs.observations):
        return None
    by_app = [served.of_app(app) for app in apps_in(runs.observations)]
    measures = headlines_in(runs.observations)
    rows = runs.observations
    parts = [
        means_of(runs, own, [*measures, *by_app, *causes()])
        for _, own in rows.groupby(rows["setting"] != PLAN)
    ]
    table = pd.concat([part.table for part in parts], ignore_index=True)
    cells = table.to_dict("records")
    table["least_served"] = [_extreme(row, by_app, -1) for row in cells]
    table["main_cause"] = [_extreme(row, causes(), 1) for row in cells]
    notes = [note for part in parts for note in part.notes if note.startswith(f"{served.name}:")]
    if lacking := int(served.compute(rows[rows["requests"] != 0]).isna().sum()):
        notes.append(f"Service is unknown for {lacking:,} runs or their executions. {OUTCOMES.fix}")
    for each in CATALOGUE.values():
        if (lack := each.lack(rows)) and each.compute(rows).notna().any():
            notes.append(f"{each.name} is left out, since some networks lack its data. {lack}")
    return Means(table, list(dict.fromkeys(notes)), all(part.shared for part in parts))


def _extreme(row: dict, measures: Sequence[Measure], sign: int) -> str:
    """Return the highest or lowest of some shares, as in `resnet101 58.0 %`."""
    known = [each for each in measures if row[each.name].size and (sign < 0 or row[each.name].mean)]
    if not known:
        return ""
    found = max(known, key=lambda each: sign * row[each.name].mean)
    return f"{found.app or found.word} {100 * row[found.name].mean:.1f} %"
