"""A stored sweep as users open it: its tables, and their statistics."""

import os

import pyarrow as pa

from sweep.store.folder import Folder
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
        from sweep.analysis.runs import load_runs
        from sweep.analysis.summary import summary_table

        return summary_table(load_runs(self))


def open_sweep(location: str | os.PathLike[str]) -> Sweep:
    """Open the sweep in a folder or at an `s3://` URI.

    Raises
    ------
    InputError
        If there is none, or a newer version wrote it.
    """
    return Sweep(Folder(os.fspath(location)))
