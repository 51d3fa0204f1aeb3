"""Breaks text into lines, by any measure of width."""

import re
from collections.abc import Callable

_BREAK = re.compile(r"(?<=[ /])|(?<=[.,=_])(?=[^\d ])")


def pieces_of(text: str) -> list[str]:
    """Return the parts between which a line may end: words, and those of keys and paths."""
    return _BREAK.split(text)


def wrap(text: str, room: float, width_of: Callable[[str], float]) -> list[str]:
    """Return lines no wider than `room`. A word is broken only if it fits on no line."""
    if width_of(text) <= room:
        return [text]
    lines = [""]
    for word in re.split(r"(?<= )", text):
        for piece in [word] if width_of(word.rstrip()) <= room else pieces_of(word):
            for part in [piece] if width_of(piece.rstrip()) <= room else piece:
                if lines[-1] and width_of((lines[-1] + part).rstrip()) > room:
                    lines.append("")
                lines[-1] += part
    return [line.rstrip() for line in lines]
