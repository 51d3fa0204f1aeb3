"""Jobs are admitted as `priced` does it, but into the predicted load and at the learned paces."""

import math

import numpy as np

from emjs_core.algorithms.online.adaptive.active_jobs import add_active_job
from emjs_core.algorithms.online.adaptive.pace import LINKS, are_exact, rounded, slots_at_pace
from emjs_core.algorithms.online.adaptive.predicted_load import PredictedLoad, update_prediction
from emjs_core.algorithms.online.forecast import Forecast, update_prices
from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.lp.pricing import best_instance
from emjs_core.lp.workspace import workspace_for
from emjs_core.model.arrays import INSTANCE, NEVER, Floats, Mec, Problem, Records
from emjs_core.model.load import occupy
from emjs_core.model.unpack import unpack

ROUNDING_SLOTS = 0.5
"""Durations are rounded to whole slots, which adds this standard deviation to any job's delay."""
SLOW_SERVER_DISCOUNT = 0.8
"""A server's price is divided by its pace to this power, since a slow server's slots do less."""


@kernel
def admit(
    mec: Mec,
    prediction: PredictedLoad,
    price_sums: Floats,
    forecast: Forecast,
    packed_jobs: bytes,
    first_new: int,
    packed_events: bytes,
    now: int,
    last_deadline: int,
    slack_deviations: float,
) -> Records:
    """Return an instance for each job that is worth its price, and make those jobs active.

    An instance is one placement of a job: its machines, its allocation and its three starts.

    The jobs from `first_new` on are released now, and those before it are being tried again. Each
    is given `slack_deviations` standard deviations of slack, or none while predictions are exact.
    """
    problem = unpack(mec, packed_jobs)
    load, active, paces = prediction
    update_prediction(mec, prediction, forecast, packed_events, now, last_deadline)

    if are_exact(paces):
        slack_deviations = 0.0
    unscaled_options = problem.options.copy()
    for job in problem.jobs:
        _apply_paces_and_slack(problem, job, paces, now, slack_deviations)

    priced_machines = update_prices(
        problem, forecast, first_new, now, last_deadline, price_sums, load
    )
    first_server = len(mec.rate_mb_s)  # The links come first, and each has a row of rates.
    for machine in priced_machines:
        if machine >= first_server:
            discount = paces[machine].current ** -SLOW_SERVER_DISCOUNT
            for slot in range(now, last_deadline + 2):
                price_sums[machine, slot] *= discount

    work = workspace_for(problem)
    admitted = np.zeros(len(problem.jobs), INSTANCE)
    count = 0
    for turn in range(len(problem.jobs)):
        index = (first_new + turn) % len(problem.jobs)  # The new jobs go first.
        instance = admitted[count]  # `best_instance` fills it in, and raising `count` keeps it.
        saving_less_price = best_instance(problem, index, price_sums, load, work, instance)
        if saving_less_price > 0:
            occupy(load, instance, 1.0)
            add_active_job(active, problem, unscaled_options, instance, now)
            count += 1
    return admitted[:count]


@inline_kernel
def _apply_paces_and_slack(
    problem: Problem, job: Records, paces: Records, now: int, deviations: float
) -> None:
    """Give each of a job's options its expected duration, and slack before its download.

    An option is one allocation on one server. Its slack covers the expected delay of the two
    transfers, and `deviations` standard deviations of the job's whole delay. That is the sum of
    independent parts: the transfers, the wait in the server's queue, and the processing.
    """
    downloads = problem.downloads[job.first_download : job.end_download]
    upload_slots = _fewest_slots(problem.uploads[job.first_upload : job.end_upload])
    download_slots = _fewest_slots(downloads)
    links = paces[LINKS]
    link_delay = max(0.0, links.current - 1) * (upload_slots + download_slots)
    link_variance = links.spread**2 * (upload_slots**2 + download_slots**2) + ROUNDING_SLOTS**2
    most_slots_at_server = 0.0  # From the upload's earliest end to the download's latest start.
    for channel in downloads:
        most_slots_at_server = max(most_slots_at_server, channel.latest - now - upload_slots)

    for host in problem.hosts[job.first_host : job.end_host]:
        pace = paces[host.machine]
        for option in problem.options[host.first_option : host.end_option]:
            slots = option.slots * pace.current
            # Slack matters only to a job that starts as late as it can. So assume the longest
            # queue that it could wait in, which is as uncertain as a processing of that length.
            queue_slots = max(0.0, most_slots_at_server - slots * (1 + deviations * pace.spread))
            deviation = math.sqrt(pace.spread**2 * (slots**2 + queue_slots**2) + link_variance)
            option.slots = slots_at_pace(option.slots, pace)
            option.wait = rounded(min(link_delay + deviations * deviation, NEVER))


@inline_kernel
def _fewest_slots(channels: Records) -> float:
    """Return the duration of a transfer on the fastest of its channels.

    A channel is one way to make a transfer: a link, a duration and a range of allowed starts.
    """
    slots = NEVER
    for channel in channels:
        slots = min(slots, channel.slots)
    return float(slots)
