"""An observation describes one request, and each action's candidate, to a policy."""

import math

import numpy as np

from emjs_core.algorithms.earliest import list_candidates, price_of
from emjs_core.algorithms.online.adaptive.active_jobs import ActiveJobs, add_active_job
from emjs_core.algorithms.online.adaptive.pace import slots_at_pace
from emjs_core.algorithms.online.adaptive.predicted_load import PredictedLoad, update_prediction
from emjs_core.algorithms.online.forecast import Forecast, update_prices
from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.model.arrays import INSTANCE, Floats, Ints, Mec, Problem, Records
from emjs_core.model.load import positive_sum
from emjs_core.model.unpack import unpack

JOB_FEATURES = ("value", "lifetime", "local_time", "input_mb", "rate", "load")
CANDIDATE_FEATURES = (
    *("fits", "saving", "upload_time", "wait", "processing_time", "slack"),
    *("share", "load", "price", "pace", "spread"),
)
VALUE, LIFETIME, LOCAL_TIME, INPUT_MB, RATE, MEAN_LOAD = range(len(JOB_FEATURES))
FITS, SAVING, UPLOAD_TIME, WAIT, PROCESSING_TIME, SLACK, SHARE, LOAD, PRICE, PACE, SPREAD = range(
    len(CANDIDATE_FEATURES)
)
RATE_SCALE = 5
"""The rate is shown as the logarithm of the arrivals in a mean lifetime, divided by this."""
LARGEST = 10.0
"""Every feature is cut to lie from 0 to this."""


@kernel
def observe(
    mec: Mec,
    prediction: PredictedLoad,
    sums: Floats,
    forecast: Forecast,
    actions: Ints,
    candidates: Records,
    packed: bytes,
    packed_events: bytes,
    now: int,
    last_deadline: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the packed job's observation and mask, and put each action's instance in `candidates`.

    Each row of `actions` has an action's mode, server and units, in order, after one for running
    locally.
    The caller fills in `LOCAL_TIME`, which a packed job does not hold.
    """
    problem = unpack(mec, packed)
    # A record does not keep its array alive, so its fields are read before `problem` is freed.
    job = problem.jobs[0]
    deadline, local_mj, input_mb = job.deadline, job.local_mj, job.input_mb
    load, _, paces = prediction
    update_prediction(mec, prediction, forecast, packed_events, now, last_deadline)
    update_prices(problem, forecast, 0, now, deadline, sums, load)
    _at_recent_paces(problem, paces)
    found = np.empty(len(problem.options), INSTANCE)
    count = list_candidates(problem, 0, load, found)

    seen = forecast.seen[0]
    usual_mj = max(seen.local_mj / seen.jobs, 1e-12)
    usual_slots = seen.slots / seen.jobs
    lifetime = deadline + 1 - now
    values = np.zeros(len(JOB_FEATURES) + (len(actions) - 1) * len(CANDIDATE_FEATURES), np.float32)
    mask = np.zeros(len(actions), np.bool_)
    mask[0] = True
    server = -1
    booked = total_booked = servers = 0.0
    for instance in found[:count]:
        if instance.server != server:
            server = instance.server
            booked = positive_sum(load, server, now, deadline + 1) / lifetime / mec.capacity[server]
            total_booked += booked
            servers += 1
        action = _action_of(actions, instance.mode, server, instance.units)
        candidates[action] = instance
        mask[action] = True
        row = values[len(JOB_FEATURES) + (action - 1) * len(CANDIDATE_FEATURES) :]
        row[FITS] = 1.0
        row[SAVING] = instance.saving_mj / usual_mj
        row[UPLOAD_TIME] = (instance.upload_end - now) / lifetime
        row[WAIT] = (instance.process_start - instance.upload_end) / lifetime
        row[PROCESSING_TIME] = (instance.process_end - instance.process_start) / lifetime
        row[SLACK] = (deadline + 1 - instance.download_end) / lifetime
        row[SHARE] = instance.units / mec.capacity[server]
        row[LOAD] = booked
        row[PRICE] = price_of(instance, sums) / usual_mj
        row[PACE] = paces[server].current
        row[SPREAD] = paces[server].spread
    values[VALUE] = local_mj / usual_mj
    values[LIFETIME] = lifetime / usual_slots
    values[INPUT_MB] = input_mb
    values[RATE] = math.log1p(seen.jobs * usual_slots / (now + usual_slots)) / RATE_SCALE
    values[MEAN_LOAD] = total_booked / servers if servers else 1.0
    for at in range(len(values)):
        values[at] = min(max(values[at], 0.0), LARGEST)
    return values, mask


@kernel
def commit(
    mec: Mec, active: ActiveJobs, candidates: Records, packed: bytes, action: int, now: int
) -> None:
    """Make the packed job active, with the candidate of an action as its assignment."""
    problem = unpack(mec, packed)
    add_active_job(active, problem, problem.options, candidates[action], now)


@inline_kernel
def _at_recent_paces(problem: Problem, paces: Records) -> None:
    for host in problem.hosts:
        pace = paces[host.machine]
        for option in problem.options[host.first_option : host.end_option]:
            option.slots = slots_at_pace(option.slots, pace)


@inline_kernel
def _action_of(actions: Ints, mode: int, server: int, units: int) -> int:
    low = 0
    high = len(actions) - 1
    while low < high:
        middle = (low + high) // 2
        if (actions[middle, 0], actions[middle, 1], actions[middle, 2]) < (mode, server, units):
            low = middle + 1
        else:
            high = middle
    return low
