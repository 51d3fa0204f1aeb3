"""What a sweep varies, settings and parameters alike, as columns of its runs."""

import json
from typing import Any, NamedTuple

import pandas as pd

from sweep.analysis.runs import MARGINS, Runs
from sweep.analysis.statistics.common_settings import SEED, tied_axes
from sweep.console.formats import show


class Swept(NamedTuple):
    """An axis: a key, and those that move with it."""

    keys: list[str]
    levels: pd.Series
    """Each run's level, as an ordered category. A parameter has none where it is not varied."""
    parameter: str | None = None


def swept_in(runs: Runs) -> list[Swept]:
    """Return the axes of the jobsets, and then the parameters."""
    frame = runs.frame
    found = []
    if runs.axes:
        for keys in tied_axes(frame, runs.axes):
            if keys != [SEED]:
                found.append(Swept(keys, _levels(frame[keys[0]], frame["jobs"])))
    for key in sorted({key for keys in runs.varied.values() for key in keys}):
        rows = frame[frame["algorithm"].isin([a for a in runs.varied if key in runs.varied[a]])]
        absent = 0 if key in MARGINS else None
        values = {text: json.loads(text).get(key, absent) for text in rows["params"].unique()}
        plain = {text: _plain(value) for text, value in values.items()}
        levels = _levels(rows["params"].map(plain), rows["jobs"]).reindex(frame.index)
        if levels.nunique() > 1:
            found.append(Swept([key if key in MARGINS else f"params.{key}"], levels, key))
    return found


def _plain(value: Any) -> Any:
    return value if isinstance(value, int | float) else show(value)


def _levels(values: pd.Series, jobs: pd.Series) -> pd.Series:
    """Order numbers by value, and names by their jobsets' size, as the figures of trends do."""
    names = values.map(show)
    by = values.astype(float) if pd.api.types.is_numeric_dtype(values) else jobs
    order = by.groupby(names).mean().sort_values(kind="stable").index
    return names.astype(pd.CategoricalDtype(order, ordered=True))
