"""Work that is no trial, such as learning prices, goes to Ray as plain calls."""

import pickle
import sys
from collections.abc import Callable, Sequence
from typing import Any

from emjs_core.support.errors import InputError
from sweep.console.messages import first_line


def as_task(function: Callable[..., Any]) -> Any:
    """Return a function as a Ray task. It takes one core, and runs again if its worker is lost."""
    import ray

    return ray.remote(num_cpus=1, max_retries=3)(function)


def call_each(
    function: Callable[..., Any], calls: Sequence[tuple[Any, ...]], what: str
) -> list[Any]:
    """Return the calls' results, from Ray if it is running. `what` names the calls in an error."""
    ray = sys.modules.get("ray")
    if not (ray and ray.is_initialized()):
        return [function(*arguments) for arguments in calls]
    task = as_task(_unpickled)
    pending = [task.remote(pickle.dumps((function, arguments))) for arguments in calls]
    try:
        return [pickle.loads(result) for result in ray.get(pending)]
    except ray.exceptions.RayError as error:
        raise InputError(f"one of {what} failed: {first_line(error)}") from None


def _unpickled(call: bytes) -> bytes:
    """Run a call that travels as bytes, since Ray's own arrays are read-only, unlike kernels'."""
    function, arguments = pickle.loads(call)
    return pickle.dumps(function(*arguments))
