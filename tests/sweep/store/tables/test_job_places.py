"""The table of jobs says where each was released."""

import numpy as np

from sweep import generate
from sweep.store.tables.migration import migrated_rows
from tests.support.trials import swept_here

PLACE = ["x", "y", "site", "covered"]
QUICK = "algorithms=[lbs]", "lp.bound=false"


def test_a_job_lies_nearest_to_its_site_and_in_a_ring_of_it(tmp_path):
    jobset = generate("workload.jobs=60")
    jobs = swept_here(tmp_path, "workload.jobs=60", "jobsets=1", *QUICK).query("FROM jobs")
    masts = {ap.id: np.array([ap.x, ap.y]) for ap in jobset.access_points}
    assert len(jobs) == 60
    for row, job in zip(jobs.to_pylist(), jobset.jobs, strict=True):
        metres = {name: np.hypot(*(at - (row["x"], row["y"]))) for name, at in masts.items()}
        assert metres[row["site"]] <= min(metres.values()) + 1.5
        assert row["covered"] == bool(job.windows)
        for window in job.windows:
            assert window.start > job.release or metres[window.ap] <= 100 * window.ring + 1
    older = migrated_rows("jobs", jobs.drop(PLACE), 2)
    assert [older[name].null_count for name in PLACE] == [60] * 4


def test_a_jobset_file_has_no_positions(tmp_path):
    generate("workload.jobs=5").save(path := tmp_path / "five.json")
    jobs = swept_here(tmp_path / "out", f"inputs={path}", *QUICK).query("FROM jobs")
    assert [jobs[name].null_count for name in PLACE] == [5, 5, 5, 0]
