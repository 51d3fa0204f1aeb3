"""An execution's faults are listed in a table, or drawn."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Annotated, Any, Literal, NamedTuple, Self, cast

import numpy as np
from pydantic import Field, model_validator

from emjs_core.model.fault import DOWN, Fault
from emjs_core.model.network import Network, Server
from emjs_core.support.errors import require, unknown
from emjs_core.support.limits import MAX_SERVERS
from emjs_core.support.validation import (
    NOT_BOOLEAN,
    Amount,
    Name,
    Needs,
    Positive,
    Record,
    validate,
)

ServerCount = Annotated[int, Field(ge=0, le=MAX_SERVERS), NOT_BOOLEAN]
DETECT_MS = 50.0
MOST_DOWN_SETS = 64
"""Beyond this many sets of two or more servers, only sets of the largest servers are tried."""


class DrawnFaults(Record):
    """So many servers are down, and so many others slow, in each draw.

    Each field is a key of the config group `execution`, and a column of the tables of draws.
    """

    down_servers: ServerCount = 0
    slow_servers: ServerCount = 0
    slowdown: Annotated[Positive, Needs(("slow_servers",), otherwise=1.0)] = 1.5
    fault_from_ms: Annotated[Amount, Needs(("down_servers", "slow_servers"))] = 0.0
    fault_to_ms: Annotated[Amount | None, Needs(("down_servers", "slow_servers"))] = None
    detect_ms: Annotated[Amount, Needs(("down_servers", "faults"))] = DETECT_MS
    """An algorithm learns this much later that a server went down, or came back."""
    down_sets: Annotated[Literal["drawn", "every"], Needs(("down_servers",))] = "drawn"
    """The servers that are down follow from the seed, or the draws go through `down_sets`."""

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
        known = set(servers)
        for fault in self.listed:
            if fault.server not in known:
                raise unknown("server", fault.server, servers, "the faults")
        down, slow = self.drawn.down_servers, self.drawn.slow_servers
        require(
            down + slow <= len(servers),
            f"down_servers={down} and slow_servers={slow} make {down + slow} faulty servers, "
            f"but the network has only {len(servers)}.",
        )

    def in_draw(self, network: Network, seed: int, draw: int) -> tuple[Fault, ...]:
        """Return one draw's faults."""
        self.require_fitting([server.id for server in network.servers])
        drawn = self.drawn
        down, slow = self.faulty_servers(network, seed, draw)
        span = drawn.fault_from_ms, drawn.fault_to_ms or math.inf
        return (
            *self.listed,
            *(Fault(server, *span, DOWN) for server in down),
            *(Fault(server, *span, drawn.slowdown) for server in slow),
        )

    def faulty_servers(self, network: Network, seed: int, draw: int) -> tuple[list[str], list[str]]:
        """Return the ids of the servers that are down in a draw, and of those that are slow."""
        down, slow = self.drawn.down_servers, self.drawn.slow_servers
        if not (down or slow):
            return [], []
        order = np.random.default_rng([seed, 4]).permutation(len(network.servers))
        shuffled = [network.servers[index].id for index in order]
        if down and self.drawn.down_sets == "every":
            sets = down_sets(network.servers, down)
            repeat, turn = divmod(draw, len(sets))
            others = [server for server in shuffled if server not in sets[turn]]
            return list(sets[turn]), _in_turn(others, slow, repeat)
        faulty = _in_turn(shuffled, down + slow, draw)
        return faulty[:down], faulty[down:]


def _in_turn(servers: list[str], count: int, draw: int) -> list[str]:
    """Return the next `count` servers.

    Each time the turns would repeat they shift by one, so every server takes every place.
    """
    if not count:
        return []
    first = draw * count
    first += first // math.lcm(count, len(servers))
    return [servers[turn % len(servers)] for turn in range(first, first + count)]


def down_sets(servers: Sequence[Server], down: int) -> list[tuple[str, ...]]:
    """Return every set of `down` servers or, if there are too many, those among the largest."""
    candidates = len(servers)
    while down > 1 and math.comb(candidates, down) > MOST_DOWN_SETS:
        candidates -= 1
    largest = sorted(servers, key=lambda server: -server.units)[:candidates]
    return list(combinations([server.id for server in largest], down))


def outages(faults: Iterable[Fault], slot_ms: float) -> list[tuple[str, int, int]]:
    """Return each unbroken time in which a server is down: its id, first slot and first slot up."""
    spans = sorted((each.server, *each.slots(slot_ms)) for each in faults if each.slowdown == DOWN)
    merged: list[tuple[str, int, int]] = []
    for server, first, end in (span for span in spans if span[1] < span[2]):
        if merged and merged[-1][0] == server and merged[-1][2] >= first:
            merged[-1] = server, merged[-1][1], max(end, merged[-1][2])
        else:
            merged.append((server, first, end))
    return merged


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
