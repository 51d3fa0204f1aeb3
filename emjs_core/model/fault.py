"""A fault takes a server down, or slows it, for some time."""

import math
from typing import NamedTuple

from emjs_core.model.arrays import slots_spanned

DOWN = math.inf
"""This is the slowdown of a server that is down."""


class Fault(NamedTuple):
    """Processing that starts on `server` in this time lasts `slowdown` times as long."""

    server: str
    from_ms: float
    to_ms: float
    slowdown: float

    def slots(self, slot_ms: float) -> tuple[int, int]:
        """Return the first slot that it covers, and the first after that which it does not."""
        return 1 + slots_spanned(self.from_ms, slot_ms), 1 + slots_spanned(self.to_ms, slot_ms)
