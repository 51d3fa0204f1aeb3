import pandas as pd
import pyarrow.compute as pc
import pytest

from sweep import open_sweep
from sweep.analysis.runs import load_runs
from sweep.report.page.job_section import REFUSED, SAVED, WORK, job_items
from tests.support.sweeps import rewritten


def tables(sweep):
    items = job_items(sweep, load_runs(sweep))
    return {item.name: item.content for item in items if isinstance(item.content, pd.DataFrame)}


def of_lbs(table):
    return table[table["algorithm"] == "lbs"]


def test_applications_and_servers_agree_with_the_stored_rows(finished):
    sweep = open_sweep(finished / "out")
    shown, taken = tables(sweep), of_lbs(sweep.table("assignments").to_pandas())
    jobs = sweep.table("jobs").to_pandas().merge(taken, "left")
    refused = 100 * jobs["server"].isna().groupby(jobs["app"]).mean()
    assert dict(of_lbs(shown["turned_away"])[["app", REFUSED]].values) == pytest.approx(
        refused.to_dict()
    )
    work = taken["units"] * (taken["process_end"] - taken["process_start"] + 1)
    servers = of_lbs(shown["server_work"]).set_index("server")
    assert servers.loc[servers[WORK] > 0, WORK].to_dict() == pytest.approx(
        (work.groupby(taken["server"]).sum() / 8).to_dict()
    )
    assert servers[SAVED].sum() == pytest.approx(taken["saving_mj"].sum() / 8)


@pytest.mark.parametrize("kept", [0, 1])
def test_trials_without_jobs_are_counted_and_keep_their_servers(finished, tmp_path, kept):
    whole = open_sweep(finished / "out")
    listed = whole.table("trials")["trial_id"][:kept].combine_chunks()

    def change(name, table):
        return table.filter(pc.is_in(table["trial_id"], listed)) if name == "jobs" else table

    shown = tables(open_sweep(rewritten(finished, tmp_path / "out", change)))
    assert list(shown["jobs_left_out"]["trials left out"]) == [8 - kept]
    assert ("turned_away" in shown) == bool(kept)
    pd.testing.assert_frame_equal(shown["server_work"], tables(whole)["server_work"])
