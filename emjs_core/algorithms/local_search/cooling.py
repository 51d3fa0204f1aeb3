"""One fall of the temperature, in stages."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

MOVES_PER_STAGE = 500
FIRST_TEMPERATURE, LAST_TEMPERATURE = 0.018, 0.004
"""In mean savings of one job."""


class Stage(NamedTuple):
    """Some moves at one temperature. `progress` runs from 0 to 1."""

    moves: int
    temperature: float
    progress: float


def cooling(
    first: float, moves: float, now: Callable[[], float], deadline: float
) -> Iterator[Stage]:
    """Yield stages from the temperature `first`, until the moves or the time are used up."""
    made, started = 0, now()
    while made < moves and now() < deadline:
        progress = max(made / moves, (now() - started) / (deadline - started))
        stage = int(min(MOVES_PER_STAGE, moves - made))
        yield Stage(stage, first ** (1 - progress) * LAST_TEMPERATURE**progress, progress)
        made += stage
