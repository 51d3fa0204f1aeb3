"""Which draws some stored rows hold. They may lie in a later segment than their run."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.plan.setting import Setting
from sweep.plan.work import VariantKey
from sweep.store.tables.rows import values_of
from sweep.store.tables.schema import EXECUTION_SETTING, RUN_KEY

DRAW_KEY = [*RUN_KEY, *EXECUTION_SETTING, "draw"]
FILLED = {"executions": "missed", "outcomes": "slot_ms", "measures": "value"}
"""In each table of draws, this column is null just where the draw failed."""


class Drawn(NamedTuple):
    """The draws of one run under one setting, as a bit for each. The plan has no setting."""

    trial_id: str
    variant: VariantKey
    setting: Setting | None
    bits: int


def drawn(rows: pa.Table) -> Iterator[Drawn]:
    """Yield each run and setting that has rows."""
    keys = [*RUN_KEY, *EXECUTION_SETTING]
    groups = rows.group_by(keys, use_threads=False).aggregate([("draw", "list")])
    for trial_id, algorithm, params, *values, draws in values_of(groups, *keys, "draw_list"):
        setting = Setting(**dict(zip(EXECUTION_SETTING, values, strict=True)))
        bits = sum(1 << draw for draw in set(draws))
        yield Drawn(trial_id, (algorithm, params), setting if setting.start else None, bits)


def by_measure(rows: pa.Table) -> Iterator[tuple[str, str, np.ndarray]]:
    """Yield each measure and version in some rows of `measures`, with a mask of its rows."""
    for name, version in set(values_of(rows, "measure", "version")):
        own = pc.and_(pc.equal(rows["measure"], name), pc.equal(rows["version"], version))
        yield name, version, np.array(own, bool)


def failed_in(table: str, rows: pa.Table, trial_ids: Collection[str]) -> np.ndarray:
    """Return whether each row is a failed draw of one of the trials."""
    failed = np.array(rows[FILLED[table]].is_null(), bool)
    failed[failed] = [each in trial_ids for each in rows["trial_id"].filter(failed).to_pylist()]
    return failed


def of_runs(rows: pa.Table, runs: Collection[tuple[str, str, str]]) -> np.ndarray:
    """Return whether each row belongs to one of the runs. Arrow cannot join tables with lists."""
    if not runs:
        return np.zeros(len(rows), bool)
    return np.fromiter((run in runs for run in values_of(rows, *RUN_KEY)), bool, len(rows))
