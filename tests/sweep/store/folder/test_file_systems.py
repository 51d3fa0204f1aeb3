import errno
import fcntl

import pytest

from emjs_core import InputError
from sweep import generate, open_sweep
from sweep.store.folder import lock
from sweep.store.folder.folder import Folder
from tests.support.command import emjs_without_ray

SWEEP = ["run", "workload.jobs=5", "jobsets=1", "lp.bound=false", "tracking=none"]
IDLE = """
import helpers.nothing
from emjs_core import OfflineAlgorithm

class Idle(OfflineAlgorithm):
    def solve(self, context):
        return []
"""
APPLE_DOUBLE = b"\x00\x05\x16\x07\x00\x02\x00\x00Mac OS X\xff\xfe"


def test_what_file_managers_leave_behind_is_ignored(tmp_path):
    (tmp_path / "idle.py").write_text(IDLE)
    (tmp_path / "helpers").mkdir()
    (tmp_path / "helpers/nothing.py").touch()
    emjs_without_ray(*SWEEP, "algorithms=[idle.py]", "output=out", cwd=tmp_path)
    for path in list(tmp_path.rglob("*")):
        for name in (".DS_Store", "Thumbs.db", f"._{path.name}"):
            path.with_name(name).write_bytes(APPLE_DOUBLE)
    emjs_without_ray("merge", "out", "out", "-o", "merged", cwd=tmp_path)
    assert len(open_sweep(tmp_path / "merged").table("results")) == 1
    again = emjs_without_ray(*SWEEP, "algorithms=[idle.py]", "output=out", cwd=tmp_path)
    assert "1 done, 0 to run" in again.stderr


def test_they_are_ignored_in_a_config_folder_too(tmp_path):
    (tmp_path / "workload").mkdir()
    (tmp_path / "workload/mine.yaml").write_text("defaults: [default, _self_]\njobs: 7")
    (tmp_path / "workload/._mine.yaml").write_bytes(APPLE_DOUBLE)
    assert len(generate("workload=mine", config_dir=tmp_path).jobs) == 7


def test_without_flock_a_lease_guards_the_folder(tmp_path, monkeypatch):
    def no_flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", no_flock)
    monkeypatch.setattr(lock, "HEARTBEAT_S", 0.05)
    emjs_without_ray(*SWEEP, "algorithms=[lbs]", "output=out", cwd=tmp_path)
    folder = Folder(str(tmp_path / "out"))
    assert not lock.is_locked(folder)
    with lock.locked(folder):
        assert lock.is_locked(folder)
        with pytest.raises(InputError, match="in use by another driver"), lock.locked(folder):
            pass
