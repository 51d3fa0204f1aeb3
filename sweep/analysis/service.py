"""How well each variant serves the requests: the headline measures, and who is served least."""

from collections.abc import Sequence

import pandas as pd

from sweep.analysis.measures.available import apps_in, headlines_in, lacks_weight
from sweep.analysis.measures.catalogue import CATALOGUE, WEIGHT, causes, with_role
from sweep.analysis.measures.measure import OUTCOMES, WEIGHTS, Measure, Role
from sweep.analysis.measures.observations import PLAN, setting_text, varying, with_start_rule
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
    table["least_served"] = [_least_served(row, by_app) for row in cells]
    table["main_cause"] = [_main_cause(row) for row in cells]
    notes = [
        part.notes_by_measure[served.name] for part in parts if served.name in part.notes_by_measure
    ]
    if lacking := int(served.compute(rows[rows["requests"] != 0]).isna().sum()):
        notes.append(f"Service is unknown for {lacking:,} runs or their executions. {OUTCOMES.fix}")
    if CATALOGUE[WEIGHT] in measures and (older := int(lacks_weight(rows).sum())):
        notes.append(f"{WEIGHT} leaves out {older:,} runs or their executions. {WEIGHTS.fix}")
    for each in CATALOGUE.values():
        lack = each.lack(rows)
        if lack and each.compute(rows).notna().any():
            notes.append(f"{each.name} is left out, since some networks lack its data. {lack}")
    return Means(table, list(dict.fromkeys(notes)), all(part.shared for part in parts))


def row_names(runs: Runs, cells: pd.DataFrame) -> pd.DataFrame:
    """Return each row's setting and variant in words, as the columns `as` and `algorithm`."""
    keys = varying(runs.executed)
    names = [
        (
            "planned" if row["setting"] == PLAN else setting_text(row, keys) or "executed",
            with_start_rule(row, row["label"]),
        )
        for row in cells.to_dict("records")
    ]
    return pd.DataFrame(names, cells.index, ["as", "algorithm"])


def _least_served(row: dict, by_app: Sequence[Measure]) -> str:
    """Return the application with the lowest served share, as in `resnet101 58.0 %`."""
    known = [each for each in by_app if row[each.name].size]
    if not known:
        return ""
    return _share_text(row, min(known, key=lambda each: row[each.name].mean))


def _main_cause(row: dict) -> str:
    """Return the commonest cause of unserved requests with its share, if there is any."""
    met = [each for each in causes() if row[each.name].size and row[each.name].mean]
    if not met:
        return ""
    return _share_text(row, max(met, key=lambda each: row[each.name].mean))


def _share_text(row: dict, measure: Measure) -> str:
    return f"{measure.app or measure.word} {100 * row[measure.name].mean:.1f} %"
