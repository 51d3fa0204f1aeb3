"""Which draws some rows of `executions` hold. They may lie in a later segment than their run."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import pyarrow as pa

from sweep.plan.work import Setting, VariantKey
from sweep.store.schema import EXECUTION_SETTING, RUN_KEY


class Drawn(NamedTuple):
    """The draws of one run under one setting, as a bit for each."""

    trial_id: str
    variant: VariantKey
    setting: Setting
    bits: int


def drawn(executions: pa.Table) -> Iterator[Drawn]:
    """Yield each run and setting that has rows."""
    keys = [*RUN_KEY, *EXECUTION_SETTING]
    groups = executions.group_by(keys, use_threads=False).aggregate([("draw", "list")])
    for row in groups.to_pylist():
        setting = Setting(**{name: row[name] for name in EXECUTION_SETTING})
        bits = sum(1 << draw for draw in set(row["draw_list"]))
        yield Drawn(row["trial_id"], (row["algorithm"], row["params"]), setting, bits)


def without_runs(executions: pa.Table, runs: Collection[tuple[str, str, str]]) -> pa.Table:
    """Return the rows of all other runs."""
    if not runs:
        return executions
    keys = pa.table(list(map(list, zip(*runs, strict=True))), schema=pa.schema(RUN_KEY))
    return executions.join(keys, list(RUN_KEY), join_type="left anti", use_threads=False)
