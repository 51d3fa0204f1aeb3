import os
import subprocess
import sys
import tempfile

from sweep.workers.scratch import Scratch


def test_the_folder_of_a_killed_worker_is_removed_and_a_live_ones_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    live = Scratch()
    code = "import os; from sweep.workers.scratch import Scratch\n"
    code += "(Scratch().path / 'data').touch(); os.kill(os.getpid(), 9)"
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"TMPDIR": str(tmp_path)})
    assert len(list(tmp_path.glob("*/data"))) == 1
    Scratch().remove()
    assert list(tmp_path.iterdir()) == [live.path]
    live.remove()
