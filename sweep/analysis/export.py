"""Means as tables for programs: in each measure's own unit, with intervals as plain columns."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from emjs_core.support.errors import unknown
from sweep.analysis.measures.available import headlines_in
from sweep.analysis.measures.caveats import demand_caveats
from sweep.analysis.measures.measure import FRACTION, Measure, Role
from sweep.analysis.measures.observations import PLAN, setting_keys
from sweep.analysis.measures.own import own_caveats
from sweep.analysis.runs import MARGINS, Runs, settings_in
from sweep.analysis.service import service_summary
from sweep.analysis.statistics.common_settings import SEED
from sweep.analysis.statistics.means import Means, means_of, plan_and_executions
from sweep.analysis.summary import (
    executed_summary,
    planned_measures,
    planned_summary,
    realized_measures,
)
from sweep.console.messages import warn
from sweep.store.tables.schema import EXECUTION_SETTING

_ENDS = {"mean": "", "low": "_low", "high": "_high"}


def measure_table(runs: Runs, measure: Measure, by: Sequence[str]) -> pa.Table:
    """Return a measure's mean for each variant, level of the keys `by`, and execution setting."""
    columns = {key: _column_of(runs, key) for key in by if not _is_setting(key)}
    levels = _with_tied(runs, list(dict.fromkeys(columns.values())))
    parts = [means_of(runs, rows, [measure], levels) for rows in plan_and_executions(runs, measure)]
    for note in dict.fromkeys(note for means in parts for note in means.notes):
        warn(note)
    if measure.unit == FRACTION:
        for caveat in demand_caveats(runs.frame):
            warn(caveat)
    for caveat in own_caveats(runs.observations, [measure]):
        warn(caveat)
    table = pd.concat([_as_ran(means, levels) for means in parts], ignore_index=True)
    table = table[[each.size > 0 for each in table[measure.name]]]
    table = table.assign(**{key: table[column] for key, column in columns.items()})
    table = table.assign(**{end: _end(table[measure.name], end) for end in _ENDS})
    setting = setting_keys(table) if table["start"].notna().any() else []
    return _as_arrow(table[["label", *columns, *setting, *_ENDS]])


def summary_table(runs: Runs) -> pa.Table:
    """Return the summary, with a row for each variant under each of its execution settings."""
    for caveat in (*demand_caveats(runs.frame), *own_caveats(runs.observations)):
        warn(caveat)
    planned = planned_summary(runs)
    table = planned.table.assign(comparable=planned.shared)
    executes = not runs.executed.empty
    if executes:
        executed = executed_summary(runs)
        rows = _as_ran(executed).merge(table[["label", "ok", "failed"]])
        # A variant that was never executed may be planned on other points than the others.
        others = table[~table["label"].isin(rows["label"])]
        same_points = set(rows["runs"]) == set(table["runs"]) and executed.shared
        rows["comparable"] = executed.shared
        others = others.assign(comparable=planned.shared and same_points)
        table = pd.concat([rows, others]).sort_values("rank", kind="stable")
    table = table.assign(left_out=table["ok"] - table["runs"])
    columns = [table[["algorithm", "params", "label"]]]
    columns += [_columns(table, each, each.role is Role.SCORE) for each in planned_measures()]
    columns.append(table[["ok", "failed", "left_out", "comparable"]])
    if executes:
        columns.append(table[setting_keys(table)])
        columns += [_columns(table, each, True) for each in realized_measures()]
    if service := service_summary(runs):
        keys = ["label", "setting"]
        table["setting"] = table["setting"].fillna(PLAN)
        served = table[keys].merge(service.table, "left", keys)
        columns += [_columns(served, each, True) for each in headlines_in(runs.observations)]
    return _as_arrow(pd.concat([each.reset_index(drop=True) for each in columns], axis=1))


def _is_setting(key: str) -> bool:
    return key.removeprefix("execution.") in EXECUTION_SETTING


def _column_of(runs: Runs, key: str) -> str:
    known = ["seed", *settings_in(runs.frame), *MARGINS, "objective", "input", "load"]
    if key not in known:
        raise unknown("key", key, known, "by")
    return SEED if key == "seed" else key


def _with_tied(runs: Runs, columns: list[str]) -> list[str]:
    """Add the axes that move with the `columns`. Otherwise the levels would share no setting."""
    if not columns:
        return columns
    values = runs.frame.groupby(columns, dropna=False)
    others = [key for key in runs.axes if key not in (*columns, SEED)]
    return columns + [key for key in others if values[key].nunique(dropna=False).max() == 1]


def _as_ran(means: Means, by: Sequence[str] = ()) -> pd.DataFrame:
    """Return one row for each variant and the start rule that it really ran under, as `start`."""
    table = means.table.assign(start=means.table["ran"])
    return table.drop_duplicates(["label", *EXECUTION_SETTING, *by])


def _columns(table: pd.DataFrame, measure: Measure, interval: bool) -> pd.DataFrame:
    ends = list(_ENDS) if interval else ["mean"]
    return pd.DataFrame({measure.name + _ENDS[end]: _end(table[measure.name], end) for end in ends})


def _end(estimates: pd.Series, end: str) -> pd.Series:
    return pd.Series([getattr(each, end, None) for each in estimates], estimates.index, float)


def _as_arrow(table: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata()
