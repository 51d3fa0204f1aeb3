"""What forbids merging sweeps. Each refusal names the sweeps and what differs."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from emjs_core.support.errors import InputError
from sweep.plan.variants import DATA_MARK, generator_name
from sweep.store.reader import SweepReader
from sweep.store.tables.executions import DRAW_KEY
from sweep.store.tables.schema import RUN_KEY

RUN_AGAIN = "Run the older sweep's command again first."


def agreed(
    sweeps: Sequence[SweepReader], entries: Iterable[dict[str, Any]], kind: str, fix: str = ""
) -> dict[str, Any]:
    """Return the union of one dictionary for each sweep, in which no key has two values."""
    union: dict[str, tuple[Any, SweepReader]] = {}
    for sweep, own in zip(sweeps, entries, strict=True):
        for key, value in own.items():
            first, owner = union.setdefault(key, (value, sweep))
            if first != value:
                raise _conflict(f"{kind} {key}", (owner, sweep), (first, value), fix)
    return {key: value for key, (value, _) in union.items()}


def require_consistent(
    sweeps: Sequence[SweepReader],
    trials: pd.DataFrame,
    results: pd.DataFrame,
    executions: pd.DataFrame,
) -> None:
    """Refuse rows that contradict each other. Their column `source` indexes `sweeps`."""

    def same(rows: pd.DataFrame, keys: list[str], column: str, subject: str, fix: str = "") -> None:
        distinct = rows.dropna(subset=column).drop_duplicates([*keys, column])
        twice = distinct[distinct.duplicated(keys, keep=False)].sort_values([*keys, "source"])
        if len(twice):
            owners = [sweeps[index] for index in twice["source"].iloc[:2]]
            raise _conflict(
                subject.format(**twice.iloc[0]), owners, twice[column].iloc[:2].tolist(), fix
            )

    versions = results.drop_duplicates(["source", "algorithm", "params", "version"])
    code = versions.assign(code=[text.partition(DATA_MARK)[0] for text in versions["version"]])
    same(code, ["algorithm"], "code", "the version of {algorithm}", RUN_AGAIN)
    same(
        versions,
        ["algorithm", "params"],
        "version",
        "the version, with data files, of {algorithm} {params}",
    )
    own = trials.dropna(subset="generator_version")
    own = own.assign(
        generator=[generator_name(location) for location in own["workload.generator"]],
        code=[text.partition(DATA_MARK)[0] for text in own["generator_version"]],
    )
    same(own, ["generator"], "code", "the version of {generator}", RUN_AGAIN)
    subject = "the version, with data files, of {generator}"
    same(own, ["generator", "workload.params"], "generator_version", subject)
    same(trials, ["trial_id"], "jobset_hash", "the jobset of trial {trial_id}")
    subject = "the saved energy of {algorithm} {params} in trial {trial_id}"
    same(results, list(RUN_KEY), "saved_energy_mj", subject)
    subject = "of draw {draw} of {algorithm} {params} in trial {trial_id}"
    shared = executions[executions.duplicated(DRAW_KEY, keep=False)]
    for column in ("realized_energy_mj", "on_time", "local", "missed"):
        same(shared, DRAW_KEY, column, f"{column} {subject}")
    # Two certified bounds may differ, as long as the optimum can lie within both.
    lowest = trials.groupby("trial_id")["bound_mj"].transform("min")
    reaches = trials["bound_mj"] * (1 - trials["bound_gap"] - 1e-9) <= lowest
    bounds = trials.assign(bound_mj=np.where(reaches, lowest, trials["bound_mj"]))
    same(bounds, ["trial_id"], "bound_mj", "the bound of trial {trial_id}")


def _conflict(
    subject: str, owners: Sequence[SweepReader], values: Sequence[Any], fix: str = ""
) -> InputError:
    a, b = (f"{json.dumps(v)[:40]} in {s.folder}" for s, v in zip(owners, values, strict=True))
    return InputError(
        f"cannot merge: {subject} is {a}, but {b}. Nothing was written. {fix}".rstrip()
    )
