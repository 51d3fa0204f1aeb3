"""A sweep's runs as one data frame, with the axes that they differ along."""

import json
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from emjs_core.registry import BUILT_IN
from sweep.formats import show
from sweep.statistics import estimate
from sweep.store.schema import SETTINGS
from sweep.store.tables import Sweep

CLASS_LOW, CLASS_HIGH = 0.9, 1.1
LEVELS = ("low", "mid", "high")
RATIO_COLUMNS = ["ratio %", "95 % from", "to"]
_OTHER_COLUMNS = ["saved mJ", "runtime s", "ok", "failed"]


@dataclass(frozen=True)
class Runs:
    """One row per result, joined with its trial.

    `frame` also has `label`, the algorithm with the parameters that set it apart from its other
    variants; `load`, the paper's utilization class; and `draw`, a number shared by trials with the
    same jobs: one file under several seeds, or one seed on several traces.
    """

    frame: pd.DataFrame
    axes: list[str]
    """The jobset settings that vary, less those that only follow from a config group."""
    varied: dict[str, list[str]]
    """The parameters that vary, by algorithm."""

    @property
    def labels(self) -> list[str]:
        """Each variant once, the built-in algorithms first."""
        return list(self.frame["label"].unique())

    @property
    def ok(self) -> pd.DataFrame:
        """The runs that succeeded."""
        return self.frame[self.frame["status"] == "ok"]


def load_runs(
    sweep: Sweep,
    trial_ids: Collection[str] | None = None,
    variants: Collection[tuple[str, str]] | None = None,
) -> Runs:
    """Return a sweep's runs, or those of some trials and variants."""
    frame = sweep.query("SELECT * FROM results LEFT JOIN trials USING (trial_id)").to_pandas()
    if trial_ids is not None:
        frame = frame[frame["trial_id"].isin(trial_ids)]
    present = set(zip(frame["algorithm"], frame["params"], strict=True))
    params = {key: json.loads(key[1]) for key in present if variants is None or key in variants}
    varied = {
        name: _varied([p for key, p in params.items() if key[0] == name]) for name, _ in params
    }
    ordered = sorted(params, key=lambda key: _order(key[0], params[key]))
    labels = pd.DataFrame(
        [
            (name, text, label_of(name, params[name, text], varied[name]), rank)
            for rank, (name, text) in enumerate(ordered)
        ],
        columns=["algorithm", "params", "label", "rank"],
    )
    frame = frame.merge(labels.astype({"algorithm": "str", "params": "str"}))
    frame = frame.sort_values(["rank", "trial_id"], ignore_index=True)
    frame["load"] = _load_class(frame)
    same_jobs = frame["jobset_hash"].where(frame["input"].notna(), frame["seed"].astype("str"))
    frame["draw"] = same_jobs.factorize()[0]
    return Runs(frame, _axes(frame, sweep.manifest["axes"]), varied)


def label_of(name: str, values: Any, keys: Iterable[str]) -> str:
    """Return a name followed by some of its settings, as in `lhjs kappa=2`."""
    return " ".join([name, *(f"{key}={show(values.get(key))}" for key in keys)])


def summary(runs: Runs) -> pd.DataFrame:
    """Return each variant's mean ratio, energy and runtime over the runs that succeeded."""
    rows = []
    for label, group in runs.frame.groupby("label", sort=False):
        ok = group[group["status"] == "ok"]
        means = ok["saved_energy_mj"].mean(), ok["runtime_s"].mean()
        ratio = estimate(100 * ok["ratio"], ok["draw"])
        rows.append((label, *ratio[:3], *means, len(ok), len(group) - len(ok)))
    return pd.DataFrame(rows, columns=["algorithm", *RATIO_COLUMNS, *_OTHER_COLUMNS])


def caveats(runs: Runs) -> Iterator[str]:
    """Yield what a reader must know before comparing the means of `summary`."""
    solved_by = runs.ok.groupby("trial_id").size()
    if (common := (solved_by == runs.ok["label"].nunique()).sum()) < len(solved_by):
        yield (
            f"These means are over different trials: the algorithms share {common:,} of "
            f"{len(solved_by):,}. Compare them by the report's paired differences."
        )
    if hopeless := runs.frame.loc[runs.frame["bound_mj"] == 0, "trial_id"].nunique():
        yield (
            f"Trials without a ratio, since their bound is 0: {hopeless:,}. None of their jobs can "
            "be offloaded in time and at a saving."
        )


def failures(runs: Runs) -> pd.DataFrame:
    """Return the failed runs and bounds, grouped by the first line of their error."""
    frame, columns = runs.frame, ["label", "status", "error", "trial_id"]
    bounds = frame[frame["trial_error"].notna()].drop_duplicates("trial_id")
    bounds = bounds.assign(label="(jobset or bound)", status="error", error=bounds["trial_error"])
    failed = pd.concat([frame.loc[frame["status"] != "ok", columns], bounds[columns]])
    failed["example"] = [error.partition("\n")[0] for error in failed["error"]]
    # Ids and numbers differ from trial to trial; the cause does not.
    failed["kind"] = failed["example"].astype("str").str.replace(r"\d[\d.]*", "#", regex=True)
    grouped = failed.groupby(["label", "status", "kind"], sort=False).agg(
        runs=("trial_id", "size"), cause=("example", "first"), trial=("trial_id", "first")
    )
    table = grouped.reset_index().drop(columns="kind").sort_values("runs", ascending=False)
    return table.rename(columns={"label": "algorithm", "trial": "for example trial"})


def _varied(variants: list[dict[str, Any]]) -> list[str]:
    keys = sorted({key for params in variants for key in params})
    return [key for key in keys if len({repr(params.get(key)) for params in variants}) > 1]


def _order(name: str, params: dict[str, Any]) -> tuple[Any, ...]:
    values = [(v, "") if isinstance(v, int | float) else (0, str(v)) for v in params.values()]
    return [*BUILT_IN, name].index(name), name, values


def _load_class(frame: pd.DataFrame) -> pd.Series:
    def level(column: str) -> pd.Series:
        edges = [-1, CLASS_LOW, CLASS_HIGH, float("inf")]
        return pd.cut(frame[column], edges, right=False, labels=LEVELS).astype("str")

    return (level("uplink_utilization") + "/" + level("compute_utilization")).fillna("unknown")


def _axes(frame: pd.DataFrame, swept: Collection[str]) -> list[str]:
    points = frame[frame["point_id"].notna()].drop_duplicates("point_id")
    varying = [column for column in SETTINGS if points[column].nunique(dropna=False) > 1]

    def follows_group(column: str) -> bool:
        group = column.partition(".")[0]
        if column in swept or group == column or group not in varying:
            return False
        return bool(points.groupby(group, dropna=False)[column].nunique(dropna=False).max() == 1)

    return [column for column in varying if not follows_group(column)]
