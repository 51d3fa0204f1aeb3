"""Finds a plug-in's class, and makes an object of it with validated parameters."""

import dataclasses
import inspect
import sys
import traceback
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from itertools import chain
from typing import Any, get_type_hints

from pydantic import ConfigDict, create_model

from emjs_core.plugins.loading import run_file
from emjs_core.plugins.source import Kind, Source, code_digest, split_location
from emjs_core.support.errors import InputError, require, unknown
from emjs_core.support.validation import validate

_STATE = "Annotate only parameters, and set up state in __post_init__(self), not in __init__."


@cache
def load(source: Source) -> Any:
    """Return the plug-in's class, as a dataclass."""
    try:
        if source.code is None:
            found = metadata.EntryPoint(source.name, source.location, source.kind.noun).load()
        else:
            found = _class_in_file(source, source.code)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{place_of(error, source)}: cannot be loaded. {cause}") from None
    found = _adapted(source.kind, found) or found
    complete = _is_of(source.kind, found)
    require(complete, f"{source.location} is no complete {source.kind.noun} class.")
    return as_dataclass(found, source.location)


def place_of(error: BaseException, source: Source) -> str:
    """Return the file and the line of the user's code in which an error was raised."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.filename in source.texts:
            return f"{frame.filename}, line {frame.lineno}"
    return source.location


def version(source: Source) -> str:
    """Return text that changes whenever the plug-in's results may."""
    plugin = load(source)
    if source.is_built_in:
        return str(plugin.version)
    code = source.code or inspect.getsource(sys.modules[plugin.__module__])
    return f"{plugin.version}-{code_digest(plugin.__name__, code, *chain(*source.modules))}"


def configure(source: Source, params: Mapping[str, Any]) -> Any:
    """Return the plug-in that `source` locates, with `params`."""
    plugin = load(source)
    try:
        return instantiate(source.kind, plugin, source.name, params)
    except OSError as error:  # Its `__post_init__` may read a file.
        raise InputError(f"{place_of(error, source)}: cannot be set up. {error}") from None


def instantiate(kind: Kind, plugin: type, name: str, params: Mapping[str, Any]) -> Any:
    """Return an object of a class, with `params` converted to their types and validated."""
    plugin = as_dataclass(_adapted(kind, plugin) or plugin, name)
    place = f"parameters of {name}"
    names = [field.name for field in dataclasses.fields(plugin) if field.init]
    for key in params.keys() - names:
        require(names, f"{name} has no parameters, but {key!r} is given.")
        raise unknown("parameter", key, names, place)
    hints = get_type_hints(plugin, include_extras=True)
    given: dict[str, Any] = {key: (hints[key], ...) for key in params}
    config = ConfigDict(allow_inf_nan=False, protected_namespaces=(), coerce_numbers_to_str=True)
    values = validate(create_model("Parameters", __config__=config, **given), params, place)
    try:
        return plugin(**dict(values))
    except (ValueError, TypeError) as error:
        hint = "" if _takes_keywords(plugin, params) else f". {_STATE}"
        raise InputError(f"{place}: {error}{hint}") from None


def parameters(plugin: Any) -> dict[str, Any]:
    """Return the parameters of a plug-in's object."""
    fields = dataclasses.fields(plugin)
    return {field.name: getattr(plugin, field.name) for field in fields if field.init}


def as_dataclass(plugin: type, place: str) -> Any:
    """Return a class whose annotated attributes are its parameters."""
    try:
        return plugin if "__dataclass_fields__" in vars(plugin) else dataclasses.dataclass(plugin)
    except (ValueError, TypeError) as error:
        raise InputError(f"{place}: {error}. {_STATE}") from None


def _takes_keywords(plugin: type, params: Mapping[str, Any]) -> bool:
    """Return whether a class's constructor accepts these names. A user's own may not."""
    try:
        inspect.signature(plugin).bind_partial(**params)
    except TypeError:
        return False
    return True


def _is_of(kind: Kind, value: Any) -> bool:
    is_subclass = inspect.isclass(value) and issubclass(value, kind.bases)
    return is_subclass and not inspect.isabstract(value)


def _adapted(kind: Kind, value: Any) -> type | None:
    if kind.adapt and inspect.isclass(value) and not issubclass(value, kind.bases):
        return kind.adapt(value)
    return None


def _class_in_file(source: Source, code: str) -> Any:
    kind = source.kind
    location = source.location
    path, class_name = split_location(location)
    package = f"emjs_plugin_{code_digest(code, *chain(*source.modules))}"
    module = run_file(package, path, code, dict(source.modules))
    defined = {
        name: value
        for name, value in vars(module).items()
        if inspect.isclass(value) and value.__module__ == module.__name__
    }
    classes = {name: value for name, value in defined.items() if _is_of(kind, value)}
    if class_name in classes:
        return classes[class_name]
    if class_name or not classes:  # Beside a subclass, one that could be adapted is its helper.
        classes |= {name: value for name, value in defined.items() if _adapted(kind, value)}
    if class_name:
        if class_name not in classes:
            raise unknown(f"{kind.noun} class", class_name, classes, path)
        return classes[class_name]
    require(classes, f"{location} should define {kind.definition}.")
    require(len(classes) == 1, f"{location} has {', '.join(classes)}. Name one, as FILE.py:Class.")
    return classes.popitem()[1]
