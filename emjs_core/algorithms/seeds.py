"""An algorithm's randomness follows from its trial's seed, but must not give that seed away.

The trial's seed also makes the jobs and the draws of noise. With it, an algorithm could read the
future, or execute its plan on the very draws that will score it.
"""

import hashlib
from typing import Any

import numpy as np


class ConcealedSeed(int):
    """A concealed seed is a hash of a trial's seed, small enough for any library.

    It carries the state in which that trial's generator begins.
    """

    state: Any


def concealed(seed: int) -> ConcealedSeed:
    """Return the seed that a user's algorithm is given in place of `seed`."""
    digest = hashlib.sha256(f"algorithm/{seed}".encode()).digest()
    given = ConcealedSeed(int.from_bytes(digest[:4]) >> 1)
    given.state = generator_for(seed).bit_generator.state
    return given


def generator_for(seed: int) -> np.random.Generator:
    """Return a run's generator. Its numbers are the same whether or not the seed is concealed."""
    generator = np.random.default_rng([int(seed), 2])
    if isinstance(seed, ConcealedSeed):
        generator.bit_generator.state = seed.state
    return generator
