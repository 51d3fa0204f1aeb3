"""Means against a swept key, and runtime against size."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import linregress

from sweep.analysis.runs import MARGINS, Runs, variant_label
from sweep.analysis.statistics import estimate
from sweep.console.formats import show
from sweep.report.distributions import looks_of
from sweep.report.style import Look, add_legend, new_axes, plain_log_scale, shorten


def against(frame: pd.DataFrame, key: str, name: str, looks: dict[str, Look]) -> Axes:
    """Draw each label's mean `value`, with its 95 % interval, at each value of the column `key`."""
    axes = new_axes(shorten(key), name)
    numeric = pd.api.types.is_numeric_dtype(frame[key]) and frame[key].notna().all()
    levels = frame[key] if numeric else frame[key].map(show)
    by_size = frame["jobs"].groupby(levels).mean().sort_values(kind="stable")
    order = sorted(levels.unique()) if numeric else list(by_size.index)
    position = {level: level if numeric else index for index, level in enumerate(order)}
    for label, group in frame.assign(x=levels.map(position)).groupby("label", sort=False):
        means = {x: estimate(runs["value"], runs["unit"]) for x, runs in group.groupby("x")}
        margins = np.nan_to_num([each.high - each.mean for each in means.values()])
        line = {"linestyle": "-" if numeric else "", "elinewidth": 0.7, **looks[label]._asdict()}
        axes.errorbar(list(means), [each.mean for each in means.values()], margins, **line)
    if not numeric:
        names = [shorten(level) for level in order]
        turned: Any = {"rotation": 30, "ha": "right"} if sum(map(len, names)) > 45 else {}
        axes.set_xticks(range(len(order)), names, **turned)
        axes.set_xlim(-0.5, len(order) - 0.5)
    add_legend(axes, {label: looks[label] for label in frame["label"].unique()})
    return axes


def by_parameter(
    runs: Runs, frame: pd.DataFrame
) -> Iterator[tuple[str, pd.DataFrame, dict[str, Look]]]:
    """Yield each swept parameter with its runs, labelled by what else sets them apart."""
    for key in sorted({key for keys in runs.varied.values() for key in keys}):
        names = [name for name, keys in runs.varied.items() if key in keys]
        rows = frame[frame["algorithm"].isin(names)]
        params = [json.loads(text) for text in rows["params"]]
        labels = [
            variant_label(name, own, runs.varied[name], without=[key])
            for name, own in zip(rows["algorithm"], params, strict=True)
        ]
        values = [own.get(key, 0 if key in MARGINS else None) for own in params]
        values = [v if isinstance(v, int | float) else show(v) for v in values]
        rows = rows.assign(label=labels, parameter=values)
        if len(rows):
            yield key, rows, looks_of(rows)


def runtime_scaling(frame: pd.DataFrame, looks: dict[str, Look]) -> tuple[Axes, pd.DataFrame]:
    """Draw mean runtime against jobs, and fit `runtime ~ jobs ** exponent` to all the runs."""
    axes, fits, legend = new_axes("Jobs", "Runtime, s"), [], {}
    frame = frame[(frame["jobs"] > 0) & (frame["runtime_s"] > 0)]
    for label, group in frame.groupby("label", sort=False):
        means = group.groupby("jobs")["runtime_s"].mean()
        axes.plot(means.index, means, linestyle="", **looks[label]._asdict())
        if len(means) < 2:
            legend[label] = looks[label]
            continue
        fit = linregress(np.log(group["jobs"].astype(float)), np.log(group["runtime_s"]))
        axes.plot(
            means.index, np.exp(fit.intercept) * means.index**fit.slope, color=looks[label].color
        )
        legend[f"{label} ({fit.slope:.2f})"] = looks[label]
        fits.append((label, fit.slope, fit.stderr, len(group)))
    sizes = sorted(frame["jobs"].unique())
    plain_log_scale(axes, "x", sizes[:: -(-len(sizes) // 6)])
    plain_log_scale(axes, "y")
    add_legend(axes, legend)
    return axes, pd.DataFrame(fits, columns=["algorithm", "exponent", "standard error", "runs"])
