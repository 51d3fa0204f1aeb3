"""A fleet is a number of servers of each kind. Nothing about it depends on the kinds' names."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer

from emjs_core.reading.inputs.profile import Profile
from emjs_core.support.errors import require, unknown
from emjs_core.support.limits import MAX_SERVERS

FLEET_SETTINGS = ("fleet", "cloud")
"""Each of these settings has a key of its own for each kind, such as `scenario.fleet.KIND`."""
Counts = tuple[tuple[str, int], ...]


def _counts(value: Any) -> Counts:
    """Return a map as sorted pairs, so that it hashes. Zeros stay until their names are checked."""
    require(isinstance(value, Mapping | tuple), "should count each kind, as in {rtx3090:4}.")
    counts = {str(kind): count for kind, count in dict(value).items()}
    for kind, count in counts.items():
        is_count = type(count) is int and count >= 0
        require(is_count, f"{kind} should be a whole number of servers, from 0, not {count!r}.")
    require(sum(counts.values()) <= MAX_SERVERS, f"exceeds the limit of {MAX_SERVERS:,} servers.")
    return tuple(sorted(counts.items()))


Fleet = Annotated[Counts, BeforeValidator(_counts), PlainSerializer(dict)]


def present(fleet: Counts | None) -> dict[str, int]:
    """Return the number of each kind that a fleet has any of."""
    return {kind: count for kind, count in fleet or () if count}


def is_fleet_key(key: str) -> bool:
    """Return whether a config key counts one kind, as `scenario.fleet.KIND` does."""
    return key.startswith(tuple(f"scenario.{setting}." for setting in FLEET_SETTINGS))


def require_known(fleet: Counts | None, profile: Profile, key: str) -> None:
    """Refuse a fleet that names a kind which the profile lacks, even with a count of 0."""
    for kind, _ in fleet or ():
        if kind not in profile.hardware:
            raise unknown("kind of server", kind, profile.hardware, key)


def lined_up(fleet: Counts | None, profile: Profile) -> list[str]:
    """Return each server's kind, in an order that comes from what was measured of the kinds.

    Those that run the most applications come first, and of them the quickest. Each kind's servers
    stand together, so one more server displaces at most one of each later kind.
    """
    counts = present(fleet)

    def measured(kind: str) -> tuple[Any, ...]:
        own = {app.name: app.curves[kind] for app in profile.applications if kind in app.curves}
        quickest_ms = sum(min(min(ms) for _, ms in each.values()) for each in own.values())
        curves = [(app, sorted(each.items())) for app, each in own.items()]
        return -len(own), quickest_ms, curves, -counts[kind]

    return [kind for kind in sorted(counts, key=measured) for _ in range(counts[kind])]


def mix_text(kinds: Iterable[str | None]) -> str:
    """Return servers' kinds as text, such as `3 rtx3090, 1 w2235`."""
    return ", ".join(f"{count} {kind}" for kind, count in Counter(kinds).items())
