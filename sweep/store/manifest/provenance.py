"""What computed a sweep: the code's commit and the versions of its libraries."""

import json
import os
import platform
import subprocess
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

PACKAGES = (
    "emjs-sweep",
    "numpy",
    "scipy",
    "numba",
    "highspy",
    "ortools",
    "ray",
    "pyarrow",
    "mlflow",
)
SUBMITTED_GIT_STATE = "EMJS_SUBMITTED_GIT_STATE"
"""A Ray job runs a copy of the code, outside any checkout. This variable says where it is from."""


def provenance() -> dict[str, Any]:
    """Return the time, the code's git state and the versions of what computes the numbers."""
    versions = {"python": platform.python_version()}
    for package in PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "unknown"
    started = datetime.now(UTC).isoformat(timespec="seconds")
    return {"started": started, "git": git_state(), "packages": versions}


def git_state() -> dict[str, Any]:
    """Return the state of the checkout that this code runs from, or else of the user's project.

    `working_folder` has the state of the folder in which the user ran the command.
    """
    if submitted := os.environ.get(SUBMITTED_GIT_STATE):
        return dict(json.loads(submitted))
    source = Path(__file__).parents[3]
    users = _state_of(Path.cwd())
    ours = _state_of(source) if (source / ".git").exists() else users
    return ours | {"working_folder": users}


def _state_of(checkout: Path) -> dict[str, Any]:
    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(checkout), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    try:
        return {"commit": git("rev-parse", "HEAD"), "dirty": bool(git("status", "--porcelain"))}
    except (OSError, subprocess.CalledProcessError):
        return {"commit": None, "dirty": None}
