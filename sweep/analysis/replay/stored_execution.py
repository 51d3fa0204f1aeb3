"""Plays one stored draw again."""

import math
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from emjs_core.algorithms import registry
from emjs_core.execution.executor import Controller, Executor
from emjs_core.execution.outcome import Execution
from emjs_core.model.fault import Fault
from emjs_core.model.schedule import Schedule
from emjs_core.plugins import classes
from emjs_core.support.errors import require, unknown
from sweep.analysis.measures.observations import NOISE, setting_text
from sweep.analysis.replay.stored_algorithm import stored_source, with_controller
from sweep.analysis.replay.stored_trial import StoredTrial
from sweep.analysis.runs import load_runs
from sweep.console.messages import note, warn
from sweep.plan.executions import READERS
from sweep.plan.setting import Setting, table_key
from sweep.store.folder.kept import restored
from sweep.store.manifest.factor_readings import stored_options
from sweep.store.reader import SweepReader
from sweep.store.tables.schema import EXECUTION_SETTING, RUN_KEY

_OF_RUN = " AND ".join(f"{key} = ?" for key in RUN_KEY)
_STORED = f"SELECT * FROM executions WHERE {_OF_RUN} AND " + " AND ".join(
    f"{key} IS NOT DISTINCT FROM ?" for key in [*NOISE, "start", "draw"]
)
_WITH_FAILURES = f"""
    SELECT {", ".join(EXECUTION_SETTING)}, start AS ran, count(*) AS draws
    FROM executions WHERE {_OF_RUN} GROUP BY ALL HAVING count(error) > 0 ORDER BY ALL
"""
"""These settings have no mean, and so no observation."""


class Played(NamedTuple):
    """One draw, with its title and the faults that it met."""

    title: str
    execution: Execution
    faults: Sequence[Fault] = ()


def stored_execution(
    sweep: SweepReader,
    trial: StoredTrial,
    label: str,
    schedule: Schedule,
    choices: Sequence[str],
    draw: int | None,
) -> Played | None:
    """Return a run's draw, under its first setting that has each `KEY=VALUE`."""
    runs = load_runs(sweep, [trial.id])
    [run] = _rows_of(runs.ok, label)
    key = [run[column] for column in RUN_KEY]
    rows = _rows_of(runs.executed, label) + sweep.query(_WITH_FAILURES, key).to_pylist()
    is_asked = draw is not None or bool(choices)
    if not rows:
        cause = f"{label} has no executions on trial {trial.id}."
        require(not is_asked, f"{cause} Run the sweep with execution=noisy.")
        return None
    chosen = [row for row in rows if all(_has(row, choice) for choice in choices)]
    stored = "".join(f"\n  {setting_text(row)}" for row in rows)
    require(chosen, f"{label} was not executed with {' '.join(choices)}. It has:{stored}")
    row = chosen[0] | {"start": chosen[0]["ran"]}
    draw = draw or 0
    key += [row[column] for column in [*NOISE, "start"]]
    found = sweep.query(_STORED, [*key, draw]).to_pylist() if 0 <= draw < row["draws"] else []
    require(found, f"there is no draw {draw}: this run has draws 0 to {row['draws'] - 1:.0f}.")
    if found[0]["error"] is not None:
        cause = (
            f"{label} failed in draw {draw} of {setting_text(row)}, so that cannot be shown. "
            "Choose another with --draw, or run the sweep with retry_failed=true. "
            f"Its status is {found[0]['status']}: {found[0]['error']}"
        )
        require(not is_asked, cause)
        warn(cause)
        return None
    return Played(
        f"Draw {draw}, {setting_text(row)}", *_again(sweep, trial, run, schedule, found[0])
    )


def _rows_of(observations: pd.DataFrame, label: str) -> list[dict[str, Any]]:
    rows = observations[observations["label"] == label]
    return rows.astype(object).where(rows.notna(), None).to_dict("records")


def _again(
    sweep: SweepReader,
    trial: StoredTrial,
    run: dict[str, Any],
    schedule: Schedule,
    row: dict[str, Any],
) -> tuple[Execution, tuple[Fault, ...]]:
    """Return the execution that a row of `executions` records, and its faults."""
    setting = Setting(**{key: row[key] for key in EXECUTION_SETTING})
    noise, faults = setting.conditions(_tables(sweep, setting))
    draw = row["draw"]
    executor = Executor(trial.jobset, trial.paths)

    def play(decisions: Schedule | Controller) -> Execution:
        draws = range(draw, draw + 1)
        return executor.run(decisions, noise, setting.start, trial.seed, draws, faults)

    def is_stored(execution: Execution) -> bool:
        energy_mj = execution.realized_energy_mj[0]
        counts = all(
            getattr(execution, key)[0] == row[key] for key in ("on_time", "local", "missed")
        )
        return counts and math.isclose(energy_mj, row["realized_energy_mj"], abs_tol=1e-6)

    name = run["algorithm"]
    execution = play(schedule)
    source = stored_source(sweep, run)
    if source and is_stored(execution) and not any("react" in t for t in source.texts.values()):
        source = None  # A user's code is run only where there is a reason to.
    elif source:
        note(f"Running the sweep's copy of {source.path}.")
    elif name in registry.available():
        source = registry.find(name)
    cause = "a library has changed" if source else f"{name} is not installed"
    if source and registry.reacts(classes.load(source)):
        execution = with_controller(sweep, trial, run, source, play)
        cause = f"{name} does not repeat its decisions, or {cause}"
    require(is_stored(execution), f"draw {draw} of trial {trial.id} cannot be made again: {cause}.")
    return execution, faults.in_draw(trial.jobset, trial.seed, draw)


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


def _tables(sweep: SweepReader, setting: Setting) -> dict[str, Any]:
    """Return the values of a setting's tables, read from their kept copies as they were then."""
    tables = {}
    with tempfile.TemporaryDirectory(prefix="emjs-kept-") as scratch:
        for kind, name in setting.tables.items():
            path = restored(sweep.folder, sweep.manifest, name, Path(scratch))
            table = READERS[kind](path, stored_options(sweep.manifest, name))
            tables[table_key(kind, name)] = table.values
    return tables
