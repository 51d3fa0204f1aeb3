"""The arguments that a program passes: one value or several as a list, plug-ins as overrides."""

import inspect
import os
import sys
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
from hydra.core.override_parser.types import Quote, QuotedString

from emjs_core.algorithms import registry
from emjs_core.plugins.live import changed_parameters, written
from emjs_core.plugins.plugin import Plugin
from emjs_core.plugins.source import split_location
from emjs_core.support.errors import InputError, require


def as_list(given: Any) -> list[Any]:
    """Return an argument that may be None, one value or several. A text or a mapping is one."""
    if given is None:
        return []
    is_several = isinstance(given, Collection | Iterator) and not isinstance(given, str | Mapping)
    return list(given) if is_several else [given]


@contextmanager
def with_plugins(
    overrides: Sequence[str], algorithms: Any, generator: Any, measures: Any
) -> Iterator[list[str]]:
    """Yield overrides that name the plug-ins, and then `overrides`, which may vary parameters."""
    given = {"algorithms": algorithms, "workload.generator": generator, "measures": measures}
    for key in (text.partition("=")[0].lstrip("+") for text in overrides):
        require(given.get(key) is None, f"{key} is given both as an override and as an argument.")
    own = []
    with ExitStack() as files:
        if algorithms is not None:
            found = [_located(each, files) for each in as_list(algorithms)]
            names = [Path(split_location(place)[0] or place).stem for place, _ in found]
            for name, count in Counter(names).items():
                fix = f"To vary a parameter, give it once and add 'params.{name}.KEY=1,2'."
                require(count == 1, f"algorithms has {name} {count} times. {fix}")
            own.append(_override("algorithms", [place for place, _ in found]))
            for name, (_, params) in zip(names, found, strict=True):
                own += [_override(f"params.{name}.{key}", value) for key, value in params.items()]
        if generator is not None:
            place, params = _located(generator, files)
            own.append(_override("workload.generator", place))
            own += [_override(f"workload.params.{key}", value) for key, value in params.items()]
        if measures is not None:
            places = [_located(each, files, as_defaults=True)[0] for each in as_list(measures)]
            own.append(_override("measures", places))
        yield [*own, *overrides]


def _located(given: Any, files: ExitStack, as_defaults: bool = False) -> tuple[str, dict[str, Any]]:
    """Return a plug-in's name or file, and its parameters.

    No key sets a measure's parameters. With `as_defaults`, they are written into the file.
    """
    if isinstance(given, str | os.PathLike):
        return os.fspath(given), {}
    cls = given if inspect.isclass(given) else type(given)
    is_plugin = issubclass(cls, Plugin) or hasattr(cls, "act")
    require(is_plugin, f"{given!r} should be a name, a path, or a plug-in's class or object.")
    params = {} if given is cls else changed_parameters(given)
    for name, location in registry.available().items():
        if location == f"{cls.__module__}:{cls.__name__}":
            return name, params
    if cls.__module__.startswith("emjs_plugin_"):  # `create` loaded it from a user's file.
        return f"{sys.modules[cls.__module__].__file__}:{cls.__name__}", params
    return files.enter_context(written(cls, params if as_defaults else None)), params


def _override(key: str, value: Any) -> str:
    """Return the override that sets a key to one value."""

    def text(value: Any) -> str:
        if isinstance(value, Enum):
            return text(value.value)
        if isinstance(value, np.ndarray | np.generic):
            return text(value.tolist())
        if value is None:
            return "null"
        if isinstance(value, int | float):
            return repr(value)
        if isinstance(value, str | os.PathLike):
            return QuotedString(os.fspath(value), Quote.double).with_quotes()
        if isinstance(value, list | tuple):
            return f"[{','.join(map(text, value))}]"
        if isinstance(value, Mapping):
            return "{" + ",".join(f"{name}:{text(each)}" for name, each in value.items()) + "}"
        kinds = "numbers, text, and lists and dictionaries of those"
        raise InputError(f"{key} holds a {type(value).__name__}. Parameters can be {kinds}.")

    return f"{key}={text(value)}"
