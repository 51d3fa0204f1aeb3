"""An observation describes one request, and each action's candidate, to a policy."""

import math

import numpy as np

from emjs_core.algorithms.earliest import list_candidates, price_of
from emjs_core.algorithms.online.admission import look_ahead, take_off
from emjs_core.algorithms.online.forecast import Forecast, update_prices
from emjs_core.algorithms.online.outlook import Outlook
from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.model.arrays import INSTANCE, NEVER, Floats, Ints, Mec, Problem, Records
from emjs_core.model.load import positive_sum
from emjs_core.model.unpack import unpack

JOB_FEATURES = ("value", "lifetime", "local_time", "input_mb", "rate", "load")
CANDIDATE_FEATURES = (
    *("fits", "saving", "upload_time", "wait", "processing_time", "slack"),
    *("share", "load", "price", "pace", "spread"),
)
LARGEST = 10.0
"""Every feature is cut to lie from 0 to this."""


@kernel
def observe(
    mec: Mec,
    outlook: Outlook,
    load: Floats,
    sums: Floats,
    forecast: Forecast,
    actions: Ints,
    candidates: Records,
    packed: bytes,
    news: bytes,
    now: int,
    end: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the packed job's observation and mask, and put each action's instance in `candidates`.

    Each row of `actions` has an action's server and units, in order, after one for running locally.
    """
    problem = unpack(mec, packed)
    job = problem.jobs[0]
    look_ahead(mec, outlook, load, forecast, news, now, end)
    update_prices(problem, forecast, 0, now, job.deadline, sums, load)
    _at_recent_paces(problem, outlook.paces)
    found = np.empty(len(problem.options), INSTANCE)
    count = list_candidates(problem, 0, load, found)

    seen = forecast.seen[0]
    usual_mj = max(seen.local_mj / seen.jobs, 1e-12)
    usual_slots = seen.slots / seen.jobs
    lifetime = job.deadline + 1 - now
    values = np.zeros(len(JOB_FEATURES) + (len(actions) - 1) * len(CANDIDATE_FEATURES), np.float32)
    mask = np.zeros(len(actions), np.bool_)
    mask[0] = True
    server = -1
    booked = total_booked = servers = 0.0
    for instance in found[:count]:
        if instance.server != server:
            server = instance.server
            booked = (
                positive_sum(load, server, now, job.deadline + 1) / lifetime / mec.capacity[server]
            )
            total_booked += booked
            servers += 1
        action = _action_of(actions, server, instance.units)
        candidates[action] = instance
        mask[action] = True
        row = values[len(JOB_FEATURES) + (action - 1) * len(CANDIDATE_FEATURES) :]
        row[0] = 1.0
        row[1] = instance.saving_mj / usual_mj
        row[2] = (instance.upload_end - now) / lifetime
        row[3] = (instance.process_start - instance.upload_end) / lifetime
        row[4] = (instance.process_end - instance.process_start) / lifetime
        row[5] = (job.deadline + 1 - instance.download_end) / lifetime
        row[6] = instance.units / mec.capacity[server]
        row[7] = booked
        row[8] = price_of(instance, sums) / usual_mj
        row[9] = outlook.paces[server].current
        row[10] = outlook.paces[server].spread
    values[0] = job.local_mj / usual_mj
    values[1] = lifetime / usual_slots
    values[3] = job.input_mb
    values[4] = math.log1p(seen.jobs * usual_slots / (now + usual_slots)) / 5
    values[5] = total_booked / servers if servers else 1.0
    for at in range(len(values)):
        values[at] = min(max(values[at], 0.0), LARGEST)
    return values, mask


@kernel
def commit(
    mec: Mec, outlook: Outlook, candidates: Records, packed: bytes, action: int, now: int
) -> None:
    """Make the candidate of an action the outlook's next flight."""
    problem = unpack(mec, packed)
    take_off(problem, problem.options, candidates[action], outlook, now)


@inline_kernel
def _at_recent_paces(problem: Problem, paces: Records) -> None:
    for host in problem.hosts:
        pace = paces[host.machine]
        for option in problem.options[host.first_option : host.end_option]:
            slots = max(1, int(min(option.slots * pace.current + 0.5, NEVER)))
            option.slots = NEVER if pace.down else slots


@inline_kernel
def _action_of(actions: Ints, server: int, units: int) -> int:
    low = 0
    high = len(actions) - 1
    while low < high:
        middle = (low + high) // 2
        if (actions[middle, 0], actions[middle, 1]) < (server, units):
            low = middle + 1
        else:
            high = middle
    return low
