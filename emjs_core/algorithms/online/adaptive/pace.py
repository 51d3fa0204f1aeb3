"""A machine's pace is its actual time over the predicted one, so a slow server's is above 1.

A Kalman filter follows the logarithm of each pace. It keeps two uncertainties apart: how well the
pace is known, and how far single jobs scatter around it. It learns the second from the data too.
"""

import math

import numpy as np

from emjs_core.compiled.jit import inline_kernel
from emjs_core.model.arrays import NEVER, Records, record_type

PACE = record_type("log variance noise observations inexact current spread", "down")
"""What has been learned of one machine.

log, variance
    The filter's estimate of the logarithm of the pace, and the variance of that estimate.
noise
    The variance of a single operation's logarithm around it.
observations
    How many operations have been seen.
inexact
    The share of the recent operations that took another time than was predicted.
current, spread
    What plans now assume: the mean pace, and one operation's relative standard deviation.
down
    Whether the server is believed to be down.
"""

LINKS = 0
"""All links share the pace at this index. A transfer is late because its job has more data than
was predicted, and that does not depend on the link."""

PRIOR_DEVIATION = 0.15
"""Before any observation, this is the standard deviation of a pace and of one job around it."""
PRIOR_OBSERVATIONS = 2.0
"""In the estimate of `noise`, `PRIOR_DEVIATION` weighs as much as this many observations."""
DRIFT = 0.004
"""A pace may change by about this share from one observation to the next."""
JUMP_DEVIATIONS = 3.0
"""An observation that is off by this many standard deviations shows that the pace has jumped."""
MEMORY = 100
"""`noise` and `inexact` are means over about this many observations."""
POOLED_OBSERVATIONS = 30
"""In a server's spread, the mean noise of all servers weighs as much as this many of its own."""
FORGETTING_LIFETIMES = 20.0
"""A pace returns towards 1 over this many job lifetimes, so a shunned server is tried again."""
MOST_INEXACT = 0.05
"""A machine's predictions count as exact while at most this share of them are wrong. A few are
wrong even without noise, as when a device moves to another ring of an access point's coverage."""


def unknown_paces(machines: int) -> Records:
    """Return the paces of machines that have not been seen at work."""
    paces = np.zeros(max(machines, LINKS + 1), PACE)
    paces["variance"] = paces["noise"] = PRIOR_DEVIATION**2
    return paces


@inline_kernel
def observe_duration(pace: Records, slots: int, predicted_slots: int, is_cut_short: bool) -> None:
    """Update the filter with one operation. One that is cut short would have lasted longer."""
    pace.observations += 1
    is_inexact = slots > predicted_slots or (slots < predicted_slots and not is_cut_short)
    pace.inexact += (is_inexact - pace.inexact) / min(pace.observations, MEMORY)

    error = math.log(slots / predicted_slots) - pace.log
    error_variance = pace.variance + pace.noise
    if is_cut_short:  # Guess that it had half a standard deviation still to go.
        error = max(error, 0.0) + math.sqrt(error_variance) / 2
    jump_squared = JUMP_DEVIATIONS**2 * error_variance
    if error**2 > jump_squared:  # Doubt the old estimate, so that the new one follows quickly.
        pace.variance += error**2 / 2
    gain = pace.variance / (pace.variance + pace.noise)

    # The noise grows when errors are larger than expected, and shrinks when they are smaller.
    weight = max(1 / (pace.observations + PRIOR_OBSERVATIONS), 1 / MEMORY)
    pace.noise += weight * (min(error**2, jump_squared) / error_variance - 1) * pace.noise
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
    return most <= MOST_INEXACT


@inline_kernel
def refresh_paces(paces: Records, elapsed_lifetimes: float) -> None:
    """Set the `current` pace and the `spread` that plans assume for a group of machines.

    Each machine's noise is blended with the group's mean, so one that is seldom used borrows from
    the others. Each pace also moves back towards 1, by the time that has passed.
    """
    exact = are_exact(paces)
    observations = PRIOR_OBSERVATIONS
    total_noise = observations * PRIOR_DEVIATION**2
    for pace in paces:
        observations += min(pace.observations, MEMORY)
        total_noise += min(pace.observations, MEMORY) * pace.noise
    for pace in paces:
        own = min(pace.observations, MEMORY)
        pooled = POOLED_OBSERVATIONS * total_noise / observations
        noise = (own * pace.noise + pooled) / (own + POOLED_OBSERVATIONS)
        pace.log *= math.exp(-elapsed_lifetimes / FORGETTING_LIFETIMES)
        if exact:
            pace.current = math.exp(pace.log)
            pace.spread = 0.0
        else:
            pace.current = math.exp(pace.log + noise / 2)  # This is the mean of a lognormal.
            pace.spread = math.sqrt(pace.variance + noise)


@inline_kernel
def slots_at_pace(predicted_slots: int, pace: Records) -> int:
    """Return how long a processing is expected to take. On a server that is down, it is `NEVER`."""
    if pace.down:
        return NEVER
    return max(1, rounded(min(predicted_slots * pace.current, NEVER)))


@inline_kernel
def rounded(slots: float) -> int:
    """Return the nearest whole number of slots. A half is rounded up."""
    return int(slots + 0.5)
