"""The command that lists the algorithms."""

import dataclasses
import json
from typing import Annotated, Any

import typer

from emjs_core.support.errors import InputError


def algorithms(
    files: Annotated[list[str] | None, typer.Argument(help="Your own algorithm files.")] = None,
) -> None:
    """List the algorithms and their parameters.

    \b
    For example:
      emjs algorithms
      emjs algorithms thrifty.py
    """
    from emjs_core.algorithms import registry
    from emjs_core.plugins import classes

    for name in files or registry.available():
        try:
            source = registry.find(name)
            kind: Any = classes.load(source)
        except InputError as error:
            if files:
                raise
            print(f"{name}\n    {error}")
            continue
        print(f"{source.name} ({registry.kind_text(source)})")
        print(f"    {(kind.__doc__ or '').strip().splitlines()[0]}")
        for field in dataclasses.fields(kind):
            if field.init:
                print(f"    {field.name}={_default_text(field)}")


def _default_text(field: dataclasses.Field[Any]) -> str:
    """Return a parameter's default as JSON, or `...` if it has none."""
    if field.default_factory is not dataclasses.MISSING:
        return json.dumps(field.default_factory(), default=str)
    return "..." if field.default is dataclasses.MISSING else json.dumps(field.default, default=str)
