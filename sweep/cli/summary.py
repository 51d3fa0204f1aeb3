"""A sweep's means, as `run`, `status` and `compare` print them."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from sweep.analysis.measures.available import headlines_in, score_of
from sweep.analysis.measures.catalogue import distinct, with_role
from sweep.analysis.measures.measure import OUTCOMES, Measure, Role
from sweep.analysis.measures.observations import PLAN, setting_text, with_start_rule
from sweep.analysis.measures.own import own_in
from sweep.analysis.runs import Runs
from sweep.analysis.service import row_names, service_summary
from sweep.analysis.statistics.means import differences_of
from sweep.analysis.summary import (
    caveats,
    executed_summary,
    execution_notes,
    planned_measures,
    planned_summary,
)
from sweep.cli.printing import print_frame
from sweep.console.formats import cell_text


def print_summary(runs: Runs, asked: Sequence[Measure] = ()) -> None:
    """Print each variant's means, planned and realized, and what limits their comparison."""
    planned, executed = planned_summary(runs, asked), executed_summary(runs, asked)
    table = _planned(planned.table, asked)
    settings = [_realized(runs, rows, asked) for _, rows in executed.table.groupby("setting")]
    if len(settings) == 1 and len(runs.executed) == len(runs.ok):  # The same runs: one table.
        realized = settings.pop().reindex(table["algorithm"]).reset_index(drop=True)
        table["algorithm"] = realized["algorithm"].fillna(table["algorithm"])
        realized = realized.iloc[:, 2:-1]
        table = table.rename(columns={name: f"planned {name}" for name in realized})
        table = pd.concat([table.iloc[:, :2], realized, table.iloc[:, 2:]], axis=1)
    print_frame(table)
    for caveat in caveats(runs, planned):
        print(cell_text(caveat))
    firsts = executed.table.drop_duplicates("setting").to_dict("records")
    for first, rows in zip(firsts, settings, strict=False):
        print(f"\nExecuted with {cell_text(setting_text(first))}:")
        print_frame(rows)
    for remark in execution_notes(runs, executed):
        print(cell_text(remark))
    _print_service(runs)
    for measure in asked:
        _print_differences(runs, measure)


def print_comparison(tables: dict[str, pd.DataFrame]) -> None:
    """Print `compare_sweeps`: the planned differences, then those of each execution setting."""
    for setting, table in tables.items():
        if setting:
            print(f"\nExecuted with {cell_text(setting)}:")
        print_frame(table)


def _planned(means: pd.DataFrame, asked: Sequence[Measure]) -> pd.DataFrame:
    """Return the plan's means. The score, and what was asked for, have intervals."""
    table = {"algorithm": list(means["label"])}
    for measure in planned_measures(asked):
        if measure.role is Role.SCORE:
            table[f"{measure.heading} (95 % interval)"] = list(
                map(measure.text, means[measure.name])
            )
        elif measure in asked:
            table[measure.heading] = list(map(measure.text, means[measure.name]))
        else:
            table[measure.heading] = [measure.scale * each.mean for each in means[measure.name]]
    return pd.DataFrame(table | {count: list(means[count]) for count in ("ok", "failed")})


def _realized(runs: Runs, means: pd.DataFrame, asked: Sequence[Measure]) -> pd.DataFrame:
    """Return one setting's means as text, by label, after the planned score of the same runs."""
    score = score_of(runs.executed)
    table = {"algorithm": [with_start_rule(row, row["label"]) for row in means.to_dict("records")]}
    table[f"planned {score.symbol}"] = list(map(score.text, means[score.name]))
    leading = score_of(runs.executed, realized=True), with_role(Role.RISK, realized=True)
    for measure in distinct([*leading, *(each for each in asked if not each.of_plan)]):
        table[measure.heading] = list(map(measure.text, means[measure.name]))
    return pd.DataFrame(table | {"runs": list(means["runs"])}, index=means["label"])


def _print_service(runs: Runs) -> None:
    """Print what became of all requests, as planned and under each execution setting."""
    service = service_summary(runs)
    if not service:
        if len(runs.ok):
            print(f"Service and latency are unknown. {OUTCOMES.fix}")
        return
    names = row_names(runs, service.table)
    table: dict[str, list[Any]] = {"algorithm": list(names["algorithm"])}
    if len(runs.executed):
        table["as"] = list(names["as"])
    own = own_in(runs.observations)
    for measure in headlines_in(runs.observations):
        means = service.table[measure.name]
        leads = measure.role is Role.SERVICE or measure.name in own
        table[measure.heading] = [
            measure.text(m) if leads else measure.scale * m.mean for m in means
        ]
    for name in ("least_served", "main_cause"):
        table[name.replace("_", " ")] = list(service.table[name])
    print("\nOf all requests:" if len(runs.executed) else "\nOf all requests, as planned:")
    print_frame(pd.DataFrame(table))
    for note in service.notes:
        print(cell_text(note))


def _print_differences(runs: Runs, measure: Measure) -> None:
    for first, _, table, note in differences_of(runs, measure):
        under = "as planned" if first["setting"] == PLAN else f"with {setting_text(first)}"
        unit = f", in {measure.difference_unit}" if measure.unit else ""
        print(cell_text(f"\nPaired differences of {measure.name} {under}{unit}:"))
        print_frame(table)
        if note:
            print(cell_text(note))
