"""Batches become allocations: a batch of B that takes T on u units is u / B units for T.

So B such jobs fill the u units together, as the batch would, and nothing else in the model changes.
"""

import math
from collections.abc import Collection
from fractions import Fraction
from typing import NamedTuple

from emjs_core.support.errors import require
from emjs_core.support.limits import MAX_UNITS


class Batching(NamedTuple):
    """How one kind of server is divided, so that a request's part of each batch is whole."""

    size: int
    """The whole server has this many units."""
    allocations: dict[tuple[int, int], int]
    """By the units and the batch that the profile gives, this is what one request takes."""


def batching_of(hardware: str, measured: Collection[tuple[int, int]]) -> Batching:
    """Return the allocations for some pairs of units and batch size.

    Where whole allocations would need too many units, as for every batch from 1 to 16, each is
    rounded down. A server then still holds no more than one batch.
    """
    whole = max(units for units, _ in measured)
    exact = math.lcm(*(Fraction(units, batch).denominator for units, batch in measured))
    scale = min(exact, MAX_UNITS // whole)
    allocations = {(units, batch): units * scale // batch for units, batch in sorted(measured)}
    for (units, batch), allocation in allocations.items():
        require(
            allocation * (batch + 1) > units * scale,
            f"the batches of {hardware!r} cannot share {MAX_UNITS:,} units evenly. Leave out "
            f"some sizes, such as {batch}.",
        )
    return Batching(whole * scale, allocations)
