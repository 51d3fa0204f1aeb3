"""The cooling schedule lowers the temperature geometrically, in stages."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

MOVES_PER_STAGE = 500


class CoolingStage(NamedTuple):
    """A stage is some moves at one temperature. `progress` runs from 0 to 1."""

    moves: int
    temperature: float
    progress: float


def cooling(
    first: float, last: float, moves: float, now: Callable[[], float], deadline: float
) -> Iterator[CoolingStage]:
    """Yield stages that cool from `first` to `last`, until the moves or the time are used up."""
    made = 0
    started = now()
    while made < moves and now() < deadline:
        progress = max(made / moves, (now() - started) / (deadline - started))
        stage = int(min(MOVES_PER_STAGE, moves - made))
        yield CoolingStage(stage, first ** (1 - progress) * last**progress, progress)
        made += stage
