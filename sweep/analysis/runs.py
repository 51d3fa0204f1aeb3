"""A sweep's runs as one data frame, with the axes that they differ along."""

import json
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from emjs_core.algorithms.registry import BUILT_IN
from emjs_core.scenario.settings import MAP_SETTINGS, TRAFFIC_SETTINGS, is_map_key
from emjs_core.support.errors import InputError
from sweep.analysis.measures.available import for_each_app, measures_in, modes_in, require_mode
from sweep.analysis.measures.measure import DETAILS, Measure
from sweep.analysis.measures.observations import ALL_DRAWS, PLAN, observe, reported
from sweep.analysis.measures.totals import limit_columns
from sweep.analysis.statistics.common_settings import SEED, numbered
from sweep.console.formats import show
from sweep.plan.input_globs import GLOBS, INPUTS, stored_glob
from sweep.plan.variants import OBJECTIVE
from sweep.store.manifest.manifest import declared_measures
from sweep.store.reader import SweepReader, query_values
from sweep.store.tables.schema import RUN_KEY, SETTINGS

CLASS_LOW = 0.9
CLASS_HIGH = 1.1
MODES = "scenario.modes"
LEVELS = ("low", "mid", "high")
MARGINS = ("margin.stretch", "margin.slack_ms")
"""The margins' keys in `params`, which omits a margin of 0, and their columns in `Runs.frame`."""
_FAILED_DRAWS = f"""
    SELECT {", ".join(RUN_KEY)}, status, error FROM executions WHERE status != 'ok' AND draw < ?
"""
_FAILED_VALUES = f"""
    SELECT {", ".join(RUN_KEY)}, measure, status, error FROM current_values
    WHERE status != 'ok' AND draw < ?
"""


@dataclass(frozen=True)
class Runs:
    """One row per result, joined with its trial.

    `frame` also has `label`, the algorithm with the parameters that set it apart from its other
    variants, any margin and any objective but `energy`; `family`, the same without the margin;
    `objective`; `gain` and `bound`, in that objective's unit; `load`, the paper's utilization
    class; `stratum`, its point under any seed; and `unit`, the unit of observation.
    Trials with the same jobs share one: a file under several seeds, or a seed on several traces.
    Where `other_releases` is true, they share only their random draws, since their profiles differ.
    """

    frame: pd.DataFrame
    axes: list[str]
    """The jobset settings that vary, less those that only follow from a config group."""
    varied: dict[str, list[str]]
    """The parameters that vary, by algorithm."""
    observations: pd.DataFrame
    """Each run that succeeded, as planned and under each of its execution settings."""
    failed_draws: pd.DataFrame
    """The draws in which an algorithm that reacts failed, with `label`, `status` and `error`."""
    failed_values: pd.DataFrame
    """The plans and draws on which a user's `measure` failed, likewise."""
    references: tuple[str, ...] = ("lbs", "lbs objective=jobs")
    """Differences are taken from the first of these labels that is there, or else the first."""
    renamed: dict[str, str] = field(default_factory=dict)
    """The names that a reader gave to algorithms and variants. `label` and `family` have them."""
    shown_setting: int = PLAN
    """The execution setting of a report's figures, once it is chosen for all of its views."""

    def name_of(self, label: str) -> str:
        """Return a label with the reader's name for its beginning, if there is one."""
        known = [old for old in self.renamed if f"{label} ".startswith(f"{old} ")]
        old = max(known, key=len, default="")
        return self.renamed.get(old, "") + label.removeprefix(old)

    def reference_among(self, labels: Sequence[str]) -> str:
        """Return the variant that the others are set against."""
        return next((label for label in self.references if label in labels), labels[0])

    def only(self, kept: pd.Series) -> "Runs":
        """Return the runs that a mask of `frame` keeps."""
        frame = self.frame[kept]
        return replace(
            self,
            frame=frame,
            observations=self.observations[self.observations["run"].isin(frame.index)],
            failed_draws=self.failed_draws.merge(frame[list(RUN_KEY)]),
            failed_values=self.failed_values.merge(frame[list(RUN_KEY)]),
        )

    @property
    def labels(self) -> list[str]:
        """Each variant once, the built-in algorithms first."""
        return list(self.frame["label"].unique())

    @cached_property
    def ok(self) -> pd.DataFrame:
        """The observations of the plan: one for each run that succeeded."""
        return self.observations[self.observations["setting"] == PLAN]

    @cached_property
    def executed(self) -> pd.DataFrame:
        """The observations under all other settings."""
        return self.observations[self.observations["setting"] != PLAN]

    def by_objective(self) -> dict[str, "Runs"]:
        """Return the runs of each objective. Ratios of different ones cannot be compared."""
        seen = self.observations
        return {
            name: replace(self, frame=frame, observations=seen[seen["objective"] == name])
            for name, frame in self.frame.groupby("objective")
        }


def load_runs(
    sweep: SweepReader,
    trial_ids: Collection[str] | None = None,
    variants: Collection[tuple[str, str]] | None = None,
    draws: int = ALL_DRAWS,
) -> Runs:
    """Return a sweep's runs, or those of some trials and variants, over their first `draws`."""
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
            (
                *key,
                variant_label(key[0], params[key], varied[key[0]]),
                variant_label(key[0], params[key], varied[key[0]], without=MARGINS),
                rank,
                params[key].get(OBJECTIVE, "energy"),
                *(float(params[key].get(margin, 0)) for margin in MARGINS),
            )
            for rank, key in enumerate(ordered)
        ],
        columns=["algorithm", "params", "label", "family", "rank", "objective", *MARGINS],
    )
    frame = frame.merge(labels.astype({"algorithm": "str", "params": "str"}))
    frame = frame.sort_values(["rank", "trial_id"], ignore_index=True)
    details = _details(frame["details"])
    limits = limit_columns(frame["limit_shares"])
    frame = pd.concat([frame, details, limits], axis=1)
    for_jobs = frame["objective"] == "jobs"
    frame["gain"] = frame["saved_energy_mj"].mask(for_jobs, frame["served_weight"])
    frame["bound"] = frame["bound_mj"].mask(for_jobs, frame["bound_weight"])
    frame["load"] = _load_class(frame)
    same_jobs = frame["jobset_hash"].where(frame["input"].notna(), frame["seed"].astype("str"))
    frame["unit"] = same_jobs.factorize()[0]
    axes = _axes(frame, sweep.manifest["axes"])
    if GLOBS in sweep.manifest:
        globs = {path: stored_glob(sweep.manifest, path) for path in set(frame["input"].dropna())}
        frame[INPUTS] = frame["input"].map(globs).astype("str")
        if frame.loc[frame["input"].notna(), INPUTS].nunique(dropna=False) > 1:
            axes.append(INPUTS)
    frame["other_releases"] = "scenario.profile" in axes and _releases_differ(sweep, frame)
    frame["stratum"] = numbered(frame, [key for key in axes if key != SEED])
    ok = frame[frame["status"] == "ok"]
    failed = sweep.query(_FAILED_DRAWS, [draws]).to_pandas().merge(ok[[*RUN_KEY, "label"]])
    failed_values = failed.iloc[:0].assign(measure="")
    if declared_measures(sweep.manifest):
        failed_values = query_values(sweep, _FAILED_VALUES, draws).to_pandas()
        failed_values = failed_values.merge(ok[[*RUN_KEY, "label"]])
    return Runs(frame, axes, varied, observe(sweep, ok, draws), failed, failed_values)


def known_measures(runs: Runs, asked: Iterable[Measure], sweep: SweepReader) -> list[Measure]:
    """Return the measures that `asked` stands for, or refuse one that no run of a sweep gives."""
    measures = for_each_app(asked, runs.observations)
    modes = modes_in(runs.observations)
    for measure in measures:
        require_mode(measure, modes)
        if lack := measure.lack(runs.observations):
            fix = next(need.fix for need in measure.needs if need.columns)
            again = "Then run the command again, which computes nothing."
            raise InputError(f"{measure.name} is unknown in {sweep.folder}. {lack} {fix} {again}")
        if not measure.is_known(reported(runs.observations, measure)):
            cause = f"no run of {sweep.folder} has a value of {measure.name}."
            raise InputError(cause + _advice(measure, runs))
    return measures


def _advice(unknown: Measure, runs: Runs) -> str:
    """Return the names of similar measures that the runs have, or else what this one needs."""
    if runs.ok.empty:
        return " None has succeeded yet."
    errors = runs.failed_values.loc[runs.failed_values["measure"] == unknown.name, "error"]
    if len(errors):
        return f" It failed: {errors.iloc[0].splitlines()[0]}"
    prefix = unknown.name.partition(".")[0] + "."
    similar = [each.name for each in measures_in(runs.observations) if each.name.startswith(prefix)]
    if similar:
        return f" It has {', '.join(similar)}."
    return "".join(f" It needs {need.what}. {need.fix}" for need in unknown.needs)


def settings_in(frame: pd.DataFrame) -> list[str]:
    """Return the columns that say which point a run belongs to, with those of maps' entries."""
    globs = [INPUTS] if INPUTS in frame else []
    return [*SETTINGS, *filter(is_map_key, frame.columns), *globs]


def algorithms_of(rows: pd.DataFrame) -> dict[str, str]:
    """Return the algorithm of each `label` that some rows have."""
    return dict(zip(rows["label"], rows["algorithm"], strict=True))


def label_of(name: str, values: Any, keys: Iterable[str]) -> str:
    """Return a name followed by some of its settings, as in `lhjs kappa=2`."""
    return " ".join([name, *(f"{key}={show(values.get(key))}" for key in keys)])


def variant_label(
    name: str, params: dict[str, Any], varied: Iterable[str], without: Collection[str] = ()
) -> str:
    """Return an algorithm with its `varied` parameters and its planning, less those `without`."""
    own = label_of(name, params, (key for key in varied if key not in (*MARGINS, *without)))
    if objective := params.get(OBJECTIVE):
        own += f" {OBJECTIVE if 'objective' in params else 'objective'}={objective}"
    margin = margin_text({key: value for key, value in params.items() if key not in without})
    return f"{own} {margin}" if margin else own


def margin_text(values: Any) -> str:
    """Return a margin as `stretch=0.05 slack_ms=12`, without what is 0.

    A key keeps its prefix if the algorithm has a parameter of the same name.
    """
    short = {key: key.removeprefix("margin.") for key in MARGINS if values.get(key)}
    return " ".join(
        f"{key if name in values else name}={show(values[key])}" for key, name in short.items()
    )


def _releases_differ(sweep: SweepReader, frame: pd.DataFrame) -> pd.Series:
    """Return, for each run, whether the windows of its unit release their jobs at other times."""
    sql = "SELECT trial_id, bit_xor(hash(job, release))::TEXT AS releases FROM jobs GROUP BY ALL"
    by_trial = sweep.query(sql).to_pandas().set_index("trial_id")["releases"]
    has_arrivals = frame[[f"workload.{key}" for key in TRAFFIC_SETTINGS]].notna().any(axis=1)
    in_window = ~has_arrivals | frame["workload.in_window"].eq(True)
    releases = frame["trial_id"].map(by_trial).where(in_window)
    return releases.groupby(frame["unit"]).transform("nunique") > 1


def _details(texts: pd.Series) -> pd.DataFrame:
    """Return the numbers that algorithms reported, as the columns `details.KEY`."""
    # Read as a float, an integer that is too large for one is infinite.
    reported = (json.loads(text, parse_int=float) for text in texts.dropna())
    numbers = [{DETAILS + k: v for k, v in each.items() if type(v) is float} for each in reported]
    return pd.DataFrame(numbers, texts.dropna().index, dtype=float).reindex(texts.index)


def _varied(variants: list[dict[str, Any]]) -> list[str]:
    keys = sorted({key for params in variants for key in params} - {OBJECTIVE})
    return [key for key in keys if len({repr(params.get(key)) for params in variants}) > 1]


def _order(name: str, params: dict[str, Any]) -> tuple[Any, ...]:
    own = [value for key, value in params.items() if key not in (*MARGINS, OBJECTIVE)]
    values = [(v, "") if isinstance(v, int | float) else (0, str(v)) for v in own]
    margins = [params.get(key, 0) for key in MARGINS]
    return params.get(OBJECTIVE, ""), [*BUILT_IN, name].index(name), name, values, margins


def _load_class(frame: pd.DataFrame) -> pd.Series:
    def level(column: str) -> pd.Series:
        edges = [-1, CLASS_LOW, CLASS_HIGH, float("inf")]
        return pd.cut(frame[column], edges, right=False, labels=LEVELS).astype("str")

    return (level("uplink_utilization") + "/" + level("compute_utilization")).fillna("unknown")


def _axes(frame: pd.DataFrame, swept: Collection[str]) -> list[str]:
    points = frame[frame["point_id"].notna()].drop_duplicates("point_id")
    keys = [key for key in settings_in(frame) if key not in MAP_SETTINGS]
    varying = [column for column in keys if points[column].nunique(dropna=False) > 1]
    dealt = points.loc[points["scenario.fleet"].isna(), "scenario.servers"]
    if len(dealt) < len(points) and dealt.nunique() < 2:  # A fleet's size follows from its kinds.
        varying = [column for column in varying if column != "scenario.servers"]

    def follows_group(column: str) -> bool:
        group = column.partition(".")[0]
        if column in swept or group == column or group not in varying:
            return False
        return bool(points.groupby(group, dropna=False)[column].nunique(dropna=False).max() == 1)

    return [column for column in varying if not follows_group(column)]
