"""A plan is played on many draws, and what became of each job in each is recorded."""

from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.compiled.lanes import WIDTH
from emjs_core.execution.service import LOST_LINK, SERVED, TOO_LATE, Service
from emjs_core.execution.timings import Timings
from emjs_core.execution.vectorized.playback import Playback, play
from emjs_core.model.arrays import DOWNLOAD, PROCESSING, Floats, Records


@leaf_kernel
def record(
    actual: Timings,
    operations: Records,
    factors: Floats,
    state: Playback,
    after_traffic: float,
    service: Service,
    energy_mj: Floats,
) -> None:
    """Play each block of `factors`, and enter the offloaded jobs in a service of none.

    Servers' use counts until the slot `after_traffic`. `state` is left with the first block.
    """
    first_server = len(actual.mec.rate_mb_s)
    for block in range(len(factors) - 1, -1, -1):
        play(actual, operations, factors[block], state)
        for lane in range(min(WIDTH, len(energy_mj) - WIDTH * block)):
            draw = WIDTH * block + lane
            for place in range(len(operations)):
                queued = operations[place]
                if queued.kind == PROCESSING:
                    slots = min(state.ends[place, lane], after_traffic) - state.starts[place, lane]
                    used = queued.units * max(0.0, slots)
                    service.unit_slots[draw, queued.machine - first_server] += used
                elif queued.kind == DOWNLOAD:
                    energy_mj[draw] += _enter(actual, queued.job, state, lane, service, draw)


@inline_kernel
def _enter(
    actual: Timings, index: int, state: Playback, lane: int, service: Service, draw: int
) -> float:
    """Enter one job's fate and latency, and return what it saves."""
    job = actual.jobs[index]
    end = int(state.ready[index, lane])
    if state.stopped[index, lane]:
        service.fates[draw, index] = LOST_LINK if end <= job.deadline else TOO_LATE
        service.latency[draw, index] += end - job.release
        return -state.radio_mj[index, lane]
    service.fates[draw, index] = SERVED
    service.latency[draw, index] = end - job.release
    return job.local_ms * job.local_w - state.radio_mj[index, lane]
