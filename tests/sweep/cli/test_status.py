import pyarrow.compute as pc

from sweep import open_sweep
from tests.support.command import emjs_here
from tests.support.sweeps import rewritten


def test_an_algorithm_that_lacks_trials_is_flagged_and_can_be_shown(finished, tmp_path, capsys):
    last = max(open_sweep(finished / "out").table("trials")["trial_id"].to_pylist())
    kept = (pc.field("algorithm") != "lbs") | (pc.field("trial_id") == last)
    uneven = rewritten(
        finished,
        tmp_path / "out",
        lambda name, rows: rows if name in ("trials", "jobs") else rows.filter(kept),
    )
    assert "different trials" not in emjs_here("status", finished / "out", capsys=capsys)[1]
    assert "share 1 of 4" in emjs_here("status", uneven, capsys=capsys)[1]
    assert (
        last in emjs_here("show", uneven, "-a", "lbs", "-o", tmp_path / "a.png", capsys=capsys)[2]
    )
