"""How each algorithm and variant is drawn, so that all can be told apart, in grey too."""

import colorsys
import math
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import cycle
from typing import Any, NamedTuple

from matplotlib.colors import to_hex, to_rgb

# The palettes of Okabe and Ito, and of Paul Tol. Markers differ too, for print without colour.
LOOKS = {
    "lhjs": ("#0072B2", "o"),
    "rand_round": ("#999933", "x"),
    "sort_sched": ("#44AA99", "+"),
    "sort_all": ("#56B4E9", "s"),
    "search": ("#777777", "p"),
    "exact": ("#000000", "*"),
    "refine": ("#332288", "D"),
    "robust": ("#CC6677", "h"),
    "lbs": ("#D55E00", "^"),
    "lbs_late": ("#E69F00", "v"),
    "lc_early": ("#CC79A7", "<"),
    "lc_late": ("#882255", ">"),
    "priced": ("#009E73", "P"),
    "replan": ("#AA4499", "X"),
    "adaptive": ("#661100", "d"),
    "greedy": ("#2E5E1E", "8"),
    "edf": ("#EE1177", "H"),
    "nearest": ("#8877FF", "1"),
    "random": ("#AAAAAA", "2"),
    "full_lp": ("#004488", "d"),
    "light_lp": ("#DDAA33", "d"),
    "heavy_lp": ("#117733", "d"),
}
_OTHER_COLOURS = ("#228833", "#EE3377", "#6699CC", "#8C510A", "#7B3FE4", "#00868B", "#CC3311")
_TONES = ((0.85, 0.75), (0.9, 0.45), (0.5, 0.85))
"""The saturations and values of further colours. All show on white."""
APART = 0.45
"""Colours this far from each other, by `distance`, are told apart at a glance."""
_MARKERS = "os^Dv*<>dPXp"
_THIN_MARKERS = "x+1234"
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (4, 1, 1, 1)), (0, (2, 2)), (0, (4, 1, 1, 1, 1, 1)))
_USERS: ContextVar[Mapping[str, tuple[str, str]]] = ContextVar("users")


class Look(NamedTuple):
    """How one series is drawn."""

    color: str
    marker: str
    gid: str | None = None
    """The tag by which the page hides its algorithm, if it belongs to one."""
    linestyle: Any = "-"
    markerfacecolor: str = "auto"
    fillstyle: str = "full"

    def style(self, **changes: Any) -> dict[str, Any]:
        """Return the keyword arguments with which Matplotlib draws a line in this look."""
        return self._asdict() | changes


def tag_of(algorithm: str) -> str:
    """Return the mark by which the page hides an algorithm. It is safe in any markup."""
    return f"algorithm-{algorithm.encode().hex()}"


@contextmanager
def told_apart(algorithms: Iterable[str]) -> Iterator[None]:
    """Give each of users' algorithms a colour and a marker that none of the others has."""
    token = _USERS.set(_users_looks(set(algorithms)))
    try:
        yield
    finally:
        _USERS.reset(token)


def look_of(algorithm: str) -> Look:
    """Return an algorithm's look. A built-in one has the same in every report."""
    known = LOOKS.get(algorithm) or _USERS.get({}).get(algorithm)
    return Look(*(known or _users_looks({algorithm})[algorithm]), tag_of(algorithm))


def variant_looks(variants: Mapping[str, Sequence[str]]) -> dict[str, Look]:
    """Return a look for each label of each algorithm.

    The first has the algorithm's. Each further one is dashed, with a marker of its own. It is also
    lighter, unless it would then look like another algorithm.
    """
    if variants.keys() - LOOKS.keys() - _USERS.get({}).keys():
        with told_apart([*variants, *_USERS.get({})]):
            return variant_looks(variants)
    firsts = {name: look_of(name) for name in variants}
    colours = {name: [look.color] for name, look in firsts.items()}
    taken = {look.marker for look in firsts.values()}
    filled = [(marker, "auto") for marker in _THIN_MARKERS + _MARKERS if marker not in taken]
    spare = cycle([*((marker, "white") for marker in _MARKERS), *filled])
    looks = {}
    for name, labels in variants.items():
        first = firsts[name]
        looks[labels[0]] = first
        others = [colour for other, own in colours.items() if other != name for colour in own]
        for index, label in enumerate(labels[1:], 1):
            shade = 0.4 * index / len(labels)
            red, green, blue = (part + shade * (1 - part) for part in to_rgb(first.color))
            colour = to_hex((red, green, blue))
            if _room(colour, others) < min(APART, _room(first.color, others)):
                colour = first.color
            colours[name].append(colour)
            marker, face = next(spare)
            dashes = _DASHES[index % len(_DASHES)]
            looks[label] = Look(colour, marker, first.gid, dashes, face)
    return looks


def _users_looks(algorithms: set[str]) -> dict[str, tuple[str, str]]:
    """Return a free colour and marker for each of users' algorithms.

    The search for them starts at a hash of the name, so that a look seldom changes between reports.
    """
    colours = [LOOKS[name][0] for name in algorithms if name in LOOKS]
    taken = {LOOKS[name][1] for name in algorithms if name in LOOKS}
    turns = range(60 + 2 * len(algorithms))
    further = [to_hex(colorsys.hsv_to_rgb(0.618034 * n % 1, *_TONES[n % 3])) for n in turns]
    rooms = {colour: _room(colour, colours) for colour in (*_OTHER_COLOURS, *further)}
    looks = {}
    for name in sorted(algorithms - set(LOOKS)):
        code = zlib.crc32(name.encode())
        # This is the first colour that is far enough from those taken, or else the farthest.
        choices = [*_from(_OTHER_COLOURS, code), *further]
        colour = max(choices, key=lambda each: min(rooms[each], APART))
        for each, room in rooms.items():
            rooms[each] = min(room, distance(each, colour))
        markers = [*_from(_MARKERS, code // 7), *_THIN_MARKERS]
        marker = next((each for each in markers if each not in taken), markers[0])
        taken.add(marker)
        looks[name] = colour, marker
    return looks


def distance(a: str, b: str) -> float:
    """Return how different two colours look, from 0 to 3. The eye weighs green most."""
    parts = zip((2, 4, 3), to_rgb(a), to_rgb(b), strict=True)
    return math.sqrt(sum(weight * (x - y) ** 2 for weight, x, y in parts))


def _room(colour: str, others: Iterable[str]) -> float:
    """Return the distance from a colour to the nearest of the others."""
    return min((distance(colour, other) for other in others), default=math.inf)


def _from(choices: Sequence[str], code: int) -> list[str]:
    first = code % len(choices)
    return [*choices[first:], *choices[:first]]
