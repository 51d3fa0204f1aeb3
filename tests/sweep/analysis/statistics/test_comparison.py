import pyarrow as pa

from sweep import open_sweep
from sweep.analysis.statistics.comparison import compare_sweeps
from tests.support.command import emjs_here
from tests.support.sweeps import rewritten
from tests.support.trials import swept_here


def with_results(finished, folder, change):
    def each_row(name, table):
        rows = [row | change(row) if name == "results" else row for row in table.to_pylist()]
        return pa.Table.from_pylist(rows, table.schema)

    return rewritten(finished, folder, each_row)


def test_compare_gives_paired_differences(finished, tmp_path, capsys):
    other = with_results(finished, tmp_path / "out", lambda row: {"ratio": row["ratio"] - 0.05})
    assert emjs_here("compare", finished / "out", other, capsys=capsys)[1].count("-5.0 ± 0.0") == 3


def test_a_variant_without_a_twin_meets_its_algorithms_others(finished, tmp_path):
    other = with_results(
        finished, tmp_path / "out", lambda row: {"params": row["params"].replace("2.0", "4.0")}
    )
    table = compare_sweeps(open_sweep(finished / "out"), open_sweep(other))[""]
    pairs = {(a[-1], b[-1]) for a, b in zip(table["A"], table["B"], strict=True) if a != "lbs"}
    assert pairs == {("8", "8"), ("2", "4"), ("2", "8"), ("8", "4")}


def test_the_energy_difference_counts_trials_on_which_a_saved_nothing(finished, tmp_path):
    whole = open_sweep(finished / "out")
    rows = [row for row in whole.table("results").to_pylist() if row["algorithm"] == "lbs"]
    lost = rows[0]["saved_energy_mj"]
    other = with_results(
        finished, tmp_path / "out", lambda row: {"saved_energy_mj": 0.0} if row == rows[0] else {}
    )
    table = compare_sweeps(open_sweep(other), whole)[""].set_index("A")
    expected = 100 * lost / sum(row["saved_energy_mj"] for row in rows[1:])
    assert table.loc["lbs", "energy B-A, % of A"].startswith(f"{expected:+.1f}")


def test_an_algorithm_that_only_one_sweep_has_is_named(finished, tmp_path, capsys):
    def rename(row):
        return {"algorithm": row["algorithm"].replace("lbs", "mine")}

    other = with_results(finished, tmp_path / "out", rename)
    error = emjs_here("compare", finished / "out", other, capsys=capsys)[2]
    assert "A's lbs" in error
    assert "B's mine" in error


def test_a_failure_in_a_later_draw_does_not_shift_the_settings(tmp_path):
    def fail(name, table):
        failure = {"status": "error", "error": "lost"}
        rows = [
            row | failure
            if name == "executions" and (row["processing_cv"], row["draw"]) == (0, 1)
            else row
            for row in table.to_pylist()
        ]
        return pa.Table.from_pylist(rows, table.schema)

    small = ["workload.jobs=30", "jobsets=2", "algorithms=[lbs]", "execution=noisy"]
    small += ["execution.processing_cv=0,0.5"]
    short = swept_here(tmp_path / "short", *small, "execution.draws=1")
    swept_here(tmp_path / "out", *small, "execution.draws=2")
    long = open_sweep(rewritten(tmp_path, tmp_path / "failed", fail))
    _, executed = compare_sweeps(long, short).values()
    assert executed["realized B-A, points"].item().startswith("+0.0")
