"""Expands overrides and an experiment's axes into one config per combination."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from emjs_core.scenario.network.fleet import FLEET_SETTINGS, is_fleet_key
from emjs_core.scenario.settings import TRAFFIC_SETTINGS, is_map_key
from emjs_core.support.errors import InputError, require, unknown
from emjs_core.support.limits import MAX_TRIALS
from emjs_core.support.validation import validate
from sweep.config.composition import GROUPS, Composer, resolve
from sweep.config.overrides import Axes, as_meant, parse_overrides
from sweep.config.schema import Config

_SWEEPABLE = {"seed", "jobsets", "scenario", "workload", "algorithm", "algorithms", "params"}
_SWEEPABLE |= {"objective", "margin", "execution", "inputs"}
_FREE_FORM = ("params", "plugins")
_ALL_KEYS = dict.fromkeys(
    f"{section}.{key}" if key else section
    for section, field in Config.model_fields.items()
    for key in getattr(field.annotation, "model_fields", [""])
) | dict.fromkeys([*GROUPS, "paired"])
del _ALL_KEYS["workload.common_jobs"]


@dataclass(frozen=True)
class Grid:
    """Every combination's config, and the keys that differ between them."""

    configs: list[Config]
    axes: Axes
    paired: list[list[str]]
    given: Axes
    """These are the keys that the command line set, with their values."""

    def require_effect(self, group: str, idle: Sequence[Mapping[str, str]]) -> None:
        """Refuse a key that was asked for, if each point has a reason why it does nothing."""
        for key, reason in idle[0].items() if idle else ():
            asked = f"{group}.{key}" in self.given or f"{group}.{key}" in self.axes
            if asked and all(key in each for each in idle):
                raise InputError(f"{group}.{key} has no effect: {reason}.")


def expand(overrides: Sequence[str], config_dir: Path | None = None, axes: bool = True) -> Grid:
    """Return the grid. With `axes` off, the experiment's own axes are ignored."""
    return grid_of(parse_overrides(overrides), Composer(config_dir), axes)


def grid_of(given: Axes, composer: Composer, axes: bool = True) -> Grid:
    """Return the grid of overrides that are parsed already."""
    for key in given:
        _require_sweepable(key, given[key])
    base = composer.compose({group: given[group][0] for group in GROUPS if group in given})
    values = (_experiment_axes(base, given) if axes else {}) | given
    paired = _paired(values.pop("paired", [base["paired"] if axes else []])[0], values, base)
    interpolates = "${" in repr(values)
    configs = [_config(composer, choice, interpolates) for choice in _combinations(values, paired)]
    return Grid(
        configs, {key: each for key, each in values.items() if len(each) > 1}, paired, given
    )


def _require_sweepable(key: str, values: list[Any]) -> None:
    section = key.partition(".")[0]
    if len(values) > 1 and key == "execution.draws":
        raise InputError(f"{key} cannot be an axis. Give the largest: it includes the others.")
    if len(values) > 1 and key == "inputs" and (not all(values) or "null" in values):
        raise InputError("each value of the axis inputs should be a glob, as in a/*.json,b/*.json.")
    if len(values) > 1 and section not in _SWEEPABLE:
        if section not in Config.model_fields:
            raise _unknown_key(key)
        raise InputError(f"{key} holds for a whole sweep. Run each value with its own output.")


def _experiment_axes(base: Mapping[str, Any], given: Axes) -> Axes:
    axes = base["axes"]
    lists = isinstance(axes, dict) and all(isinstance(v, list) and v for v in axes.values())
    require(lists, "axes should give each key a list, as in `workload.jobs: [60, 80]`.")
    for key, values in axes.items():
        _require_sweepable(key, values)
    # Choosing one of these groups, or input files, on the command line replaces the axes inside.
    replaced = {"workload", "execution"} & given.keys()
    if given.get("inputs", axes.get("inputs", [None]))[0] or base["inputs"]:
        replaced |= {"scenario", "workload"}
    if any(any(given.get(f"workload.{key}", ())) for key in TRAFFIC_SETTINGS):
        axes = {key: values for key, values in axes.items() if key != "workload.jobs"}
    return {k: as_meant(v) for k, v in axes.items() if k.partition(".")[0] not in replaced}


def _paired(groups: Any, values: Axes, base: Mapping[str, Any]) -> list[list[str]]:
    require(isinstance(groups, list), "paired should be a list, as in [scenario,workload.jobs].")
    paired = []
    for keys in groups if all(isinstance(keys, list) for keys in groups) else [groups]:
        for key in keys:
            if str(key) not in values and str(key) not in base["axes"]:
                raise unknown("swept key", str(key), values, "paired")
        if swept := [key for key in keys if len(values.get(key, ())) > 1]:
            lengths = ", ".join(f"{key} has {len(values[key])}" for key in swept)
            equal = len({len(values[key]) for key in swept}) == 1
            require(equal, f"paired keys need equally many values, but {lengths}.")
            paired.append(swept)
    flat = [key for keys in paired for key in keys]
    require(len(set(flat)) == len(flat), "paired: a key stands twice.")
    return paired


def _combinations(values: Axes, paired: list[list[str]]) -> Iterator[dict[str, Any]]:
    groups = paired + [[key] for key in values if not any(key in keys for keys in paired)]
    steps = [list(zip(*(values[key] for key in keys), strict=True)) for keys in groups]
    count = math.prod(map(len, steps))
    require(count <= MAX_TRIALS, f"{count:,} combinations exceed the limit of {MAX_TRIALS:,}.")
    keys = [key for group in groups for key in group]
    for combination in product(*steps):
        yield dict(zip(keys, (value for step in combination for value in step), strict=True))


def _config(composer: Composer, choice: dict[str, Any], interpolates: bool) -> Config:
    composed = composer.compose({group: choice[group] for group in GROUPS if group in choice})
    config = {key: value for key, value in composed.items() if key not in ("axes", "paired")}
    # An entry comes last, so that it changes a map, such as a fleet, that is given whole.
    for key, value in sorted(choice.items(), key=lambda item: is_map_key(item[0])):
        if is_map_key(key):
            config = _with_value(config, key.split(".", 2), value)
        elif key not in GROUPS:
            if key not in _ALL_KEYS and key.partition(".")[0] not in _FREE_FORM:
                raise _unknown_key(key)
            config = _with_value(config, key.split("."), value)
    if interpolates or composer.interpolates:
        config = resolve(config)
    checked = validate(Config, config, "config")
    if checked.common_jobs == checked.workload.common_jobs:
        return checked
    workload = checked.workload.model_copy(update={"common_jobs": checked.common_jobs})
    return checked.model_copy(update={"workload": workload})


def _with_value(config: Any, path: list[str], value: Any) -> dict[str, Any]:
    """Return a copy of `config`, as shallow as can be, with one value replaced."""
    config = config if isinstance(config, dict) else {}
    head, *rest = path
    return config | {head: _with_value(config.get(head), rest, value) if rest else value}


def _unknown_key(key: str) -> InputError:
    section, dot, rest = key.partition(".")
    misplaced = [known for known in _ALL_KEYS if known.endswith(f".{rest if dot else section}")]
    if misplaced and (not dot or section in Config.model_fields):
        return InputError(f"unknown key {key!r}. Did you mean {misplaced[0]!r}?")
    free_form = [f"{name}.{rest}" for name in _FREE_FORM if dot]
    kind = rest.partition(".")[2]
    if not kind and is_fleet_key(f"scenario.{key}"):
        kind = rest
    if kind:
        free_form += [f"scenario.{setting}.{kind}" for setting in FLEET_SETTINGS]
    return unknown("key", key, [*_ALL_KEYS, *free_form])
