"""Events come out of the simulator, and decisions go in."""

from typing import Literal, NamedTuple

from emjs_core.model.jobset import Job
from emjs_core.model.schedule import Assignment

EventKind = Literal["began", "ended", "on_time", "local", "missed", "down", "up"]
OUTCOMES = frozenset(("on_time", "local", "missed"))
"""Each offloaded job ends with one event of these kinds."""


class Event(NamedTuple):
    """An event is something that has happened, as an algorithm that reacts is told of it.

    Attributes
    ----------
    kind
        An operation `"began"` or `"ended"`; a job is `"on_time"`, `"local"` or `"missed"`; or a
        server is `"down"` or `"up"` again. An operation that is cut short ends, and its job fails.
    slot
        An operation's first slot, or the first after it; else the slot in which this became known.
    job
        The job's id, unless the event is about a server.
    operation
        `"uplink"`, `"server"` or `"downlink"`, where an operation began or ended.
    machine
        The id of that access point or server, or of the server that is down or up.
    """

    kind: EventKind
    slot: int
    job: str | None = None
    operation: str | None = None
    machine: str | None = None


class Moment(NamedTuple):
    """A moment is a slot in which there is something to decide on."""

    now: int
    jobs: tuple[Job, ...]
    """These jobs are released now."""
    events: list[Event]
    """These have happened since the last moment."""
    woken: bool
    """Whether a `Wake` asked for this slot."""


class Withdrawal(NamedTuple):
    """A withdrawal takes back a job's assignment: the job runs locally after all."""

    job: str


class Wake(NamedTuple):
    """An algorithm that reacts asks with this to be called in a later slot, even with no event."""

    slot: int


Decision = Assignment | Withdrawal | Wake
