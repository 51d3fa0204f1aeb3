"""Finds installed fonts for the letters that a figure's own font lacks, such as Chinese ones."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text

MOST_NAMED = 5
REGULAR = 400
_BOXES_ONLY = "Last Resort"
"""Matplotlib's font of this name has a box for every letter."""
_UNPRINTABLE: ContextVar[set[str]] = ContextVar("unprintable")


def families_for(text: str) -> list[str | None]:
    """Return the font families that a text needs beside the usual one, and None if it lacks any."""
    usual = findfont(FontProperties())
    letters = (each for each in text if each.isprintable() and not _has(usual, each))
    return list(dict.fromkeys(map(_family_with, letters)))


def add_fonts(figure: Any) -> None:
    """Give each of a figure's texts the further fonts that its letters need."""
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        needed = families_for(text.get_text())
        families = [*text.get_fontfamily(), *filter(None, needed)]
        text.set_fontfamily(list(dict.fromkeys(families)))
        if None in needed:
            _UNPRINTABLE.get(set()).add(text.get_text().replace("\n", " "))


@contextmanager
def warning_of_boxes(warn: Callable[[str], None]) -> Iterator[None]:
    """Call `warn` once, at the end, if `add_fonts` met letters that no font has.

    This takes the place of Matplotlib's warning for each letter. If nested, the outermost warns.
    """
    outer = _UNPRINTABLE.get(None)
    texts: set[str] = set() if outer is None else outer
    token = _UNPRINTABLE.set(texts)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            yield
    finally:
        _UNPRINTABLE.reset(token)
    if texts and outer is None:
        named = ", ".join(f"'{text}'" for text in sorted(texts)[:MOST_NAMED])
        if len(texts) > MOST_NAMED:
            named += f" and {len(texts) - MOST_NAMED} more"
        warn(
            f"Figures show boxes in {named}, since Matplotlib finds no font with those letters. "
            "Install one, such as Noto Sans CJK for Chinese, and delete the files fontlist-*.json "
            f"in {mpl.get_cachedir()}. Or rename the text, in a report with --label."
        )


@cache
def _has(path: str, letter: str) -> bool:
    return bool(get_font(path).get_char_index(ord(letter)))


@cache
def _family_with(letter: str) -> str | None:
    """Return an installed family that has a letter, without serifs if there is one."""
    regular = (f for f in fontManager.ttflist if f.style == "normal" and f.weight == REGULAR)
    for font in sorted(regular, key=lambda font: ("Sans" not in font.name, font.name)):
        is_usable = not font.name.startswith(_BOXES_ONLY) and Path(font.fname).exists()
        if is_usable and _has(font.fname, letter):
            return str(font.name)
    return None
