from sweep import open_sweep
from sweep.tracking.tracker import Tracker, settings_of
from tests.support.command import emjs_here
from tests.support.sweeps import copied_project
from tests.support.tracking import runs_in


def test_only_computing_moves_the_end_time(finished, tmp_path, capsys):
    def end_time():
        _, [parent], _ = runs_in(f"sqlite:///{tmp_path}/results/mlflow.db")
        return parent.info.end_time

    copied_project(finished, tmp_path)
    ended = end_time()
    assert emjs_here("track", tmp_path / "out", capsys=capsys)[0] == 0
    assert end_time() == ended
    sweep = open_sweep(tmp_path / "out")
    with Tracker(sweep.folder, settings_of(sweep)) as tracker:
        tracker.follow()
        assert tracker.finish("FINISHED")
    assert end_time() > ended
