"""The figure of `Sweep.plot`: the means that `Sweep.measure` gives, drawn as in the report."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emjs_core.drawing.display import displayable
from emjs_core.support.errors import require, unknown
from sweep.analysis.export import measure_table
from sweep.analysis.measures.measure import Measure
from sweep.analysis.measures.observations import setting_text
from sweep.analysis.runs import MARGINS, Runs, label_of, variant_label
from sweep.console.formats import show
from sweep.report.figures.distributions import looks_of
from sweep.report.figures.labels import fit_labels, wrapped
from sweep.report.figures.style import add_legend, new_axes, row_axes, styled, whole_ticks
from sweep.report.titles import title_of
from sweep.report.wording import Wording, settings_of, worded, words
from sweep.store.tables.schema import EXECUTION_SETTING


def plot_measure(runs: Runs, measure: Measure, by: Sequence[str]) -> Figure:
    """Draw a series for each variant along the first key of `by`; with none, a row for each."""
    across = by[0] if by else ""
    parameter = _parameter_of(runs, across)
    kept_apart = list(by[1:] if parameter else by)
    means = measure_table(runs, measure, kept_apart).to_pandas()
    require(len(means), f"no run has a value of {measure.name}.")
    variants = runs.frame.drop_duplicates("label")[["label", "algorithm", "params"]]
    means = variants.merge(means)
    means[["mean", "low", "high"]] *= measure.scale
    setting = across.removeprefix("execution.")
    if parameter:
        means = _along_parameter(runs, means, parameter, across)
    elif setting in EXECUTION_SETTING:
        require(setting in means, f"by: {measure.name} has no values along {across}.")
        means["x"] = means[setting]
    elif across:
        means["x"] = means[across]
    executed = means["start"].notna() if "start" in means else pd.Series(False, means.index)
    means["label"] = _series_names(means, executed, by[1:], setting)
    title = title_of(measure, realized=executed.any())
    with styled(means["algorithm"].unique()), worded(Wording(settings_of(runs))):
        if across:
            axes = new_axes(words().title(across), title.on_axis)
            _draw_series(
                axes, means, across, has_baselines=bool(parameter) or setting in EXECUTION_SETTING
            )
        else:
            axes = row_axes(str(title), means["label"])
            looks = looks_of(means)
            for row, (label, mean) in enumerate(means.groupby("label", sort=False)):
                style = looks[label].style(linestyle="", label=label)
                axes.errorbar(mean["mean"], [row] * len(mean), xerr=_bars(mean), **style)
        if executed.any():
            axes.set_title(wrapped(_shared_setting(means[executed]), 190, 6.5), size=6.5)
        fit_labels(axes.figure)
        return displayable(axes.figure)


def _parameter_of(runs: Runs, key: str) -> str | None:
    """Return the name among runs' `params` of a margin or of `params.NAME.KEY`."""
    if key in MARGINS:
        return key
    if not key.startswith("params."):
        return None
    known = [f"params.{name}.{each}" for name, keys in runs.varied.items() for each in keys]
    if key not in known:
        raise unknown("swept parameter", key, known, "by")
    return key.split(".", 2)[2]


def _along_parameter(runs: Runs, means: pd.DataFrame, parameter: str, key: str) -> pd.DataFrame:
    """Move a parameter from the labels to the column `x`, which other algorithms leave empty."""
    places = []
    labels = []
    for name, text, label in means[["algorithm", "params", "label"]].to_numpy():
        params = json.loads(text)
        if key in (parameter, f"params.{name}.{parameter}"):
            value = params.get(parameter, 0)
            places.append(value if type(value) in (int, float) else show(value))
            labels.append(variant_label(name, params, runs.varied[name], without=[parameter]))
        else:
            places.append(None)
            labels.append(label)
    return means.assign(x=places, label=labels)


def _series_names(
    means: pd.DataFrame, executed: pd.Series, keys: Sequence[str], across: str
) -> list[str]:
    """Return each row's label, with the keys and the execution setting that set it apart."""
    rows = means[executed]
    settings = [key for key in EXECUTION_SETTING if key in means and key != across]
    varying = [key for key in settings if rows[key].nunique(dropna=False) > 1]
    apart = [key for key in keys if key.removeprefix("execution.") not in EXECUTION_SETTING]
    names = []
    for row, is_executed in zip(means.to_dict("records"), executed, strict=True):
        name = label_of(row["label"], row, [*apart, *(varying if is_executed else ())])
        names.append(f"{name}, as planned" if len(rows) and not is_executed else name)
    return names


def _shared_setting(executed: pd.DataFrame) -> str:
    keys = [key for key in EXECUTION_SETTING if key in executed]
    shared = [key for key in keys if executed[key].nunique(dropna=False) == 1]
    text = setting_text(executed.iloc[0], [key for key in shared if executed[key].iloc[0]])
    return f"Executed with {text}" if text else ""


def _draw_series(axes: Axes, means: pd.DataFrame, key: str, has_baselines: bool) -> None:
    """Draw each label's means. With `has_baselines`, one that lacks the key is a level line."""
    looks = looks_of(means)
    has_key = means["x"].notna().groupby(means["label"]).transform("any")
    level = ~has_key & has_baselines
    for row in means[level].itertuples():
        look = looks[row.label] = looks[row.label]._replace(marker="")
        axes.axhline(row.mean, label=row.label, **look.style())
        axes.axhspan(row.low, row.high, color=look.color, alpha=0.12, linewidth=0)
    means = means[~level]
    numeric = pd.api.types.is_numeric_dtype(means["x"]) and means["x"].notna().all()
    if numeric:
        whole_ticks(axes, means["x"])
    else:
        places, names = means["x"].map(show).factorize()
        means = means.assign(x=places)
        ticks = [wrapped(words().value(key, name)) for name in names]
        axes.set_xticks(range(len(names)), ticks, rotation=30, ha="right")
        axes.set_xlim(-0.5, len(names) - 0.5)
    for label, rows in means.groupby("label", sort=False):
        rows = rows.sort_values("x")
        style = looks[label].style(label=label, elinewidth=0.7)
        if not numeric:
            style["linestyle"] = ""
        axes.errorbar(rows["x"], rows["mean"], _bars(rows), **style)
    add_legend(axes, looks)


def _bars(rows: pd.DataFrame) -> Any:
    lengths = [rows["mean"] - rows["low"], rows["high"] - rows["mean"]]
    return np.nan_to_num(lengths).clip(0)
