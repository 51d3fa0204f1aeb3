import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emjs_core import Job, check, create, execute, solve
from emjs_core.model import job_table, jobset_text
from emjs_core.model.codec import Codec
from emjs_core.model.job_table import rows_of, times_on
from emjs_core.model.jobset import with_table
from emjs_core.model.jobset_text import compact_json
from emjs_core.scenario.workloads.jobs import rounded
from sweep import generate
from tests.support.jobsets import job, small_jobsets, street
from tests.support.trials import swept_here

amounts = st.floats(0, 1e12) | st.sampled_from([-0.0, 1e-7, 1e-5, 5e-324, 1e12])
names = st.text(st.characters(codec="utf-8"), min_size=1)


def as_columns_alone(jobset):
    """A pickled table forgets the jobs that it was made from."""
    return pickle.loads(pickle.dumps(with_table(jobset)))


def assert_text_is_pydantics(jobset):
    unhashed = {"weight", "tags", "modes"}  # These jobs have none of the last two.
    expected = jobset.model_dump_json(exclude_none=True, exclude={"jobs": {"__all__": unhashed}})
    assert b"".join(compact_json(jobset)).decode() == expected


@given(small_jobsets())
def test_a_table_gives_back_its_jobs_as_objects_rows_and_bytes(jobset):
    table, codec = as_columns_alone(jobset).jobs, Codec(jobset)
    assert [each.model_dump_json() for each in table] == [
        each.model_dump_json() for each in jobset.jobs
    ]
    rows = rows_of(table)
    for row, whole in zip(rows, jobset.jobs, strict=True):
        assert all(getattr(row, name) == getattr(whole, name) for name in row._fields[:-2])
        assert row.windows == [tuple(vars(each).values()) for each in whole.windows]
        assert all(times_on(row, s.id) == times_on(whole, s.id) for s in jobset.servers)
    assert codec.pack(table) == codec.pack(jobset.jobs)
    for some in (slice(1), slice(None, None, -2)):
        assert codec.pack(rows[some]) == codec.pack(jobset.jobs[some])


@given(small_jobsets())
def test_a_table_is_solved_checked_and_executed_as_its_jobs_are(jobset):
    table = as_columns_alone(jobset)
    result = solve(jobset, "lbs")
    assert solve(table, "lbs").schedule == result.schedule
    clashing = result.schedule * 2
    assert check(table, clashing) == check(jobset, clashing)
    ran = [execute(each, result, processing_cv=0.3).operations for each in (table, jobset)]
    assert ran[0] == ran[1]


@given(small_jobsets())
def test_the_text_is_the_same_in_pieces_of_any_size(monkeypatch, jobset):
    monkeypatch.setattr(jobset_text, "JOBS_AT_ONCE", 3)
    assert_text_is_pydantics(jobset)


@given(names, st.none() | st.text(st.characters(codec="utf-8")), amounts, amounts)
def test_the_text_spells_any_name_and_number_as_pydantic_does(name, app, size, ms):
    windows = [{"ap": "near", "ring": 2, "start": -(2**53), "end": 2**53}]
    times = {"cpu": {}, "gpu": {4: ms, 1: size}}
    odd = job(name, app=app, device=name, input_mb=size, windows=windows, processing_ms=times)
    assert_text_is_pydantics(street(odd, job(name + ",", weight=2, local_ms=ms)))


@given(st.lists(amounts | st.integers(0, 10**9).map(lambda n: (n + 0.5) / 1e6)))
def test_columns_are_rounded_as_python_rounds(values):
    assert rounded(np.array(values)).tolist() == [round(value, 6) for value in values]


def test_a_trial_of_built_in_algorithms_makes_no_job(tmp_path, monkeypatch):
    monkeypatch.setattr(job_table, "_maker", lambda _: pytest.fail("a Job was made"))
    settings = "workload.jobs=30", "jobsets=1", "execution=noisy", "execution.draws=2"
    settings += "params.priced.training=0", "params.adaptive.training=0"
    sweep = swept_here(tmp_path, *settings, "algorithms=[lhjs,lbs,priced,adaptive]")
    assert sweep.table("results")["status"].to_pylist() == ["ok"] * 4


def test_users_get_a_tuple_of_jobs_whose_changes_count():
    jobset = generate("workload.jobs=5")
    assert type(jobset.jobs) is tuple
    first, *others = solve(jobset, "lbs").schedule
    next(each for each in jobset.jobs if each.id == first.job).processing_ms.clear()
    assert {each.job for each in solve(jobset, "lbs").schedule} == {each.job for each in others}


def test_a_users_algorithm_is_handed_real_jobs():
    class Looking(type(create("lbs"))):
        def release(self, now, jobs):
            self.details["kinds"] = type(jobs), type(jobs[0])
            return super().release(now, jobs)

    result = solve(as_columns_alone(street(job("a"))), Looking)
    assert result.details["kinds"] == (tuple, Job)
    assert len(result.schedule) == 1
