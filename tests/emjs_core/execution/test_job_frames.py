import pandas as pd

import sweep
from emjs_core.execution.job_frames import OF_REQUEST, OF_SERVICE, JobFrames
from emjs_core.execution.service import all_local
from emjs_core.execution.traffic import traffic_of


def frames_with(tags, **traffic):
    jobset = sweep.generate("workload.jobs=3")
    jobs = [
        job.model_copy(update={"tags": own}) for job, own in zip(jobset.jobs, tags, strict=True)
    ]
    jobset = jobset.model_copy(update={"jobs": tuple(jobs)})
    traffic = traffic_of(jobset, **traffic)._replace(detailed=True)
    frames = JobFrames(traffic)
    return lambda: frames.of_draw(all_local(traffic, 1), 0)


def test_tags_are_columns_and_overwrite_none():
    frame = frames_with([{"tier": 1, "served": "a"}, {"tags.served": 5, "tier": 2}, {}])()
    assert list(frame)[:12] == [*OF_REQUEST, *OF_SERVICE]
    assert list(frame["served"]) == [False] * 3
    assert list(frame["tier"].dropna()) == [1, 2]
    assert list(frame["tags.served"].dropna()) == [5]
    assert list(frame["tags.tags.served"].dropna()) == ["a"]


def test_an_arrival_with_no_device_has_a_row():
    frame = frames_with([{}] * 3, no_device={"lost": 2})()
    assert frame.iloc[3:].dropna(axis=1).to_dict("records") == 2 * [
        {"app": "lost", "served": False, "on_time": False, "cause": "no_device", "saving_mj": 0}
    ]


def test_changing_a_frame_changes_no_other():
    new_frame = frames_with([{"tier": 1}] * 3)
    before = new_frame().copy()
    changed = new_frame()
    changed.loc[:, ["release", "tier"]] = 0
    pd.testing.assert_frame_equal(new_frame(), before)


def test_without_modes_a_tag_named_mode_keeps_its_column():
    assert list(frames_with([{"mode": "night"}] * 3)()["mode"]) == ["night"] * 3
