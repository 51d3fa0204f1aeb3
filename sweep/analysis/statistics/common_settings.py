"""Compares the levels of a key only over the settings that all of them have."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from sweep.analysis.statistics.estimates import ANY, Estimate, Range, estimate, wins_and_losses
from sweep.console.formats import show

SEED = "sweep_seed"
"""The one axis whose values are draws, not settings."""
NAMED = 4


class Comparable(NamedTuple):
    """Rows to compare, and what a reader must be told about them, if anything.

    `rows` gain `stratum`, which numbers the settings, and `weight`, which sums to 1 in each level.
    If the levels have no setting in common, `shared` is false and each keeps all its rows.
    """

    rows: pd.DataFrame
    note: str
    shared: bool


def like_with_like(
    frame: pd.DataFrame, levels: Sequence[str], axes: Sequence[str], what: str = "levels"
) -> Comparable:
    """Keep the settings that every combination of the columns `levels` has in `frame`.

    A setting is a combination of the other `axes`. Drop failed runs and missing values first.
    `what` names the levels in the note.
    """
    keys = [key for key in axes if key not in (*levels, SEED)]
    level = numbered(frame, levels)
    stratum = numbered(frame, keys)
    kept = level.groupby(stratum).transform("nunique") == level.nunique()
    shared = bool(kept.any() or frame.empty)
    note = ""
    if not shared:
        kept = ~kept
        note = f"The {what} share no setting, so they cannot be compared."
    elif not kept.all():
        note = f"Left out, since not all {what} have them: {_named(frame[~kept], keys)}."
    rows = frame[kept]
    level = level[kept]
    stratum = stratum[kept]
    sizes = level.groupby([level, stratum]).transform("size")
    weight = 1 / (sizes * stratum.groupby(level).transform("nunique"))
    return Comparable(rows.assign(stratum=stratum, weight=weight), note, shared)


def by_level(frame: pd.DataFrame, levels: Sequence[str], axes: Sequence[str]) -> Comparable:
    """Return rows that compare `levels` for each `label`, and if possible the labels too.

    A label whose levels share nothing is left out. If all are, no row is left.
    """
    joint = like_with_like(frame, [*levels, "label"], axes, "levels and algorithms")
    if joint.shared:
        return joint
    each = {
        label: like_with_like(rows, levels, axes, f"levels of {label}")
        for label, rows in frame.groupby("label", sort=False)
    }
    parts = [own.rows for own in each.values() if own.shared]
    if not parts:
        note = f"The levels of {', '.join(levels)} share no setting, so they cannot be compared."
        return Comparable(joint.rows.iloc[:0], note, False)
    notes = [own.note for own in each.values() if own.note]
    notes.append("The algorithms are over different settings: compare levels only within one.")
    return Comparable(pd.concat(parts), " ".join(notes), True)


def mean_of(rows: pd.DataFrame, column: str, within: Range = ANY) -> Estimate:
    """Return the mean of one level's rows, with each `stratum` weighted alike."""
    return estimate(rows[column], rows["unit"], rows["stratum"], within)


def paired_difference(
    rows: pd.DataFrame, reference: pd.DataFrame, pair: str = "unit"
) -> tuple[Estimate, int, int]:
    """Return one level's `value` less another's where `pair` is equal, with wins and losses."""
    keys = list(dict.fromkeys(["stratum", "unit", pair]))
    own, other = (each.groupby(keys)["value"].mean() for each in (rows, reference))
    pairs = (own - other).dropna().reset_index()
    return mean_of(pairs, "value"), *wins_and_losses(pairs["value"])


def tied_axes(frame: pd.DataFrame, axes: Sequence[str]) -> Iterator[list[str]]:
    """Yield each axis: a key, followed by those that move with it in `frame`.

    Such a key has a single value at each value of the first, and no axis of its own.
    """
    points = frame[list(axes)].drop_duplicates()
    keys = [key for key in axes if key != SEED and points[key].nunique(dropna=False) > 1]

    def fixes(key: str, other: str) -> bool:
        return len(points[list({key, other})].drop_duplicates()) == len(points[key].unique())

    if SEED in axes and points[SEED].nunique() > 1 and not any(fixes(SEED, key) for key in keys):
        yield [SEED]
    for index, key in enumerate(keys):
        finer = (other for other in keys if fixes(other, key) and not fixes(key, other))
        if not any(finer) and not any(fixes(other, key) for other in keys[:index]):
            yield [key, *(other for other in keys if other != key and fixes(key, other))]


def numbered(frame: pd.DataFrame, keys: Sequence[str]) -> pd.Series:
    """Return a number for each row, equal where the columns `keys` are."""
    if not keys or frame.empty:
        return pd.Series(0, frame.index)
    return frame.groupby(list(keys), dropna=False).ngroup()


def _named(rows: pd.DataFrame, keys: list[str]) -> str:
    settings = rows[keys].drop_duplicates().sort_values(keys).to_dict("records")
    names = [" ".join(f"{key}={show(each[key])}" for key in keys) for each in settings[:NAMED]]
    if len(settings) > NAMED:
        names.append(f"and {len(settings) - NAMED:,} more")
    return f"{'; '.join(names)} ({len(rows):,} runs)"
