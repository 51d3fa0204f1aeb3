import gc
import random
import shutil
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest

from emjs_core import InputError
from sweep import open_sweep
from sweep.analysis.replay.stored_trial import stored_trial
from sweep.store.tables.parts import read_part
from sweep.store.tables.schema import SCHEMAS
from sweep.store.tables.segments import SegmentWriter
from tests.support.command import emjs_here


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished / "out", tmp_path / "out")


def test_any_flipped_bit_is_noticed_by_every_reader(copy, capsys):
    part = copy / "results/part-00000.parquet"
    sound, sweep = part.read_bytes(), open_sweep(copy)
    for bit in random.Random(0).sample(range(8 * len(sound)), 300):
        damaged = bytearray(sound)
        damaged[bit // 8] ^= 1 << bit % 8
        part.write_bytes(damaged)
        with pytest.raises(
            InputError, match=r"results/part-00000\.parquet is cut short or damaged"
        ):
            sweep.table("results")
    for command in (["query", copy, "SELECT avg(saved_energy_mj) FROM results"], ["report", copy]):
        status, _, error = emjs_here(*command, capsys=capsys)
        assert status == 2
        assert "results/part-00000.parquet" in error


def test_no_query_leaves_anything_behind_for_the_next(copy):
    sweep = open_sweep(copy)
    for _ in range(2):
        made = sweep.query("CREATE TABLE mine AS FROM results; SELECT count(*) AS n FROM mine")
        assert made.to_pylist() == sweep.query("SELECT count(*) AS n FROM results").to_pylist()
    listed = sweep.query("SELECT table_name FROM information_schema.tables, trials GROUP BY 1")
    assert listed["table_name"].to_pylist() == ["trials"]


def test_a_missing_part_is_named(copy):
    (copy / "steps/part-00000.parquet").unlink()
    with pytest.raises(InputError, match=r"steps/part-00000\.parquet is missing"):
        open_sweep(copy).table("steps")


def test_a_self_join_meets_one_state_of_a_running_sweep(copy):
    sweep = open_sweep(copy)
    rows = {name: sweep.table(name).slice(0, 1) for name in SCHEMAS}
    writer = SegmentWriter(sweep.folder)

    def save_often():
        for _ in range(150):
            writer.add(rows)
            writer.save()

    sql = "SELECT count(*) AS pairs, (SELECT count(*) FROM results) AS n FROM results a, results b"
    sizes = set()
    with ThreadPoolExecutor() as pool:
        saving = pool.submit(save_often)
        while not saving.done():
            [row] = sweep.query(sql).to_pylist()
            assert row["pairs"] == row["n"] ** 2
            sizes.add(row["n"])
        saving.result()
    assert len(sizes) > 1


def test_jobs_and_savings_are_those_of_the_jobset(finished):
    sweep = open_sweep(finished / "out")
    trial = sweep.table("trials")["trial_id"][0].as_py()
    columns = "job, app, device, release, deadline, input_mb, local_energy_mj"
    rows = sweep.query(f"SELECT {columns} FROM jobs WHERE trial_id = ?", [trial])
    assert [tuple(row.values()) for row in rows.to_pylist()] == [
        (j.id, j.app, j.device, j.release, j.deadline, j.input_mb, j.local_ms * j.local_w)
        for j in stored_trial(sweep, trial).jobset.jobs
    ]
    sql = """
        SELECT saved_energy_mj, sum(saving_mj) AS total,
            bool_and(saving_mj < local_energy_mj) AS less
        FROM results JOIN assignments USING (trial_id, algorithm, params)
        JOIN jobs USING (trial_id, job) GROUP BY trial_id, algorithm, params, saved_energy_mj
    """
    runs = sweep.query(sql).to_pydict()
    assert runs["total"] == pytest.approx(runs["saved_energy_mj"])
    assert runs["less"] == [True] * 24


def test_the_column_jobs_does_not_read_the_table_jobs(copy):
    (copy / "jobs/part-00000.parquet").unlink()
    sweep = open_sweep(copy)
    assert len(sweep.query('SELECT jobs, "workload.jobs" FROM trials')) == 8
    for source in ("jobs", "trials JOIN JOBS USING (trial_id)", "query_table('jobs'), trials"):
        with pytest.raises(InputError, match=r"jobs/part-00000\.parquet is missing"):
            sweep.query(f"SELECT * FROM {source}")


def test_arrow_scans_only_memory_of_its_own(finished):
    """A scan's threads abort the process if they release Python's memory while it exits."""
    folder = open_sweep(finished / "out").folder
    gc.collect()
    before = pa.total_allocated_bytes()
    part = read_part(folder, "assignments", "part-00000.parquet")
    assert part.data.is_mutable  # A view of Python's bytes is not.
    assert pa.total_allocated_bytes() - before >= part.data.size
