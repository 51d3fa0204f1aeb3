"""The error for bad input, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

MAX_CHOICES_LISTED = 16


class InputError(ValueError):
    """A file, name or value from the user is wrong. The message gives the place and the fix."""


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return a sentence that names the valid choice nearest to `name`, or lists the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if not by_folded:
        return "There is nothing to choose from."
    if nearest := get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.55):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    listed = list(by_folded.values())
    more = ", ..." if len(listed) > MAX_CHOICES_LISTED else "."
    return f"Choose from: {', '.join(listed[:MAX_CHOICES_LISTED])}{more}"


def unknown(kind: str, name: str, choices: Iterable[str], place: str = "") -> InputError:
    """Return the error for a name that is not among `choices`."""
    prefix = f"{place}: " if place else ""
    return InputError(f"{prefix}unknown {kind} {name!r}. {suggest(name, choices)}")


class InputWarning(UserWarning):
    """The input can be used, but probably does not do what its author meant."""


def require(condition: object, message: str) -> None:
    """Raise `InputError` with `message` unless `condition` holds."""
    if not condition:
        raise InputError(message)


class InfeasibleError(Exception):
    """An algorithm's decisions break a rule. The message names each broken one.

    Attributes
    ----------
    schedule
        The schedule that the checker refused. Then `save(path)` writes it, and `plot()` draws it.
        It is None if the algorithm was stopped before it had one.
    """

    schedule: Any = None
