"""Stored schedules, for a driver that executes them. Memory stays flat however many there are."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from emjs_core.model.schedule import Schedule
from sweep.plan.backlog import Stored
from sweep.plan.work import VariantKey, Work
from sweep.store.folder.folder import Folder
from sweep.store.tables.parts import read_part
from sweep.store.tables.rows import schedule_of, values_of
from sweep.store.tables.schema import RUN_KEY

ROWS_HELD = 2_000_000


class _Segment(NamedTuple):
    assignments: pa.Table
    spans: dict[tuple[str, ...], tuple[int, int]]
    """By run, this has the first row and the number of rows."""


class StoredSchedules:
    """Reads `assignments` by segment, and holds the segments that were used last."""

    def __init__(self, folder: Folder, stored: Stored) -> None:
        self.folder = folder
        self.stored = stored
        self._held: dict[str, _Segment] = {}

    def for_work(self, work: Work) -> dict[VariantKey, Schedule]:
        """Return the stored schedules that `work` executes."""
        schedules = {}
        for key in dict.fromkeys(request.variant for request in work.requests):
            if name := self.stored.runs.get(key, {}).get(work.trial.id):
                assignments, spans = self._segment(name)
                span = spans.get((work.trial.id, *key), (0, 0))
                schedules[key] = schedule_of(assignments.slice(*span))
        return schedules

    def _segment(self, name: str) -> _Segment:
        held = self._held
        if name not in held:
            segment = self._read(name)
            while held and sum(len(s.assignments) for s in (*held.values(), segment)) > ROWS_HELD:
                del held[next(iter(held))]
            held[name] = segment
        held[name] = held.pop(name)
        return held[name]

    def _read(self, name: str) -> _Segment:
        rows = read_part(self.folder, "assignments", name).rows()
        rows = rows.sort_by([(key, "ascending") for key in RUN_KEY])
        numbered = rows.append_column("row", pa.array(np.arange(len(rows))))
        runs = numbered.group_by(list(RUN_KEY)).aggregate([("row", "min"), ("row", "count")])
        values = values_of(runs, *RUN_KEY, "row_min", "row_count")
        spans = {tuple(run): (first, count) for *run, first, count in values}
        return _Segment(rows, spans)
