"""`adaptive` admits jobs as `priced` does, but into its outlook, at each server's learned pace."""

import math

import numpy as np

from emjs_core.algorithms.online.forecast import Forecast, update_prices
from emjs_core.algorithms.online.outlook import Outlook, enter_queue, predict, take_note
from emjs_core.algorithms.online.pace import are_exact, bring_up_to_date
from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.lp.pricing import best_instance
from emjs_core.lp.workspace import workspace_for
from emjs_core.model.arrays import (
    INSTANCE,
    NEVER,
    Floats,
    Mec,
    Problem,
    Records,
    forward_slots,
)
from emjs_core.model.load import occupy
from emjs_core.model.unpack import unpack

ROUNDING = 0.5
"""With no spread at all, a plan is still uncertain by so many slots."""
QUEUE = 1.0
"""Time in a queue is this many times as uncertain as a processing of the same length."""
DISCOUNT = 0.8
"""A server's price is divided by its pace to this power, since its slots do less."""


@kernel
def admit(
    mec: Mec,
    outlook: Outlook,
    load: Floats,
    sums: Floats,
    forecast: Forecast,
    packed: bytes,
    first_new: int,
    news: bytes,
    now: int,
    end: int,
    deviations: float,
) -> Records:
    """Return the instances of the packed jobs that are admitted, which become the next flights.

    Those from `first_new` on are released now. Each leaves so many standard `deviations` of slack.
    """
    problem = unpack(mec, packed)
    look_ahead(mec, outlook, load, forecast, news, now, end)
    if are_exact(outlook.paces):
        deviations = 0.0
    predicted = problem.options.copy()
    for job in problem.jobs:
        _at_learned_paces(problem, job, outlook.paces, now, deviations)
    for machine in update_prices(problem, forecast, first_new, now, end, sums, load):
        if machine >= len(mec.rate_mb_s):
            discount = outlook.paces[machine].current ** -DISCOUNT
            for slot in range(now, end + 2):
                sums[machine, slot] *= discount

    work = workspace_for(problem)
    admitted = np.zeros(len(problem.jobs), INSTANCE)
    count = 0
    for turn in range(len(problem.jobs)):
        index = (first_new + turn) % len(problem.jobs)  # The new jobs go first.
        if best_instance(problem, index, sums, load, work, admitted[count]) > 0:
            occupy(load, admitted[count], 1.0)
            take_off(problem, predicted, admitted[count], outlook, now)
            count += 1
    return admitted[:count]


@kernel
def look_ahead(
    mec: Mec, outlook: Outlook, load: Floats, forecast: Forecast, news: bytes, now: int, end: int
) -> None:
    """Learn from the news, and put in `load` what is expected from `now` to the slot `end`."""
    take_note(outlook, np.frombuffer(news, np.int32).reshape(-1, 3))
    seen = forecast.seen[0]
    elapsed = (now - seen.last_release) * seen.jobs / max(seen.slots, 1.0)
    bring_up_to_date(outlook.paces[:1], elapsed)
    bring_up_to_date(outlook.paces[len(mec.rate_mb_s) :], elapsed)
    for machine in range(len(load)):
        load[machine, now : end + 1] = 0.0
    predict(mec, outlook, now, load)


@inline_kernel
def _at_learned_paces(
    problem: Problem, job: Records, paces: Records, now: int, deviations: float
) -> None:
    """Give each of a job's options its expected duration, and a wait that its spread calls for."""
    upload = _shortest(problem.uploads[job.first_upload : job.end_upload])
    download = _shortest(problem.downloads[job.first_download : job.end_download])
    on_links = paces[0].spread ** 2 * (upload**2 + download**2) + ROUNDING**2
    longer = max(0.0, paces[0].current - 1) * (upload + download)
    room = 0.0
    for channel in problem.downloads[job.first_download : job.end_download]:
        room = max(room, channel.latest - now - upload)
    for host in problem.hosts[job.first_host : job.end_host]:
        pace = paces[host.machine]
        for option in problem.options[host.first_option : host.end_option]:
            slots = option.slots * pace.current
            # The wait binds only on a late start, which follows a long queue and shares its delays.
            queued = QUEUE * max(0.0, room - slots * (1 + deviations * pace.spread))
            spread = math.sqrt(pace.spread**2 * (slots**2 + queued**2) + on_links)
            option.slots = NEVER if pace.down else max(1, int(min(slots + 0.5, NEVER)))
            option.wait = int(min(longer + deviations * spread + 0.5, NEVER))


@inline_kernel
def _shortest(channels: Records) -> float:
    slots = NEVER
    for channel in channels:
        slots = min(slots, channel.slots)
    return float(slots)


@inline_kernel
def take_off(
    problem: Problem, predicted: Records, instance: Records, outlook: Outlook, now: int
) -> None:
    """Add an instance's flight, and give the instance the start that ranks it in its queue."""
    job = problem.jobs[instance.job]
    place = outlook.counts[0].flights
    outlook.counts[0].flights += 1
    flight = outlook.flights[place]
    flight.deadline = job.deadline
    flight.uplink = instance.uplink
    flight.downlink = instance.downlink
    flight.server = instance.server
    flight.units = instance.units
    flight.start = instance.process_start
    flight.upload_slots = instance.upload_end - instance.upload_start
    flight.download_slots = instance.download_end - instance.download_start
    upload = _channel(problem.uploads[job.first_upload :], flight.uplink, instance.upload_start)
    downloads = problem.downloads[job.first_download :]
    download = _channel(downloads, flight.downlink, instance.download_start)
    flight.upload_gate = upload.earliest
    flight.download_gate = download.earliest
    for host in problem.hosts[job.first_host : job.end_host]:
        for option in predicted[host.first_option : host.end_option]:
            if host.machine == flight.server and option.units == flight.units:
                flight.process_slots = option.slots
                flight.forward_in = forward_slots(problem.mec, upload, host, job.input_mb)
                flight.forward_out = forward_slots(problem.mec, download, host, job.output_mb)
    enter_queue(outlook, place, now)
    instance.process_start = flight.rank


@inline_kernel
def _channel(channels: Records, link: int, start: int) -> Records:
    """Return the first channel in which a transfer on `link` can start then. There is one."""
    at = 0
    while not (
        channels[at].machine == link and channels[at].earliest <= start <= channels[at].latest
    ):
        at += 1
    return channels[at]
