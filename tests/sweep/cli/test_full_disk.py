import errno
import itertools
import os
import subprocess
from contextlib import contextmanager

import pytest

from sweep import open_sweep
from tests.support.command import EMJS, QUICK, assert_same_tables, emjs_here
from tests.support.sweeps import contents

SEARCH = ["algorithms=[lbs]", "workload.jobs=10,12", "tracking=none"]
FIX = "No space left on device. Make room there, then run the same command again."


@contextmanager
def full_after(files):
    """Let the disk be full once that many files are written."""
    written = itertools.count()

    def sync(_):
        if next(written) >= files:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        yield


@pytest.mark.parametrize(
    "arguments",
    [
        ["optimize", *SEARCH, "--maximize", "ratio", "output=new"],
        ["run", *QUICK, "output=new"],
        ["generate", "workload.jobs=3", "-o", "new"],
    ],
)
def test_a_full_disk_is_named_with_the_file_and_the_fix(tmp_path, monkeypatch, capsys, arguments):
    monkeypatch.chdir(tmp_path)
    with full_after(0):
        status, _, error = emjs_here(*arguments, capsys=capsys)
    assert status == 1
    assert f"cannot write {tmp_path}/new" in error
    assert FIX in error


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")
def test_so_is_a_full_disk_behind_the_standard_output():
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*EMJS, "--version"], stdout=full, stderr=subprocess.PIPE, text=True, env=buffered
        )
    assert done.returncode == 1
    assert done.stderr.endswith(f"{FIX}\n")


@pytest.mark.parametrize("files", [0, 2, 6])
def test_a_cut_merge_can_be_repeated(finished, tmp_path, capsys, files):
    merge = ["merge", finished / "out", "-o", tmp_path]
    (tmp_path / ".thesis.1.draft").write_text("mine")
    with full_after(files):
        cut = emjs_here(*merge, capsys=capsys)
    assert emjs_here(*merge, capsys=capsys)[0] == 0
    assert cut[0] == 1
    assert FIX in cut[2]
    assert_same_tables(open_sweep(tmp_path), open_sweep(finished / "out"))
    assert {path.name for path in tmp_path.glob(".*")} == {".lock", ".thesis.1.draft"}


@pytest.mark.parametrize(("cut", "name"), [(True, "notes.txt"), (False, "part-00000.parquet")])
def test_a_merge_deletes_no_file_of_somebody_else(finished, tmp_path, capsys, cut, name):
    merge = ["merge", finished / "out", "-o", tmp_path]
    if cut:
        with full_after(4):
            emjs_here(*merge, capsys=capsys)
    (tmp_path / "trials").mkdir(exist_ok=True)
    (tmp_path / "trials" / name).write_text("mine")
    status, _, error = emjs_here(*merge, capsys=capsys)
    assert status == 2
    assert "Choose another output" in error
    assert contents(tmp_path)[tmp_path / "trials" / name] == b"mine"
