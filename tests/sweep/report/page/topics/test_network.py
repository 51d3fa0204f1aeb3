import pandas as pd
import pyarrow.compute as pc
import pytest

from sweep import open_sweep
from sweep.analysis.runs import load_runs
from sweep.report.page.topics.network import LOAD, SAVED, left_out_items, network_items
from tests.support.sweeps import rewritten

SITES = "scenario.access_points"


def shown(sweep, tables=True):
    items = network_items(sweep, load_runs(sweep))
    return {i.name: i.content for i in items if isinstance(i.content, pd.DataFrame) == tables}


def of_lbs(table, sites):
    own = table["network"].str.endswith(f"access_points={sites}")
    return table[own & (table["algorithm"] == "lbs")]


def stored(sweep, name, sites):
    rows = sweep.query(
        f'FROM {name} SEMI JOIN (FROM trials WHERE "{SITES}" = ?) USING (trial_id)', [sites]
    )
    rows = rows.to_pandas()
    return rows[rows["algorithm"] == "lbs"] if "algorithm" in rows else rows


@pytest.mark.parametrize("sites", [3, 5])
def test_each_network_has_its_own_sites(two_networks, sites):
    jobs = stored(two_networks, "jobs", sites)
    jobs = jobs.merge(stored(two_networks, "assignments", sites), "left")
    table = of_lbs(shown(two_networks)["served_map"], sites).set_index("site")
    for heading, which in (
        ("served %", jobs["server"].notna()),
        ("no coverage %", ~jobs["covered"]),
    ):
        assert which.any()
        expected = 100 * which.groupby(jobs["site"]).mean()
        assert table[heading].to_dict() == pytest.approx(expected.to_dict())
    panel = shown(two_networks, tables=False)["served_map"].figure.axes[[3, 5].index(sites)]
    assert panel.get_title().endswith(f"access_points={sites}")
    marked = sorted(map(tuple, panel.lines[1].get_xydata()))
    assert marked == sorted(map(tuple, jobs.loc[~jobs["covered"], ["x", "y"]].to_numpy()))


def test_a_servers_load_is_over_its_own_units(two_networks):
    table = of_lbs(shown(two_networks)["server_load"], 5).set_index("server")
    assert set(table["units"]) == {2, 16}
    plans = stored(two_networks, "outcomes", 5).query("start.isna()").set_index("trial_id")
    taken = stored(two_networks, "assignments", 5)
    slots = taken["trial_id"].map(plans["traffic_ms"] / plans["slot_ms"])
    work = taken["units"] * (taken["process_end"] - taken["process_start"] + 1) / slots
    expected = 100 * work.groupby(taken["server"]).sum() / len(plans) / table["units"]
    assert table[LOAD].to_dict() == pytest.approx(expected.fillna(0).to_dict())
    assert table[SAVED].sum() == pytest.approx(taken["saving_mj"].sum() / len(plans))


@pytest.mark.parametrize("kept", [0, 1])
def test_trials_without_jobs_are_counted_and_keep_their_servers(finished, tmp_path, kept):
    whole = open_sweep(finished / "out")
    listed = whole.table("trials")["trial_id"][:kept].combine_chunks()

    def change(name, table):
        return table.filter(pc.is_in(table["trial_id"], listed)) if name == "jobs" else table

    sweep = open_sweep(rewritten(finished, tmp_path / "out", change))
    tables = shown(sweep)
    [left_out] = left_out_items(sweep, load_runs(sweep))
    assert list(left_out.csv_columns["view"]) == ["sites", "applications"]
    assert list(left_out.content["trials left out"]) == [8 - kept] * 2
    assert ("served_map" in tables) == bool(kept)
    pd.testing.assert_frame_equal(tables["server_load"], shown(whole)["server_load"])
    assert tables["server_load"]["network"].str.endswith("jobs=40").all()
