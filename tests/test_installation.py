import os
import shutil
import subprocess
import sys

from tests.support.jobsets import ROOT


def make_install(folder, python):
    for name in ("Makefile", "constraints.txt"):
        shutil.copy(ROOT / name, folder)
    (folder / "pyproject.toml").write_text("This cannot be installed.")
    command = ["make", "install", f"PYTHON={python}"]
    env = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)


def test_a_python_that_is_too_new_is_refused_before_anything_is_made(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.version_info = (3, 15, 0)")
    done = make_install(tmp_path, f"env PYTHONPATH={tmp_path} {sys.executable}")
    assert "is Python 3.15, but 3.11 to 3.14 is needed" in done.stderr
    assert not (tmp_path / ".venv").exists()


def test_a_new_environment_is_removed_if_it_fails_and_the_users_own_is_not(tmp_path):
    # With no pip, the installation fails at once.
    (tmp_path / "python").write_text(
        f'#!/bin/sh\ntest "$2" = venv && set -- "$@" --without-pip\nexec {sys.executable} "$@"'
    )
    (tmp_path / "python").chmod(0o755)
    assert "No module named pip" in make_install(tmp_path, "./python").stderr
    assert not (tmp_path / ".venv").exists()
    subprocess.run(["./python", "-m", "venv", ".venv"], cwd=tmp_path, check=True)
    assert make_install(tmp_path, "./python").returncode
    assert (tmp_path / ".venv/bin/python").exists()
