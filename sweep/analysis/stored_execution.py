"""Plays one stored draw again."""

import math
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from emjs_core.execution.executor import Executor
from emjs_core.execution.noise import Noise
from emjs_core.execution.outcome import Execution
from emjs_core.model.schedule import Schedule
from emjs_core.reading.factors import read_factors
from emjs_core.support.errors import require, unknown
from sweep.analysis.observations import NOISE, setting_text
from sweep.analysis.runs import load_runs
from sweep.analysis.stored_trial import StoredTrial
from sweep.store.factor_readings import stored_options
from sweep.store.kept import restored
from sweep.store.reader import SweepReader
from sweep.store.schema import EXECUTION_SETTING, RUN_KEY

_STORED = "SELECT * FROM executions WHERE " + " AND ".join(
    f"{key} IS NOT DISTINCT FROM ?" for key in [*RUN_KEY, *NOISE, "start", "draw"]
)


def stored_execution(
    sweep: SweepReader,
    trial: StoredTrial,
    label: str,
    schedule: Schedule,
    choices: Sequence[str],
    draw: int | None,
) -> tuple[str, Execution] | None:
    """Return a run's draw, with a title, under its first setting that has each `KEY=VALUE`."""
    executed = load_runs(sweep, [trial.id]).executed
    rows = executed[executed["label"] == label]
    rows = rows.astype(object).where(rows.notna(), None).to_dict("records")
    if not rows:
        cause = f"{label} has no executions on trial {trial.id}."
        require(draw is None and not choices, f"{cause} Run the sweep with execution=noisy.")
        return None
    chosen = [row for row in rows if all(_has(row, choice) for choice in choices)]
    stored = "".join(f"\n  {setting_text(row)}" for row in rows)
    require(chosen, f"{label} was not executed with {' '.join(choices)}. It has:{stored}")
    row = chosen[0] | {"start": chosen[0]["ran"]}
    draw = draw or 0
    key = [row[column] for column in [*RUN_KEY, *NOISE, "start"]]
    found = sweep.query(_STORED, [*key, draw]).to_pylist() if 0 <= draw < row["draws"] else []
    require(found, f"there is no draw {draw}: this run has draws 0 to {row['draws'] - 1}.")

    noise = _noise(sweep, row)
    draws = range(draw, draw + 1)
    execution = Executor(trial.jobset, trial.paths).run(
        schedule, noise, row["start"], trial.seed, draws
    )
    energies = execution.realized_energy_mj[0], found[0]["realized_energy_mj"]
    same = math.isclose(*energies, abs_tol=1e-6)
    require(same, f"draw {draw} of trial {trial.id} cannot be made again: a library has changed.")
    return f"Draw {draw}, {setting_text(row)}", execution


def _has(row: dict[str, Any], choice: str) -> bool:
    key, equals, value = choice.removeprefix("execution.").partition("=")
    require(equals, f"--setting {choice}: write KEY=VALUE, such as processing_cv=0.1.")
    if key not in EXECUTION_SETTING:
        raise unknown("execution setting", key, EXECUTION_SETTING)
    if row[key] is None:
        return value == "null"
    if isinstance(row[key], str):
        return Path(value) == Path(row[key]) or (key == "start" and value == row["ran"])
    with suppress(ValueError):
        return math.isclose(float(value), row[key])
    return False


def _noise(sweep: SweepReader, row: dict[str, Any]) -> Noise:
    given = {key: row[key] for key in NOISE if row[key] is not None}
    if row["factors"]:
        with tempfile.TemporaryDirectory(prefix="emjs-kept-") as scratch:
            path = restored(sweep.folder, sweep.manifest, row["factors"], Path(scratch))
            given["factors"] = read_factors(
                path, stored_options(sweep.manifest, row["factors"])
            ).values
    return Noise(**given)
