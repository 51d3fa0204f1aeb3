"""Quotes the words that Hydra's grammar refuses, such as `~/runs/a=1/cabs (2).csv`."""

import re
import shlex
from collections.abc import Callable

from hydra.core.override_parser.types import Quote, QuotedString

_TOKEN = re.compile(r"""(?<![^\[{(,:\s])(?:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")|\\?.""", re.DOTALL)
"""A token is a quoted string at the start of a word, or else one character."""
_CALL = re.compile(r"(range|interval|sort|shuffle|tag|glob|int|float|str|bool)\s*\(.*\)")


def with_quotes(value: str, is_valid: Callable[[str], bool], globs: bool = False) -> str:
    """Return `value` with each invalid word quoted. Lists, mappings and axes stay what they are.

    With `globs`, a word that begins with `[` is no list, but a pattern such as `[0-4]*.csv`.
    """

    def item(text: str) -> str:
        if not text or is_valid(text) or _CALL.fullmatch(text):
            return text
        if globs and text.startswith("["):
            return _quoted(text)
        for opening, closing, inner in (("[", "]", item), ("{", "}", pair), ("choice(", ")", item)):
            if text.startswith(opening) and text.endswith(closing):
                return opening + each(text[len(opening) : -1], inner) + closing
        return text if text[0] in "[{'\"" else _quoted(text)

    def pair(text: str) -> str:
        key, colon, rest = text.partition(":")
        return key + colon + item(rest.strip())

    def each(text: str, mend: Callable[[str], str]) -> str:
        items = comma_items(text)
        return text if items is None else ",".join(mend(part.strip()) for part in items)

    return each(value, item)


def as_text(key: str, value: str) -> str:
    """Return the shell word that gives `key` this text, or this list of texts, literally."""
    if value.startswith("[") and value.endswith("]"):
        words = f"[{','.join(_quoted(word.strip()) for word in value[1:-1].split(','))}]"
    else:
        words = _quoted(value)
    return shlex.quote(f"{key}={words}")


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.double).with_quotes()


def comma_items(text: str) -> list[str] | None:
    """Split at the commas outside brackets and quotes. Return None if brackets do not match."""
    items = [""]
    depth = 0
    for token in _TOKEN.findall(text):
        depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if depth < 0:
            return None
        if token == "," and not depth:
            items.append("")
        else:
            items[-1] += token
    return None if depth else items
