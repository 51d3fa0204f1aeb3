"""A machine's pace is its actual time over the predicted one. A Kalman filter follows its log.

The filter's variance says how well the pace is known, and its noise how much single jobs scatter.
"""

import math

import numpy as np

from emjs_core.compiled.jit import inline_kernel
from emjs_core.model.arrays import Records, record_type

PACE = record_type("log variance noise observations inexact current spread", "down")
"""`current` and `spread` are the pace and its relative standard deviation that plans now assume.

`inexact` is the share of the recent operations that took another time than was predicted.
"""

FIRST_DOUBT = 0.15
"""Before any observation, this is the standard deviation of a pace and of one job around it."""
DRIFT = 0.004
"""A pace may change by about this share from one observation to the next."""
SURPRISE = 3.0
"""An observation that is off by this many standard deviations shows that the pace has jumped."""
MEMORY = 100
"""The noise is a mean over about this many observations."""
BORROWED = 30
"""A server borrows from the other servers' noise as much as this many observations would show."""
FORGETTING = 20.0
"""An idle machine's pace returns towards 1 over so many lifetimes, so that it is tried again."""
RARELY = 0.05
"""Predictions count as exact while at most this share are not, as when a device changes ring."""


def unknown_paces(count: int) -> Records:
    """Return the paces of machines that have not been seen at work."""
    paces = np.zeros(count, PACE)
    paces["variance"] = paces["noise"] = FIRST_DOUBT**2
    return paces


@inline_kernel
def observe_duration(pace: Records, slots: int, predicted: int, is_cut: bool) -> None:
    """Take note of an operation. One that `is_cut` would have lasted longer."""
    error = math.log(slots / predicted) - pace.log
    pace.observations += 1
    is_inexact = slots > predicted or (slots < predicted and not is_cut)
    pace.inexact += (is_inexact - pace.inexact) / min(pace.observations, MEMORY)
    weight = max(1 / (pace.observations + 2), 1 / MEMORY)
    expected = pace.variance + pace.noise
    if is_cut:
        error = max(error, 0.0) + math.sqrt(expected) / 2
    if error**2 > SURPRISE**2 * expected:
        pace.variance += error**2 / 2
    gain = pace.variance / (pace.variance + pace.noise)
    pace.noise += weight * (min(error**2, SURPRISE**2 * expected) / expected - 1) * pace.noise
    pace.log += gain * error
    pace.variance = (1 - gain) * pace.variance + DRIFT**2


@inline_kernel
def are_exact(paces: Records) -> bool:
    """Return whether these machines have kept to their predictions so far.

    That is assumed until they show otherwise. If it were not, a job whose deadline leaves no slack
    would never be tried, and nothing would be learned.
    """
    most = 0.0
    for pace in paces:
        most = max(most, pace.inexact)
    return most <= RARELY


@inline_kernel
def bring_up_to_date(paces: Records, elapsed: float) -> None:
    """Set the paces and spreads that plans assume, after `elapsed` lifetimes. They share noise."""
    exact = are_exact(paces)
    observations = 2.0
    total = observations * FIRST_DOUBT**2
    for pace in paces:
        observations += min(pace.observations, MEMORY)
        total += min(pace.observations, MEMORY) * pace.noise
    for pace in paces:
        own = min(pace.observations, MEMORY)
        noise = (own * pace.noise + BORROWED * total / observations) / (own + BORROWED)
        pace.log *= math.exp(-elapsed / FORGETTING)
        pace.current = math.exp(pace.log if exact else pace.log + noise / 2)
        pace.spread = 0.0 if exact else math.sqrt(pace.variance + noise)
