"""A stored sweep as users open it: its tables, their statistics, its figures and its report."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from emjs_core.drawing.display import facts_html
from emjs_core.support.errors import require
from emjs_core.support.files import PathLike
from sweep.analysis.export import measure_table, summary_table
from sweep.analysis.measures.catalogue import EACH_APP, measure_named, measures_named
from sweep.analysis.measures.measure import Measure
from sweep.analysis.measures.own import own_of
from sweep.analysis.runs import Runs, known_measures, load_runs
from sweep.config.arguments import as_list
from sweep.console.messages import note
from sweep.store.folder.folder import Folder
from sweep.store.reader import SweepReader
from sweep.store.tables.schema import REPORT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 40
"""A notebook shows this many rows of the summary."""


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
        return measure_table(*self._runs_with(name), as_list(by))

    def plot(self, measure: str, by: str | Sequence[str] = ()) -> "Figure":
        """Return a measure's means and 95 % intervals, as a Matplotlib figure that can be edited.

        Parameters
        ----------
        measure
            A name, as for the method `measure`. Shares are drawn in per cent.
        by
            The key along the x axis, such as `"workload.jobs"`, `"execution.processing_cv"` or
            `"params.lhjs.kappa"`. Each value of further keys has a series of its own.
        """
        from sweep.report.figures.measure_plot import plot_measure

        return plot_measure(*self._runs_with(measure), as_list(by))

    def report(
        self,
        output: PathLike | None = None,
        *,
        measures: str | Sequence[str] = (),
        algorithms: str | Sequence[str] = (),
        reference: str | None = None,
        labels: Mapping[str, str] | Sequence[str] = (),
    ) -> Path | str:
        """Write the report as `emjs report` does, and return the page's path or `s3://` URI.

        Parameters
        ----------
        output
            A folder other than the sweep's. With `algorithms`, `reference` or `labels`, such a
            report does not replace the one in MLflow.
        measures
            Further measures to show.
        algorithms
            Show only these.
        reference
            Take the differences from this algorithm.
        labels
            New names, as in `{"lbs": "Baseline"}` or `["lbs=Baseline"]`.
        """
        from sweep.report.page.choice import Choice
        from sweep.report.page.document import build_report
        from sweep.tracking.tracker import catch_up, settings_of

        if isinstance(labels, Mapping):
            labels = [f"{old}={new}" for old, new in labels.items()]
        tracking = settings_of(self)
        choice = Choice(as_list(algorithms), reference, as_list(labels))
        files = build_report(self, measures_named(as_list(measures), self.manifest), choice)
        folder = Folder(os.fspath(output)) if output else self.folder
        for name, data in files.items():
            folder.write(name, data)
        kinds = ("report/figures", "report/tables")
        present = {f"{kind}/{name}" for kind in kinds for name in folder.names(kind)}
        if earlier := sorted(present - files.keys()):
            note(f"These files are not of this report, and stay as they were: {', '.join(earlier)}")
        is_side_copy = output and (algorithms or reference or labels)
        if not is_side_copy:
            catch_up(self, tracking, files)
        return f"s3://{folder.path(REPORT)}" if folder.remote else Path(folder.path(REPORT))

    def _repr_html_(self) -> str:
        runs = load_runs(self)
        frame = runs.frame
        facts = {
            "Trials": f"{frame['trial_id'].nunique():,}",
            "Runs": f"{len(frame):,}, of which {(frame['status'] != 'ok').sum():,} failed",
            "Axes": ", ".join(runs.axes) or "none",
        }
        html = facts_html(repr(self), facts)
        if frame.empty:
            return html
        summary = summary_table(runs).to_pandas().drop(columns=["algorithm", "params"])
        digits = "{:.4g}".format
        return html + summary.to_html(
            index=False, na_rep="", float_format=digits, max_rows=MOST_ROWS
        )

    def _runs_with(self, name: str) -> tuple[Runs, Measure]:
        """Return the runs, and a measure that they must have."""
        measure = measure_named(name, own=own_of(self.manifest))
        runs = load_runs(self)
        require(not name.endswith(EACH_APP), f"{name}: name one application, as NAME.app.APP.")
        known_measures(runs, [measure], self)
        return runs, measure


def open_sweep(location: str | os.PathLike[str]) -> Sweep:
    """Open the sweep in a folder or at an `s3://` URI.

    Raises
    ------
    InputError
        If there is none, or a newer version wrote it.
    """
    return Sweep(Folder(os.fspath(location)))
