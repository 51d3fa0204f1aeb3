"""A fleet is stored as one column of JSON, and read with a further column for each kind."""

import json

import pyarrow as pa
import pyarrow.dataset as arrow_dataset

from emjs_core.scenario.network.fleet import FLEET_SETTINGS

FLEET_COLUMNS = [f"scenario.{setting}" for setting in FLEET_SETTINGS]


def with_kinds(trials: arrow_dataset.Dataset) -> arrow_dataset.Dataset | pa.Table:
    """Return the trials with a column such as `scenario.fleet.KIND` for each kind that any has.

    It is 0 where a fleet or cloud lacks the kind, and null where a trial has no fleet.
    """
    counts = {}
    stored = trials.to_table(columns=FLEET_COLUMNS)
    for column in FLEET_COLUMNS:
        given = stored[column].fill_null("{}") if column == "scenario.cloud" else stored[column]
        texts = given.combine_chunks().dictionary_encode()
        fleets = [json.loads(text) for text in texts.dictionary.to_pylist()]
        for kind in sorted({kind for fleet in fleets for kind in fleet}):
            each = pa.array([fleet.get(kind, 0) for fleet in fleets], pa.int64())
            counts[f"{column}.{kind}"] = each.take(texts.indices)
    if not counts:
        return trials
    table = trials.to_table()
    for name, values in counts.items():
        table = table.append_column(name, values)
    return table
