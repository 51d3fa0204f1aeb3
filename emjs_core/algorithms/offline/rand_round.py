"""RandRound (Algorithm 2) rounds the light relaxation at random."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emjs_core.algorithms.offline.interface import Context, OfflineAlgorithm
from emjs_core.algorithms.result import Sample
from emjs_core.compiled.jit import inline_kernel, kernel
from emjs_core.model.arrays import Floats, Ints, Records, operation
from emjs_core.model.schedule import Assignment
from emjs_core.support.errors import require

MAX_SAMPLES = 1_000_000
KEY_BASE = 2**21
"""This is above any job index, so that one integer sorts by start and job."""


@dataclass
class RandRound(OfflineAlgorithm):
    """The paper's RandRound rounds the light LP at random, and keeps its best sample."""

    version: ClassVar[int] = 2

    kappa: float = 8.0
    samples: int = 50

    def __post_init__(self) -> None:
        require(self.kappa >= 1, "kappa should be at least 1.")
        require(1 <= self.samples <= MAX_SAMPLES, f"samples should be from 1 to {MAX_SAMPLES:,}.")

    def solve(self, context: Context) -> list[Assignment]:
        """Return the best draw."""
        return context.assignments(self.best_draw(context))

    def best_draw(self, context: Context) -> Records:
        """Draw the samples, record each in `context`, and return the best one's instances."""
        light = context.relaxation("light", basic=False)
        with context.step("rand_round") as step:
            distribution = _distribution_of(
                light.instances, light.weights / self.kappa, context.problem.mec.capacity
            )
            energies, best = _draw_samples(distribution, self.samples, context.rng)
            step.value_mj = float(energies.max())
        # Theorem 1 for any kappa; at 8 this is 1/16.
        guarantee_mj = light.lower_mj * max(0.0, 1 / self.kappa - 4 / self.kappa**2)
        context.samples += [Sample(energy, guarantee_mj) for energy in energies.tolist()]
        return light.instances[best]


class _Distribution(NamedTuple):
    """It lists instances in order of job, with each job's range and running sum of `y / kappa`."""

    instances: Records
    first: NDArray[np.int64]
    chance: Floats
    capacity: Ints


def _distribution_of(instances: Records, chances: Floats, capacity: Ints) -> _Distribution:
    first = np.flatnonzero(np.diff(instances["job"], prepend=-1, append=-1))
    return _Distribution(instances, first, np.append(0.0, np.cumsum(chances)), capacity)


@kernel
def _draw_samples(
    distribution: _Distribution, samples: int, rng: np.random.Generator
) -> tuple[Floats, NDArray[np.int64]]:
    """Return each sample's energy, and the instances of the best."""
    energies = np.zeros(samples)
    best = np.zeros(0, np.int64)
    best_mj = 0.0
    drawn = np.empty(len(distribution.first), np.int64)
    for sample in range(samples):
        selected = drawn[: _select_instances(distribution, rng, drawn)]
        survives = np.ones(len(selected), np.bool_)
        for kind in range(3):
            _select_operations(distribution, selected, kind, survives)
        for i in range(len(selected)):
            energies[sample] += survives[i] * distribution.instances[selected[i]].saving_mj
        if energies[sample] > best_mj:
            best, best_mj = selected[survives], energies[sample]
    return energies, best


@kernel
def _select_instances(
    distribution: _Distribution, rng: np.random.Generator, drawn: NDArray[np.int64]
) -> int:
    """Take each job with chance `y(L_j) / kappa`, then one of its instances (steps 1 and 2)."""
    count = 0
    for job in range(len(distribution.first) - 1):
        index = distribution.first[job]
        end = distribution.first[job + 1]
        job_chance = distribution.chance[end] - distribution.chance[index]
        if rng.random() < job_chance:
            mark = distribution.chance[index] + rng.random() * job_chance
            while index + 1 < end and distribution.chance[index + 1] <= mark:
                index += 1
            drawn[count] = index
            count += 1
    return count


@kernel
def _select_operations(
    distribution: _Distribution, selected: NDArray[np.int64], kind: int, survives: NDArray[np.bool_]
) -> None:
    """On each machine, from left to right, keep an operation if it fits at its start (step 3).

    As printed, a kept operation holds its place even if its instance fails on another machine.
    """
    keys = np.empty(len(selected), np.int64)
    longest = 0
    for i in range(len(selected)):
        _, start, end, _ = operation(distribution.instances[selected[i]], kind)
        _insert_sorted(keys, i, start * KEY_BASE + i)
        longest = max(longest, end - start)
    kept = np.zeros(len(selected), np.bool_)
    for rank in range(len(keys)):
        i = keys[rank] % KEY_BASE
        machine, start, _, load = operation(distribution.instances[selected[i]], kind)
        for earlier in range(rank - 1, -1, -1):
            other = keys[earlier] % KEY_BASE
            its_machine, since, end, units = operation(
                distribution.instances[selected[other]], kind
            )
            if since + longest <= start:
                break
            load += units * (its_machine == machine and kept[other] and end > start)
        kept[i] = load <= distribution.capacity[machine]
        survives[i] &= kept[i]


@inline_kernel
def _insert_sorted(keys: NDArray[np.int64], count: int, key: int) -> None:
    while count > 0 and keys[count - 1] > key:
        keys[count] = keys[count - 1]
        count -= 1
    keys[count] = key
