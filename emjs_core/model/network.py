"""A network consists of access points, the backhaul between them, and servers."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from emjs_core.support.errors import InputError, require, unknown
from emjs_core.support.limits import MAX_ACCESS_POINTS, MAX_RINGS, MAX_SERVERS, MAX_UNITS
from emjs_core.support.validation import NOT_BOOLEAN, Amount, Finite, Name, Positive, Record

Units = Annotated[int, Field(ge=1, le=MAX_UNITS), NOT_BOOLEAN]
RingRates = Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MAX_RINGS)]


class AccessPoint(Record):
    """An access point has an uplink and a downlink, each with one rate per ring in MB/s."""

    id: Name
    uplink_mb_s: RingRates
    downlink_mb_s: RingRates
    x: Finite | None = None
    y: Finite | None = None

    @model_validator(mode="after")
    def _has_both_rates_for_each_ring(self) -> Self:
        same = len(self.uplink_mb_s) == len(self.downlink_mb_s)
        require(same, "uplink_mb_s and downlink_mb_s should each have one rate per ring.")
        return self


class Link(Record):
    """A link joins two access points in the backhaul, in both directions."""

    a: Name
    b: Name
    rate_mb_s: Positive
    latency_ms: Amount | None = None


class Server(Record):
    """A server stands at an access point. A job gets one of `options`, out of `units`."""

    id: Name
    at: Name
    units: Units
    options: tuple[Units, ...] = Field(min_length=1)
    hardware: str | None = None

    @model_validator(mode="after")
    def _options_fit(self) -> Self:
        largest = max(self.options)
        require(largest <= self.units, f"option {largest} exceeds the server's {self.units} units.")
        require(len(set(self.options)) == len(self.options), "an option is listed twice.")
        return self


class Network(Record):
    """The network is all that an online algorithm knows before the first job is released."""

    slot_ms: Positive
    access_points: tuple[AccessPoint, ...] = Field(max_length=MAX_ACCESS_POINTS)
    links: tuple[Link, ...] = ()
    servers: tuple[Server, ...] = Field(max_length=MAX_SERVERS)

    @model_validator(mode="after")
    def _references_resolve(self) -> Self:
        require_unique("access_points", (ap.id for ap in self.access_points))
        require_unique("servers", (server.id for server in self.servers))
        known = {ap.id for ap in self.access_points}
        references = [(f"servers[{i}].at", server.at) for i, server in enumerate(self.servers)]
        for i, link in enumerate(self.links):
            references += [(f"links[{i}].a", link.a), (f"links[{i}].b", link.b)]
        for place, name in references:
            if name not in known:
                raise unknown("access point", name, sorted(known), place)
        return self


def require_unique(place: str, ids: Iterable[str]) -> None:
    """Refuse a list of ids in which one repeats."""
    ids = list(ids)
    if len(set(ids)) < len(ids):
        [(repeated, _)] = Counter(ids).most_common(1)
        first = ids.index(repeated)
        second = ids.index(repeated, first + 1)
        raise InputError(f"{place}[{first}] and {place}[{second}] share the id {repeated!r}.")
