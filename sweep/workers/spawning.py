"""A sandbox's process. This imports little, so that it can precede the worker's imports."""

import os

from sweep.processes import SINGLE_THREADED, Child, HeadStart, launch_connected
from sweep.workers.scratch import Scratch

USERS_HOME = "EMJS_USERS_HOME"


def _launch_child() -> tuple[Child, Scratch]:
    """Return a process that runs trials, and its temporary folder."""
    scratch = Scratch()
    variables = SINGLE_THREADED | {"TMPDIR": str(scratch.path)}
    if USERS_HOME in os.environ:
        variables["HOME"] = os.environ[USERS_HOME]
    child = launch_connected(
        "sweep.workers.child", str(os.getpid()), variables=variables, start_new_session=True
    )
    return child, scratch


children = HeadStart(_launch_child)
