"""The reader's choice of algorithms, of the reference of differences, and of names."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from emjs_core.support.errors import require, unknown
from sweep.analysis.runs import Runs
from sweep.analysis.statistics.common_settings import SEED
from sweep.report.wording import Wording, settings_of
from sweep.store.tables.schema import EXECUTION_SETTING


class Choice(NamedTuple):
    """The options `--algorithms`, `--reference` and `--label`, as they were typed."""

    algorithms: Sequence[str] = ()
    reference: str | None = None
    labels: Sequence[str] = ()


def chosen(runs: Runs, choice: Choice) -> tuple[Runs, list[str]]:
    """Return the runs to show under the reader's names, and the labels of those that are hidden."""
    every = runs.labels
    known = _names_in(runs)
    renamed = dict(_old_and_new(text, known) for text in choice.labels)
    if choice.algorithms:
        names = [name for text in choice.algorithms for name in _listed(text, known)]
        runs = runs.only(runs.frame["algorithm"].isin(names) | runs.frame["label"].isin(names))
    references = [runs.reference_among(own.labels) for own in runs.by_objective().values()]
    if choice.reference is not None:
        references.insert(0, _reference(runs, choice.reference, known))
    hidden = [label for label in every if label not in set(runs.labels)]
    return _renamed(replace(runs, references=tuple(references), renamed=renamed)), hidden


def chosen_wording(runs: Runs, choice: Choice) -> tuple[Wording, Choice]:
    """Return the figures' wording, and the choice without the labels of keys and values.

    `KEY=NEW` renames a key, and `KEY=VALUE=NEW` a value. An algorithm's name goes before a key's.
    """
    settings = settings_of(runs)
    columns = _columns_by_key(runs, settings)
    algorithms = _names_in(runs)
    keys: dict[str, str] = {}
    values: dict[tuple[str, str], str] = {}
    of_algorithms = {}
    for text in choice.labels:
        key = text.partition("=")[0]
        if "=" not in text or any(text.startswith(f"{name}=") for name in algorithms):
            of_algorithms[text] = _old_and_new(text, algorithms)[1]
        elif key not in columns:
            old = text.rpartition("=")[0]
            raise unknown("algorithm or key", old, [*algorithms, *columns], "--label")
        elif text.count("=") == 1:
            keys[columns[key]] = _old_and_new(text, [key])[1]
        else:
            typed = {f"{key}={value}": value for value in settings[columns[key]]}
            old, new = _old_and_new(text, typed, "value")
            values[columns[key], typed[old]] = new
    wording = Wording(settings, keys, values, of_algorithms.values())
    for (column, value), new in values.items():
        for other in settings[column]:
            cause = f"--label: {other!r} and {value!r} would both be {new!r}."
            is_apart = other == value or wording.value(column, other) != new
            require(is_apart, f"{cause} Give them different names.")
    kept = [text for text in choice.labels if text in of_algorithms]
    return wording, choice._replace(labels=kept)


def _columns_by_key(runs: Runs, columns: Collection[str]) -> dict[str, str]:
    """Return the column of each key, as an override or a table of the report spells it."""
    found = {column: column for column in columns}
    found |= {f"execution.{key}": key for key in EXECUTION_SETTING}
    found["seed"] = SEED
    for algorithm, keys in runs.varied.items():
        found |= {f"params.{algorithm}.{key}": f"params.{key}" for key in keys}
    return {key: column for key, column in found.items() if column in columns}


def _names_in(runs: Runs) -> list[str]:
    return list(dict.fromkeys([*runs.frame["algorithm"], *runs.labels]))


def _listed(text: str, known: Collection[str]) -> list[str]:
    """Split a list at its commas, unless the whole is a label."""
    names = [text] if text in known else [name.strip() for name in text.strip("[]").split(",")]
    for name in names:
        if name not in known:
            raise unknown("algorithm", name, known, "--algorithms")
    return names


def _reference(runs: Runs, name: str, known: Collection[str]) -> str:
    """Return the label that `--reference` names. An algorithm's name means its first variant."""
    if name not in known:
        raise unknown("algorithm", name, known, "--reference")
    variants = runs.frame.loc[runs.frame["algorithm"] == name, "label"]
    labels = [name] if name in runs.labels else list(variants)
    require(labels, f"--reference: {name!r} is hidden. Add it to --algorithms.")
    return labels[0]


def _old_and_new(text: str, known: Collection[str], kind: str = "algorithm") -> tuple[str, str]:
    """Split `OLD=NEW`, either of which may hold a `=` too."""
    form = f"--label {text!r}: write OLD=NEW, such as 'lbs=Baseline', on one line."
    require("=" in text, form)
    olds = [name for name in known if text.startswith(f"{name}=")]
    if not olds:
        raise unknown(kind, text.rpartition("=")[0], known, "--label")
    old = max(olds, key=len)
    new = text[len(old) + 1 :].strip()
    require(new and new.isprintable(), form)
    return old, new


def _renamed(runs: Runs) -> Runs:
    if not runs.renamed:
        return runs
    for column in ("algorithm", "label", "family"):
        seen: dict[str, str] = {}
        for old in runs.frame[column].unique():
            new = runs.name_of(old)
            other = seen.setdefault(new, old)
            cause = f"--label: {other!r} and {old!r} would both be {new!r}."
            require(other == old, f"{cause} Give them different names.")

    def named(rows: pd.DataFrame) -> pd.DataFrame:
        columns = rows.columns.intersection(["label", "family"])
        return rows.assign(**{name: rows[name].map(runs.name_of).astype("str") for name in columns})

    return replace(
        runs,
        frame=named(runs.frame),
        observations=named(runs.observations),
        failed_draws=named(runs.failed_draws),
        failed_values=named(runs.failed_values),
        references=tuple(map(runs.name_of, runs.references)),
    )
