"""A stored sweep as users open it: its tables, and their statistics."""

import os
from collections.abc import Sequence

import pyarrow as pa

from emjs_core.support.errors import require
from sweep.analysis.export import measure_table, summary_table
from sweep.analysis.measures.catalogue import EACH_APP, measure_named
from sweep.analysis.measures.own import own_of
from sweep.analysis.runs import known_measures, load_runs
from sweep.store.folder.folder import Folder
from sweep.store.reader import SweepReader


class Sweep(SweepReader):
    """A sweep's manifest, its tables such as `trials` and `results`, and their statistics.

    Every read verifies the parts that it uses, and raises `InputError` for a damaged one.

    Attributes
    ----------
    manifest
        The config, provenance and input hashes.
    """

    def summary(self) -> pa.Table:
        """Return the printed summary: a row for each variant and any execution setting.

        Means are over the settings that all variants have, weighted alike. All means of a row are
        over the same runs. Ratios are fractions, and `_low` and `_high` end a 95 % interval.
        """
        return summary_table(load_runs(self))

    def measure(self, name: str, by: str | Sequence[str] = ()) -> pa.Table:
        """Return a measure's means, in its own unit, with their 95 % intervals.

        The columns are `label`, the keys in `by`, any execution setting, `mean`, `low` and `high`.
        In a row about the plan, the execution setting is null.

        Parameters
        ----------
        name
            One of those that `emjs measures SWEEP` lists, `NAME.app.APP`, or `details.KEY`.
        by
            Keys whose values are kept apart, such as `"workload.jobs"`. The settings of the other
            keys are weighted alike, and one that some levels lack is left out with a warning.

        Raises
        ------
        InputError
            If the measure or a key is unknown, or the sweep lacks what the measure needs.
        """
        measure = measure_named(name, own=own_of(self.manifest))
        runs = load_runs(self)
        require(not name.endswith(EACH_APP), f"{name}: name one application, as NAME.app.APP.")
        known_measures(runs, [measure], self)
        return measure_table(runs, measure, [by] if isinstance(by, str) else list(by))


def open_sweep(location: str | os.PathLike[str]) -> Sweep:
    """Open the sweep in a folder or at an `s3://` URI.

    Raises
    ------
    InputError
        If there is none, or a newer version wrote it.
    """
    return Sweep(Folder(os.fspath(location)))
