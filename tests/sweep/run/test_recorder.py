import threading

import pytest

from sweep.config.grid import expand
from sweep.plan.trials import Plan
from sweep.run import recorder as recording
from sweep.run.signals import Interruption
from sweep.store.folder.folder import Folder
from sweep.store.tables.packing import pack
from sweep.store.tables.parts import part_names, read_part
from sweep.store.tables.rows import trial_rows
from sweep.store.tables.segments import SegmentWriter
from sweep.workers.batch import BatchRows

CALM = Interruption()


@pytest.fixture(scope="module")
def plan():
    return Plan(expand(["workload.jobs=60", "jobsets=3"]))


@pytest.fixture
def batches(plan, monkeypatch):
    monkeypatch.setattr(recording, "SAVE_EVERY_BYTES", 0)
    return [BatchRows(pack([trial_rows(trial)]), 1, 1.0, "", {}, []) for trial, _ in plan.trials()]


def recorder_of(path, plan, confirm_lock):
    writer = SegmentWriter(Folder(str(path)))
    return recording.Recorder(writer, confirm_lock, plan.config.limits, None)


def stored(path):
    folder = Folder(str(path))
    parts = (read_part(folder, "trials", name) for name in part_names(folder, "trials"))
    return [trial_id for part in parts for trial_id in part.rows()["trial_id"].to_pylist()]


def test_rows_that_arrive_during_a_slow_save_are_stored_once(tmp_path, plan, batches):
    store_answers = threading.Event()
    with recorder_of(tmp_path, plan, lambda: store_answers.wait(30)) as recorder:
        recorder.take(batches[0])
        recorder.keep_saving(CALM)
        recorder.take(batches[1])
        assert stored(tmp_path) == []
        store_answers.set()
        recorder.keep_saving(CALM)
        recorder.take(batches[2])
        recorder.save(CALM)
    assert stored(tmp_path) == [trial.id for trial, _ in plan.trials()]


def test_a_failed_background_save_stops_the_sweep_and_loses_no_row(tmp_path, plan, batches):
    faults = [OSError("No space left on device")]

    def confirm_lock():
        if faults:
            raise faults.pop()

    with recorder_of(tmp_path, plan, confirm_lock) as recorder:
        recorder.take(batches[0])
        recorder.keep_saving(CALM)
        recorder.take(batches[1])
        with pytest.raises(recording.SweepStoppedError, match="No space left"):
            recorder.keep_saving(CALM)
        recorder.save(CALM)
    assert len(set(stored(tmp_path))) == 2
