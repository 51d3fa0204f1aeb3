"""The words in which figures name a sweep's keys and values.

Tables and the names of files keep the keys as they are typed, since scripts read them.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count
from pathlib import PurePosixPath
from typing import Any

import pandas as pd

from emjs_core.scenario.network.fleet import is_fleet_key
from sweep.analysis.runs import MARGINS, MODES, Runs
from sweep.analysis.statistics.common_settings import SEED
from sweep.console.formats import show
from sweep.plan.variants import OBJECTIVE
from sweep.store.tables.schema import EXECUTION_SETTING

_UNITS = {
    "_per_s": "per s",
    "_mb_s": "MB/s",
    "_mb": "MB",
    "_ms": "ms",
    "_s": "s",
    "_mhz": "MHz",
    "_ghz": "GHz",
    "_hz": "Hz",
    "_mj": "mJ",
    "_w": "W",
    "_km": "km",
    "_m": "m",
    "_db": "dB",
    "_dbm": "dBm",
}
"""A key's unit, by its ending. The first that fits counts."""
_NOUNS = {
    SEED: "seed",
    "processing_cv": "processing noise",
    "transfer_cv": "transfer noise",
    "start": "start rule",
    "down_servers": "servers down",
    "scenario.gpu_times": "GPU times",
    "scenario.ap_power_w": "access point's power",
}
"""The few keys whose own words would mislead."""
_AIMS = {"energy": "aiming at saved energy", "jobs": "aiming at jobs served"}
_EXTENSION = r"(?<=.)\.[A-Za-z]{2,8}$"
_PATH = re.compile(rf"(?![\[{{])(.*/.*|.*{_EXTENSION})")
"""A value is a path if it has a folder or an extension, and is not a list or a mapping."""


def without_unit(name: str) -> tuple[str, str]:
    """Return a name's words, and the unit in which the name ends."""
    suffix = next((each for each in _UNITS if name.endswith(each)), "")
    return name.removesuffix(suffix).replace("_", " "), _UNITS.get(suffix, "")


def short_names(values: Iterable[str]) -> dict[str, str]:
    """Return a key's values with each path cut to its last parts, as few as keep all apart."""
    names = {value: value for value in values}
    paths = {value: _named_parts(value) for value in names if _PATH.fullmatch(value)}
    stems = {value: re.sub(_EXTENSION, "", parts[-1]) for value, parts in paths.items()}
    tried = names | stems
    for depth in count(1):
        if len(set(tried.values())) == len(names):
            return tried
        if depth > max(map(len, paths.values())):
            break
        tried = names | {path: str(PurePosixPath(*parts[-depth:])) for path, parts in paths.items()}
    return names


def _named_parts(path: str) -> list[str]:
    """Return a path's parts, less a glob's last ones where they only say "every file"."""
    parts = list(PurePosixPath(path).parts) or [path]
    while len(parts) > 1 and re.fullmatch(r"\*+(\.\w+)?", parts[-1]):
        parts.pop()
    return parts


def settings_of(runs: Runs) -> dict[str, list[str]]:
    """Return each key that a figure may name, by its column, with its values as they are typed."""
    columns = {key: runs.frame[key] for key in (*runs.axes, "scenario", "workload", "objective")}
    if len(runs.executed):
        columns |= {key: runs.executed[key] for key in EXECUTION_SETTING}
    found = defaultdict(list, {key: list(column.unique()) for key, column in columns.items()})
    for algorithm, text in runs.frame[["algorithm", "params"]].drop_duplicates().to_numpy():
        params = json.loads(text)
        for key in runs.varied[algorithm]:
            if key not in MARGINS:
                found[f"params.{key}"].append(params.get(key))
    for key in MARGINS:
        if runs.frame[key].any():
            found[key] = list(runs.frame[key].unique())
    return {key: list(dict.fromkeys(map(show, values))) for key, values in found.items()}


class Wording:
    """The words for some keys and their values.

    Parameters
    ----------
    settings
        Each key's values, from `settings_of`. Other keys get their words from their names too.
    keys, values
        The reader's own names, by key, and by key and value.
    literal
        Further texts of the reader's, which stay as they are.
    """

    def __init__(
        self,
        settings: Mapping[str, Sequence[str]] | None = None,
        keys: Mapping[str, str] | None = None,
        values: Mapping[tuple[str, str], str] | None = None,
        literal: Iterable[str] = (),
    ) -> None:
        settings = settings or {}
        self.keys = dict(keys or {})
        self.values = dict(values or {})
        self._short = {key: short_names(typed) for key, typed in settings.items()}
        self._phrases: dict[str, str] = {}
        for key, typed in settings.items():
            spellings = [key, key.rpartition(".")[2]]
            if key == "objective":
                spellings.append(OBJECTIVE)
            for value in typed:
                phrase = self._phrase(key, value)
                self._phrases |= {f"{spelling}={value}": phrase for spelling in spellings}
        self._nouns = {key: self.noun(key) for key in settings if "." in key}
        own = (*literal, *self.keys.values(), *self.values.values())
        self._nouns |= {text: text for text in own}
        self._setting = re.compile(_any_of(self._phrases))
        setting = self._setting.pattern
        self._known = re.compile(
            rf"(?<![\w.])(?:(?P<settings>{setting}(?: {setting})*)|{_any_of(self._nouns)})"
        )

    def noun(self, key: str) -> str:
        """Return a key for the middle of a sentence, such as `gap`."""
        return self._noun_and_unit(key)[0]

    def title(self, key: str) -> str:
        """Return a key as an axis's label, such as `Gap, ms`."""
        noun, unit = self._noun_and_unit(key)
        is_literal = key in self.keys or is_fleet_key(key) or len(noun) == 1
        if not is_literal:
            noun = noun[:1].upper() + noun[1:]
        return f"{noun}, {unit}" if unit else noun

    def value(self, key: str, value: Any) -> str:
        """Return a value as a tick's label."""
        typed = show(value)
        if (key, typed) in self.values:
            return self.values[key, typed]
        if key == MODES:
            return "all modes" if typed == "null" else " and ".join(json.loads(typed))
        if typed == "null":
            return "not set"
        return self._short.get(key, {}).get(typed, typed)

    def text(self, text: str) -> str:
        """Return a label or a caption with the settings in it, such as `slack_ms=12`, in words."""

        def words(match: re.Match[str]) -> str:
            if not match["settings"]:
                return self._nouns[match[0]]
            return ", ".join(self._phrases[each] for each in self._setting.findall(match[0]))

        return self._known.sub(words, text)

    def _noun_and_unit(self, key: str) -> tuple[str, str]:
        if key in self.keys:
            return self.keys[key], ""
        if is_fleet_key(key):
            _, place, kind = key.split(".", 2)
            return f"{kind} servers in the cloud" if place == "cloud" else f"{kind} servers", ""
        noun, unit = without_unit(key.rpartition(".")[2])
        return _NOUNS.get(key, noun), unit

    def _phrase(self, key: str, value: str) -> str:
        if key == MODES and key not in self.keys:
            return self.value(key, value)
        is_renamed = key in self.keys or (key, value) in self.values
        if key == "objective" and value in _AIMS and not is_renamed:
            return _AIMS[value]
        noun, unit = self._noun_and_unit(key)
        if value == "null" or (key, value) in self.values:
            unit = ""
        return f"{noun} {self.value(key, value)} {unit}".strip()


def _any_of(texts: Iterable[str]) -> str:
    """Return a pattern for the longest of `texts` that is not just the start of a longer word."""
    choices = "|".join(map(re.escape, sorted(texts, key=len, reverse=True))) or "(?!)"
    return rf"(?:{choices})(?![\w=]|\.\w)"


_CURRENT: ContextVar[Wording] = ContextVar("wording")


@contextmanager
def worded(wording: Wording) -> Iterator[None]:
    """Draw the figures inside in this wording."""
    token = _CURRENT.set(wording)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def words() -> Wording:
    """Return the wording of the figures that are being drawn."""
    return _CURRENT.get(None) or Wording()


def axis_words(rows: pd.DataFrame, column: str) -> tuple[str, dict[str, str]]:
    """Return an axis's label, and its ticks' labels by the values of `column` as they are typed.

    A column such as `scenario, workload.jobs` stands for several others, which move together.
    """
    wording = words()
    keys = column.split(", ")
    if not set(keys) <= set(rows.columns):
        keys = [column]
    firsts = rows.drop_duplicates(column)[list({column, *keys})].to_dict("records")
    ticks = {
        show(row[column]): ", ".join(wording.text(wording.value(key, row[key])) for key in keys)
        for row in firsts
    }
    return "; ".join(map(wording.title, keys)), ticks


def axis_nouns(column: str) -> str:
    """Return the keys that a column stands for, as a caption names them."""
    return " and ".join(map(words().noun, column.split(", ")))
