"""How long sustained traffic goes on, and whether the trace and the limits have room for it."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from emjs_core.reading.inputs.requests import OPEN
from emjs_core.scenario.network.city import City
from emjs_core.scenario.network.coverage import covered_devices
from emjs_core.scenario.network.reach import options_per_job, require_few_options
from emjs_core.scenario.settings import Workload
from emjs_core.scenario.workloads.replay import excerpt
from emjs_core.scenario.workloads.sampling import usable_span_s
from emjs_core.support.errors import InputError, require
from emjs_core.support.limits import MAX_ARRIVALS, MAX_MACHINE_SLOTS, MAX_OPTIONS, MAX_SLOTS

COVERAGE_SAMPLES = 64


def duration_s(city: City, workload: Workload) -> float:
    """Return for how long jobs arrive. A log may end sooner than the workload asks."""
    if city.files.requests:
        return excerpt(city.files, workload).duration_s
    return workload.duration_s or math.inf


def drain_s(city: City, workload: Workload) -> float:
    """Return how long the last job may outlive the arrivals."""
    longest_ms = max(map(city.deadline_ms, city.applications))
    return max(longest_ms, workload.slot_ms) / 1000


def run_ms(city: City, workload: Workload) -> float:
    """Return the time by which every job of a workload is due."""
    if workload.sustained:
        return 1000 * (duration_s(city, workload) + drain_s(city, workload))
    return math.inf if workload.generator else workload.window_ms


def fixed_start_s(city: City, workload: Workload) -> float | None:
    """Return the time of slot 1 if a log names moving devices: it then shares the trace's clock."""
    log = city.files.requests
    if log and (log.device != OPEN).any() and city.files.trace.moves:
        return log.first_s + excerpt(city.files, workload).start_ms / 1000
    return None


def expected_arrivals(city: City, workload: Workload) -> float:
    """Return the mean number of arrivals; for periodic ones, at the trace's busiest."""
    if city.files.requests:
        return excerpt(city.files, workload).requests
    return _rate_per_s(city, workload) * duration_s(city, workload)


def require_room(city: City, workload: Workload) -> None:
    """Refuse traffic that is too long or too dense, and name the largest values that fit."""
    asked_s = duration_s(city, workload)
    arrivals = expected_arrivals(city, workload)
    longest = dict([_room_in_slots(city, workload), _room_in_trace(city, workload)])
    if arrivals > MAX_ARRIVALS * (1 + 1e-12):
        reason = f"its {arrivals:,.0f} arrivals exceed the limit of {MAX_ARRIVALS:,}"
        longest[reason] = asked_s * MAX_ARRIVALS / arrivals
        if city.files.requests:
            longest[reason] = _longest_of_log(city, workload)
    elif asked_s <= min(longest.values()) + 1e-9:
        require_few_options(city, arrivals)
        return
    reason = min(longest, key=longest.__getitem__)
    fixes = []
    if longest[reason] > 0:
        fixes.append(f"workload.duration_s={_rounded(longest[reason])}")
    others_fit = sum(most_s < asked_s for most_s in longest.values()) == 1
    if arrivals > MAX_ARRIVALS and others_fit and workload.rate_per_s:
        fixes.append(f"workload.rate_per_s={_rounded(MAX_ARRIVALS / asked_s)}")
    if arrivals > MAX_ARRIVALS and others_fit and workload.period_ms:
        period_ms = workload.period_ms * arrivals / MAX_ARRIVALS
        fixes.append(f"workload.period_ms={_rounded(period_ms, ROUND_CEILING)}")
    fix = f"The most that fits is {' or '.join(fixes)}." if fixes else "No duration fits."
    subject = f"{workload.arrivals}: traffic" if workload.arrivals else "traffic"
    raise InputError(f"{subject} of {asked_s:.12g} s does not fit: {reason}. {fix}")


def lengthened(city: City, workload: Workload, factor: float) -> Workload:
    """Return sustained traffic that lasts `factor` times as long, or as long as it has room."""
    own_s = duration_s(city, workload)
    if not workload.duration_s:  # It is a whole log already.
        return workload
    longer = workload.model_copy(update={"duration_s": factor * own_s})
    most_s = duration_s(city, longer)
    most_arrivals = min(MAX_ARRIVALS, MAX_OPTIONS / max(options_per_job(city), 1))
    arrivals = expected_arrivals(city, longer)
    if arrivals > most_arrivals:
        most_s *= most_arrivals / arrivals
    most_s = min(most_s, _room_in_slots(city, longer)[1], _room_in_trace(city, workload)[1])
    while most_s > own_s:
        longer = workload.model_copy(update={"duration_s": float(_rounded(most_s))})
        try:
            require_room(city, longer)
        except InputError:  # A log's requests are uneven, so its room is only estimated.
            most_s *= 0.8
        else:
            return longer
    return workload


def _rate_per_s(city: City, workload: Workload) -> float:
    if not workload.period_ms:
        return workload.rate_per_s or 0.0
    tracks = city.files.trace.tracks
    low, high = usable_span_s(city)
    times = np.linspace(low, high, COVERAGE_SAMPLES).tolist()
    masts = city.masts.for_demand(workload.demand)
    most = max(int(covered_devices(tracks, masts, time_s).sum()) for time_s in times)
    return most * 1000 / workload.period_ms


def _longest_of_log(city: City, workload: Workload) -> float:
    """Return the longest duration in which the log has no more than `MAX_ARRIVALS`."""
    part = excerpt(city.files, workload)
    if workload.arrivals_start_s == "busiest":
        return float((part.even_ms[MAX_ARRIVALS:] - part.even_ms[:-MAX_ARRIVALS]).min()) / 1000
    return float(part.even_ms[part.first + MAX_ARRIVALS] - part.start_ms) / 1000


def _room_in_slots(city: City, workload: Workload) -> tuple[str, float]:
    slots = min(MAX_SLOTS, MAX_MACHINE_SLOTS // city.machines)
    reason = f"{city.machines} machines may have {slots:,} slots, and workload.slot_ms is"
    most_s = slots * workload.slot_ms / 1000 - drain_s(city, workload)
    return f"{reason} {workload.slot_ms:g}", most_s


def _room_in_trace(city: City, workload: Workload) -> tuple[str, float]:
    low, high = usable_span_s(city)
    speed = city.scenario.speed
    span = f"the trace is used from {low:.12g} to {high:.12g} s"
    start_s = fixed_start_s(city, workload)
    if start_s is not None:
        require(
            low <= start_s <= high,
            f"{workload.arrivals} names devices, so its times must be the trace's. It begins at "
            f"{start_s:.12g} s, and {span}. Shift its times, or remove the column of devices.",
        )
        low = start_s
        span = f"it begins at {start_s:.12g} s, {span}"
    if not (speed and city.files.trace.moves):
        return span, math.inf
    if speed != 1:
        span += f" at scenario.speed={speed:g}"
    drain = drain_s(city, workload)
    return f"{span}, and the last job needs {drain:g} s", (high - low) / speed - drain


def _rounded(value: float, direction: str = ROUND_FLOOR) -> str:
    """Return six digits that are on the fitting side of `value`."""
    return f"{Context(6, direction).create_decimal(f'{value:.13g}').normalize():f}"
