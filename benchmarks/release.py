"""The released commit is unpacked so that it can run side by side with this tree."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

COMMIT = "0f4e810"
ROOT = Path(__file__).resolve().parents[1]


class Tree(NamedTuple):
    """A tree is a copy of the source, whose `emjs` can be run from any folder."""

    folder: Path

    @property
    def command(self) -> list[str]:
        """Return the words that stand for `emjs`. `-P` keeps the current folder's code out."""
        return [sys.executable, "-P", "-m", "sweep"]

    @property
    def environment(self) -> dict[str, str]:
        """Return variables that put this copy before the installed one and let it keep bytecode."""
        return {**os.environ, "PYTHONPATH": str(self.folder), "PYTHONDONTWRITEBYTECODE": ""}

    def python(self, *arguments: str) -> str:
        """Run Python on this copy, and return what it prints."""
        command = [sys.executable, "-P", *arguments]
        return subprocess.run(
            command, env=self.environment, check=True, stdout=subprocess.PIPE, text=True
        ).stdout


CURRENT = Tree(ROOT)


@contextmanager
def release() -> Iterator[Tree]:
    """Unpack the release into a scratch folder. Its first run there compiles its kernels."""
    try:
        archive = subprocess.run(
            ["git", "archive", COMMIT], cwd=ROOT, check=True, capture_output=True
        ).stdout
    except (OSError, subprocess.CalledProcessError):
        sys.exit(
            f"this benchmark compares with commit {COMMIT}, which git cannot find in {ROOT}. "
            "Run it in a clone with its whole history (`git fetch --unshallow`)."
        )
    with tempfile.TemporaryDirectory(prefix="emjs-release-") as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Tree(Path(folder))
