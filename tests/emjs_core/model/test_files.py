import json

import pytest
from hypothesis import given

from emjs_core import InputError, load_jobset, load_schedule, solve
from tests.support.jobsets import job, small_jobsets, street_document

WINDOW = {"ap": "near", "ring": 1, "start": 1, "end": 5}


@given(small_jobsets())
def test_jobsets_and_schedules_come_back_as_saved(tmp_path, jobset):
    jobset.save(tmp_path / "jobset.json")
    assert load_jobset(tmp_path / "jobset.json") == jobset
    result = solve(jobset, "lbs")
    result.save(tmp_path / "schedule.json")
    assert load_schedule(tmp_path / "schedule.json") == result.schedule


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_is_read(tmp_path, encoding):
    text = json.dumps(street_document(job("é")), ensure_ascii=False)
    (tmp_path / "j.json").write_text(text, encoding)
    assert load_jobset(tmp_path / "j.json").jobs[0].id == "é"


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (street_document(job("a", dedline=3)), r"jobs\[0\] \(id 'a'\).*Did you mean 'deadline'"),
        (street_document(job("a", input_mb=-1)), r"jobs\[0\].*input_mb: .*greater than or equal"),
        (street_document(job("a", local_ms=float("nan"))), "local_ms: .*finite"),
        (street_document(job("a", release=True)), "release: should be a whole number"),
        (street_document(job("a", release=20)), "before the release"),
        (street_document(job("a", deadline=10**9)), "deadline: .*1000000"),
        (street_document(job("a"), job("a")), r"jobs\[0\] and jobs\[1\] share the id 'a'"),
        (street_document(job("a", windows=[WINDOW | {"ap": "neer"}])), "Did you mean 'near'"),
        (street_document(job("a", windows=[WINDOW | {"ring": 3}])), "no ring 3"),
        (street_document(job("a", windows=[WINDOW | {"strt": 3}])), "Did you mean 'start'"),
        (street_document(job("a", processing_ms={"gpuu": {}})), "Did you mean 'gpu'"),
        (street_document(job("a", processing_ms={"gpu": {3: 1}})), "3 units are not on offer"),
        (street_document() | {"version": 4}, "Upgrade"),
        (street_document() | {"format": "emjs-schedule"}, "should be 'emjs-jobset'"),
        (street_document() | {"links": [{"a": "x", "b": "far", "rate_mb_s": 1}]}, r"links\[0\].a"),
        ('{"format": ', "line 1, column 12"),
        ('{"id": "a", "x": 1, "x": 2}', "'x' stands twice"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_a_malformed_jobset_is_refused_with_its_place(tmp_path, document, message):
    path = tmp_path / "bad.json"
    path.write_text(document if isinstance(document, str) else json.dumps(document))
    with pytest.raises(InputError, match=f"bad.json.*{message}"):
        load_jobset(path)
