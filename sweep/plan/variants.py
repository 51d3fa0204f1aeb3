"""Algorithms with their parameters and data files, and which stored results these outdate."""

import inspect
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from emjs_core.algorithms import registry
from emjs_core.algorithms.margins import Margin
from emjs_core.algorithms.planning import Planning
from emjs_core.algorithms.prices.learning import TRAINING_JOBSETS
from emjs_core.plugins import classes
from emjs_core.plugins.source import Source, file_source, split_location
from emjs_core.scenario.workloads.generator import GENERATOR
from sweep.plan.identity import canonical, digest, file_digest
from sweep.plan.work import Variant

DATA_MARK = "+"
"""In a version, what follows this stands for the files that the parameters name."""
MARGIN = "margin."
"""In `params`, this starts the keys of a margin. Those that are 0 are left out."""
OBJECTIVE = "plan.objective"
"""In `params`, this holds any objective but `energy`. No algorithm's parameter has a dot."""


def make_variant(source: Source, given_json: str, planning: Planning) -> Variant:
    """Return the variant with the given parameters, and defaults for the rest."""
    algorithm = classes.configure(source, json.loads(given_json))
    margins = {MARGIN + key: float(value) for key, value in planning.margin if value}
    objective = {} if planning.objective == "energy" else {OBJECTIVE: planning.objective}
    params = canonical(classes.parameters(algorithm) | margins | objective)
    version, files = _version_and_files(source, params)
    reacts = registry.reacts(type(algorithm))
    variant = Variant(source, params, version, files, planning=planning, reacts=reacts)
    if not getattr(algorithm, "uses_prices", False):
        return variant
    if path := json.loads(params).get("prices"):
        return variant._replace(prices_file=path)
    return variant._replace(training=training_of(json.loads(params)))


def plugin_variant(source: Source, given_json: str = "{}") -> Variant:
    """Return a generator or a measure with the given parameters, and defaults for the rest."""
    params = canonical(classes.parameters(classes.configure(source, json.loads(given_json))))
    return Variant(source, params, *_version_and_files(source, params))


def make_generator(location: str, given_json: str) -> Variant:
    """Return the generator at `FILE.py` or `FILE.py:Class`, with the given parameters."""
    return plugin_variant(file_source(GENERATOR, location, generator_name(location)), given_json)


def generator_name(location: str) -> str:
    """Return what a generator is known by, wherever its file lies: `FILE` or `FILE:Class`."""
    path, class_name = split_location(location)
    stem = Path(path).stem
    return f"{stem}:{class_name}" if class_name else stem


def training_of(params: Mapping[str, Any]) -> int:
    """Return from how many jobsets a sweep learns the prices of an algorithm that uses them."""
    return int(params.get("training", TRAINING_JOBSETS))


def own_params(params_json: str) -> dict[str, Any]:
    """Return the algorithm's parameters among a run's `params`."""
    params = json.loads(params_json)
    return {k: v for k, v in params.items() if not k.startswith(MARGIN) and k != OBJECTIVE}


def planning_of(params_json: str) -> Planning:
    """Return the margin and the objective among a run's `params`."""
    params = json.loads(params_json)
    margin = {key: params.get(MARGIN + key, 0.0) for key in Margin.model_fields}
    return Planning(Margin(**margin), params.get(OBJECTIVE, "energy"))


def staleness(variants: Sequence[Variant]) -> Callable[[str, str, str], bool]:
    """Return a test of a stored row's plug-in, parameters and version."""
    versions = {variant.key: variant.version for variant in variants}
    sources = {variant.source.name: variant.source for variant in variants}

    def is_stale(name: str, params: str, version: str) -> bool:
        if name not in sources:
            return False
        if (name, params) in versions:
            return version != versions[name, params]
        current = _version_and_files(sources[name], params)[0]
        # Parameters that this command leaves out may name a file that is simply not here.
        return current != (version if DATA_MARK in current else version.partition(DATA_MARK)[0])

    return is_stale


def _version_and_files(source: Source, params_json: str) -> tuple[str, tuple[tuple[str, str], ...]]:
    version = classes.version(source)
    kind = classes.load(source)
    if source.is_built_in:
        return version, ()
    folder = os.path.dirname(source.path or inspect.getfile(kind))
    listed = [kind.data_files] if isinstance(kind.data_files, str) else kind.data_files
    declared = [_located(name, folder) or [os.path.join(folder, name)] for name in map(str, listed)]
    params = own_params(params_json)
    if getattr(kind, "uses_prices", False):
        params.pop("prices", None)  # It is an input of the sweep.
    named = [_located(text, folder) for text in _texts_in(params)]
    files: dict[str, str] = {}
    for mark, groups in (("-", declared), (DATA_MARK, named)):
        if hashes := {path: file_digest(path) for paths in groups for path in paths}:
            version += mark + digest(list(hashes.values()))[:12]
            files |= hashes
    return version, tuple(files.items())


def _located(name: str, folder: str) -> list[str]:
    """Return the files that `name` may mean: beside the plug-in, and in the working folder."""
    beside = name if name.startswith("~") else os.path.join(folder, name)
    paths = dict.fromkeys(map(os.path.normpath, (beside, name)))
    return [path for path in paths if os.path.isfile(os.path.expanduser(path))]


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts_in(item)
