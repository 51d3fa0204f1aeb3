"""Fleets and a generator's parameters are stored as JSON, and read with a column for each key."""

import json
from typing import Any

import pyarrow as pa
import pyarrow.dataset as arrow_dataset

from emjs_core.scenario.settings import MAP_SETTINGS
from sweep.console.formats import show


def with_map_keys(trials: arrow_dataset.Dataset) -> arrow_dataset.Dataset | pa.Table:
    """Return the trials with columns such as `scenario.fleet.KIND` and `workload.params.KEY`.

    A count is 0 where a fleet or cloud lacks the kind, and null where a trial has no fleet.
    """
    columns = {}
    stored = trials.to_table(columns=list(MAP_SETTINGS))
    for column in MAP_SETTINGS:
        given = stored[column].fill_null("{}") if column == "scenario.cloud" else stored[column]
        texts = given.combine_chunks().dictionary_encode()
        maps = [json.loads(text) for text in texts.dictionary.to_pylist()]
        absent = None if column == "workload.params" else 0
        for key in sorted({key for each in maps for key in each}):
            values = _array([each.get(key, absent) for each in maps])
            columns[f"{column}.{key}"] = values.take(texts.indices)
    if not columns:
        return trials
    table = trials.to_table()
    for name, values in columns.items():
        table = table.append_column(name, values)
    return table


def _array(values: list[Any]) -> pa.Array:
    """Return numbers and booleans as such, and anything else as text."""
    kinds = {type(value) for value in values if value is not None}
    if kinds == {bool} or (kinds and kinds <= {int, float}):
        return pa.array(values)
    return pa.array([None if value is None else show(value) for value in values], pa.string())
