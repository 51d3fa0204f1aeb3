"""An outlook follows the offloaded jobs through their events, and predicts the rest of each."""

from typing import NamedTuple

import numpy as np

from emjs_core.algorithms.online.pace import SURPRISE, observe_duration, unknown_paces
from emjs_core.compiled.jit import inline_kernel, leaf_kernel
from emjs_core.model.arrays import NEVER, Floats, Ints, Mec, Records, record_type
from emjs_core.model.load import add_to_slots, earliest_fit

TO_UPLOAD, UPLOADING, TO_PROCESS, PROCESSING, TO_DOWNLOAD, DOWNLOADING, OVER = range(7)
FLIGHT = record_type(
    "",
    "stage since deadline uplink upload_gate upload_slots forward_in server units process_slots "
    "forward_out downlink download_gate download_slots ready start rank behind",
)
"""A flight is an offloaded job, in its `stage` `since` some slot. Slots are as first predicted.

`rank` is the start that its assignment names, which orders the server's queue; `start` is the one
now expected, and `behind` the next flight in that queue.
"""
NEXT_STAGE, ON_TIME, FAILED, FAILED_TO_START, WENT_DOWN, CAME_BACK = range(6)
"""News is a row of one of these kinds, a flight or a server, and a slot."""
COUNTS = record_type("", "oldest flights")


class Outlook(NamedTuple):
    """The outlook has a pace for each machine. Links share the first, since sizes scatter alike."""

    flights: Records
    counts: Records
    """Its one element says that the flights before `oldest` are over, and how many there are."""
    queues: Ints
    """This is each server's first waiting flight."""
    paces: Records


def empty_outlook(mec: Mec, room: int) -> Outlook:
    """Return an outlook with room for so many flights."""
    machines = len(mec.capacity)
    queues = np.full(machines, -1, np.int32)
    return Outlook(
        np.zeros(room, FLIGHT), np.zeros(1, COUNTS), queues, unknown_paces(machines or 1)
    )


@leaf_kernel
def take_note(outlook: Outlook, news: Ints) -> None:
    """Move the flights on, and learn paces and outages."""
    for row in range(len(news)):
        kind, subject, slot = news[row]
        if kind >= WENT_DOWN:
            outlook.paces[subject].down = kind == WENT_DOWN
            continue
        flight = outlook.flights[subject]
        in_time = slot <= flight.deadline
        if kind != NEXT_STAGE:
            # Before the deadline, only an outage makes processing fail.
            at_server = TO_PROCESS if kind == FAILED_TO_START else TO_DOWNLOAD
            if kind != ON_TIME and in_time and flight.stage == at_server:
                outlook.paces[flight.server].down = True
            flight.stage = OVER
            continue
        is_cut = row + 1 < len(news) and news[row + 1, 0] == FAILED and news[row + 1, 1] == subject
        if flight.stage == PROCESSING and not (is_cut and in_time):
            pace = outlook.paces[flight.server]
            observe_duration(pace, slot - flight.since, flight.process_slots, is_cut)
        elif flight.stage == UPLOADING and not is_cut:
            observe_duration(outlook.paces[0], slot - flight.since, flight.upload_slots, False)
        flight.stage += 1
        flight.since = slot
    counts = outlook.counts[0]
    while counts.oldest < counts.flights and outlook.flights[counts.oldest].stage == OVER:
        counts.oldest += 1


@leaf_kernel
def predict(mec: Mec, outlook: Outlook, now: int, load: Floats) -> None:
    """Book in an empty `load` what the flights will take from `now` on, under the rule `ready`."""
    flights = outlook.flights[outlook.counts[0].oldest : outlook.counts[0].flights]
    links = outlook.paces[0]
    for flight in flights:
        pace = outlook.paces[flight.server]
        so_far = (now - flight.since) / flight.process_slots
        if flight.stage == PROCESSING and so_far > pace.current * (1 + SURPRISE * pace.spread / 2):
            pace.current = so_far
    for flight in flights:
        flight.ready = flight.since
        if flight.stage == UPLOADING:
            flight.ready = _run_on(flight, links, flight.uplink, flight.upload_slots, now, load)
        elif flight.stage == PROCESSING:
            pace = outlook.paces[flight.server]
            flight.ready = _run_on(flight, pace, flight.server, flight.process_slots, now, load)
        elif flight.stage == DOWNLOADING:
            _run_on(flight, links, flight.downlink, flight.download_slots, now, load)
    for flight in flights:
        if flight.stage == TO_UPLOAD:
            first = max(now, flight.upload_gate)
            flight.ready = _transfer(flight, links, flight.uplink, flight.upload_slots, first, load)
    for server in range(len(mec.rate_mb_s), len(mec.capacity)):
        _serve_queue(outlook, server, mec.capacity[server], now, load)
    for flight in flights:
        if flight.stage <= TO_DOWNLOAD:
            first = max(now, flight.download_gate, flight.ready + flight.forward_out)
            _transfer(flight, links, flight.downlink, flight.download_slots, first, load)


@inline_kernel
def _run_on(
    flight: Records, pace: Records, machine: int, slots: int, now: int, load: Floats
) -> int:
    """Book the rest of a running operation, and return its end. An overdue one goes on a while."""
    expected = slots * pace.current
    end = max(flight.since + int(expected + 0.5), now + 1 + int(0.6 * pace.spread * expected))
    units = flight.units if flight.stage == PROCESSING else 1
    add_to_slots(load, machine, now, min(end, flight.deadline + 1), units)
    return end


@inline_kernel
def _transfer(
    flight: Records, pace: Records, link: int, slots: int, first: int, load: Floats
) -> int:
    """Book the earliest transfer from slot `first`, and return its end."""
    slots = max(1, int(slots * pace.current + 0.5))
    start = earliest_fit(load, link, 0, first, flight.deadline + 1 - slots, slots)
    if start < NEVER:
        add_to_slots(load, link, start, start + slots, 1)
    return start + slots


@inline_kernel
def _serve_queue(outlook: Outlook, server: int, capacity: int, now: int, load: Floats) -> None:
    """Book a server's waiting flights in order, and drop the others from its queue."""
    pace = outlook.paces[server].current
    place = outlook.queues[server]
    outlook.queues[server] = last = -1
    start = now
    while place >= 0:
        flight = outlook.flights[place]
        if flight.stage <= TO_PROCESS:
            if last < 0:
                outlook.queues[server] = place
            else:
                outlook.flights[last].behind = place
            last = place
            first = max(start, flight.ready + flight.forward_in)
            fit = earliest_fit(load, server, capacity - flight.units, first, flight.deadline, 1)
            flight.start = start = max(start, min(fit, flight.deadline + 1))
            flight.ready = start + max(1, int(flight.process_slots * pace + 0.5))
            add_to_slots(load, server, start, min(flight.ready, flight.deadline + 1), flight.units)
        place = flight.behind
    if last >= 0:
        outlook.flights[last].behind = -1


@inline_kernel
def enter_queue(outlook: Outlook, place: int, now: int) -> None:
    """Queue a new flight, with the `rank` that best keeps its place among the expected starts."""
    new = outlook.flights[place]
    new.rank = new.start
    ahead = -1
    behind = outlook.queues[new.server]
    floor = now
    while behind >= 0:
        other = outlook.flights[behind]
        if other.start > new.start and other.rank > floor:
            new.rank = min(new.rank, other.rank - 1)
            break
        floor = max(floor, other.rank)
        ahead = behind
        behind = other.behind
    new.rank = max(new.rank, floor)
    new.behind = behind
    if ahead < 0:
        outlook.queues[new.server] = place
    else:
        outlook.flights[ahead].behind = place
