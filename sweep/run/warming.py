"""Compiles a plan's kernels in processes of their own, while Ray and MLflow start.

With an empty cache this saves the default sweep about a fifth of its time.
"""

import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from emjs_core.algorithms import registry, warm_up
from sweep.plan.trials import Plan
from sweep.processes import SINGLE_THREADED, launch

WORKERS_NICENESS = 15


@contextmanager
def warming(plan: Plan) -> Iterator[None]:
    """Compile during the block. The bound's kernels take longest, so the others give way."""
    with ExitStack() as stack:
        for names in cold_groups(plan):
            with suppress(OSError):  # Workers compile whatever is missing.
                process = launch(
                    warm_up.__name__,
                    *names,
                    variables=SINGLE_THREADED,
                    silent=True,
                    stdin=subprocess.PIPE,  # It ends when this closes, and so with the driver.
                    process_group=0,
                )
                stack.enter_context(process)
                stack.callback(process.kill)
                if warm_up.BOUND not in names:
                    niceness = os.nice(0) + WORKERS_NICENESS
                    os.setpriority(os.PRIO_PROCESS, process.pid, niceness)
        yield


def cold_groups(plan: Plan) -> list[list[str]]:
    """Return what each process should compile: nothing, unless a private Ray runs the trials."""
    cluster = plan.config.cluster
    if not cluster.enabled or cluster.address not in (None, "local"):
        return []
    sources = {each.source for each in plan.variants if each.source.is_built_in}
    # Offline algorithms come last, since most of them wait for the bound's kernels.
    ordered = sorted(sources, key=lambda source: (not registry.is_online(source), source.name))
    groups = [[source.name for source in ordered]]
    if plan.config.lp.bound:
        groups.insert(0, [warm_up.BOUND])
    cold = [list(filter(warm_up.is_cold, names)) for names in groups]
    return list(filter(None, cold))
