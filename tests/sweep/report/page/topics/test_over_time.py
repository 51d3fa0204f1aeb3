import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from emjs_core import check
from sweep import open_sweep
from sweep.analysis.replay.stored_trial import stored_run, stored_schedule, stored_trial
from sweep.analysis.runs import load_runs
from sweep.report.page.topics.over_time import time_items
from sweep.report.tables.time_bins import sustained_points, time_bins
from tests.support.sweeps import rewritten
from tests.support.trials import swept_here


def test_the_bins_agree_with_a_count_slot_by_slot(finished):
    sweep = open_sweep(finished / "out")
    trials = sweep.query("SELECT trial_id, point_id FROM trials WHERE jobs = 40").to_pydict()
    bins = time_bins(sweep)
    bins = bins[(bins["point_id"] == trials["point_id"][0]) & (bins["algorithm"] == "lbs")]
    released = np.zeros(1000)
    offloaded = np.zeros(1000)
    used = np.zeros(1000)
    units = 0
    for trial in trials["trial_id"]:
        jobset = stored_trial(sweep, trial).jobset
        schedule = stored_schedule(sweep, stored_run(sweep, trial, "lbs"))
        units += sum(server.units for server in jobset.servers)
        for job in jobset.jobs:
            released[job.release - 1] += 1
            offloaded[job.release - 1] += job.id in {each.job for each in schedule}
        for each in check(jobset, schedule).operations:
            used[each.start - 1 : each.end] += each.units * (each.kind == "server")
    span = np.flatnonzero(released)[-1] + 1
    bin_of = np.arange(span) * len(bins) // span
    assert list(bins["released"]) == list(np.bincount(bin_of, released[:span]))
    assert list(bins["offloaded"]) == list(np.bincount(bin_of, offloaded[:span]))
    load = np.repeat(used[:span], len(bins)).reshape(len(bins), span).mean(axis=1) / units
    assert list(bins["used"] / bins["capacity"]) == pytest.approx(list(load))


def test_the_papers_window_alone_gets_no_view_over_time(finished):
    assert sustained_points(open_sweep(finished / "out")) == set()


@pytest.mark.parametrize(("unlisted", "drawn"), [(1, True), (8, False)])
def test_trials_without_jobs_are_named_as_left_out(finished, tmp_path, unlisted, drawn):
    ids = sorted(open_sweep(finished / "out").table("trials")["trial_id"].to_pylist())[:unlisted]

    def slowed(name, rows):
        if name == "trials":
            column = "workload.slot_ms"
            return rows.set_column(rows.column_names.index(column), column, pa.repeat(10.0, 8))
        return rows.filter(~pc.field("trial_id").isin(ids)) if name == "jobs" else rows

    sweep = open_sweep(rewritten(finished, tmp_path / "out", slowed))
    sustained = sustained_points(sweep)
    assert len(sustained) == 2
    items = list(time_items(sweep, load_runs(sweep), sustained))
    views = ["offloaded_over_time", "load_over_time", "over_time"] if drawn else []
    assert [item.name for item in items] == [*views, "over_time_left_out"]
    assert all(f"format 1: {unlisted} ({ids[0]}" in item.text for item in items)


def test_only_the_trials_that_a_page_shows_count_as_left_out(tmp_path):
    given = ["workload.jobs=8", "jobsets=3", "algorithms=[lbs]", "lp.bound=false"]
    sweep = swept_here(tmp_path / "out", *given, "store_jobs=false")
    shown = sweep.table("trials")["trial_id"][0].as_py()
    [item] = time_items(sweep, load_runs(sweep, [shown]), set())
    assert f"format 1: 1 ({shown})" in item.text
