"""An execution's faults are listed in a table, or drawn."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self, cast

import numpy as np
from pydantic import Field, model_validator

from emjs_core.model.fault import DOWN, Fault
from emjs_core.model.network import Network
from emjs_core.support.errors import require, unknown
from emjs_core.support.limits import MAX_SERVERS
from emjs_core.support.validation import NOT_BOOLEAN, Amount, Name, Positive, Record, validate

ServerCount = Annotated[int, Field(ge=0, le=MAX_SERVERS), NOT_BOOLEAN]


class DrawnFaults(Record):
    """So many servers are down, and so many others slow, in each draw."""

    down_servers: ServerCount = 0
    slow_servers: ServerCount = 0
    slowdown: Positive = 1.5
    fault_from_ms: Amount = 0.0
    fault_to_ms: Amount | None = None
    detect_ms: Amount = 50.0
    """An algorithm learns this much later that a server went down, or came back."""

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        lasts = self.fault_to_ms is None or self.fault_to_ms > self.fault_from_ms
        require(lasts, "fault_to_ms should be after fault_from_ms.")
        return self


class Faults(NamedTuple):
    """These are all the faults that an execution meets."""

    listed: tuple[Fault, ...] = ()
    drawn: DrawnFaults = DrawnFaults()

    @property
    def any(self) -> bool:
        """Tell whether there is a fault at all."""
        return bool(self.listed or self.drawn.down_servers or self.drawn.slow_servers)

    def require_fitting(self, servers: Sequence[str]) -> None:
        """Refuse faults that a network with these servers cannot have."""
        for name in {fault.server for fault in self.listed}.difference(servers):
            raise unknown("server", name, servers, "the faults")
        down, slow = self.drawn.down_servers, self.drawn.slow_servers
        require(
            down + slow <= len(servers),
            f"down_servers={down} and slow_servers={slow} make {down + slow} faulty servers, "
            f"but the network has only {len(servers)}.",
        )

    def in_draw(self, network: Network, seed: int, draw: int) -> tuple[Fault, ...]:
        """Return one draw's faults. The servers take turns, in an order that the seed decides.

        Each time the turns would repeat they shift by one, so every server meets both kinds.
        """
        servers = [server.id for server in network.servers]
        self.require_fitting(servers)
        drawn = self.drawn
        slowdowns = [DOWN] * drawn.down_servers + [drawn.slowdown] * drawn.slow_servers
        if not slowdowns:
            return self.listed
        order = np.random.default_rng([seed, 4]).permutation(len(servers))
        first = draw * len(slowdowns)
        first += first // math.lcm(len(slowdowns), len(servers))
        span = drawn.fault_from_ms, drawn.fault_to_ms or math.inf
        return self.listed + tuple(
            Fault(servers[order[turn % len(servers)]], *span, slowdown)
            for turn, slowdown in enumerate(slowdowns, first)
        )


def outages(faults: Iterable[Fault], slot_ms: float) -> Iterator[tuple[str, int, int]]:
    """Yield each unbroken time in which a server is down: its id, first slot and first slot up."""
    spans = sorted((each.server, *each.slots(slot_ms)) for each in faults if each.slowdown == DOWN)
    merged: list[tuple[str, int, int]] = []
    for server, first, end in (span for span in spans if span[1] < span[2]):
        if merged and merged[-1][0] == server and merged[-1][2] >= first:
            merged[-1] = server, merged[-1][1], max(end, merged[-1][2])
        else:
            merged.append((server, first, end))
    yield from merged


def checked_faults(rows: Iterable[Sequence[Any]]) -> tuple[Fault, ...]:
    """Return the faults that a user gave as rows of server, `from_ms`, `to_ms` and slowdown."""
    kind = list[tuple[Name, Amount, Amount | None, Positive | Literal["down"]]]
    given = list(rows)
    if all(isinstance(row, Fault) for row in given):
        return cast(tuple[Fault, ...], tuple(given))
    faults = tuple(
        Fault(server, from_ms, math.inf if to_ms is None else to_ms, DOWN if by == "down" else by)
        for server, from_ms, to_ms, by in validate(kind, given, "the faults")
    )
    for fault in faults:
        require(fault.from_ms < fault.to_ms, f"a fault on {fault.server!r} ends before it begins.")
    return faults
