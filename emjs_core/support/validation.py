"""Field types for validated records, and pydantic's errors put in users' words."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from emjs_core.support.errors import InputError, require, suggest
from emjs_core.support.limits import MAX_QUANTITY

T = TypeVar("T")
MAX_ERRORS_LISTED = 5


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"should be a whole number, not {value}")
    return value


NOT_BOOLEAN = BeforeValidator(_not_boolean)
ONE_OR_MORE = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
"""With this, a single name stands for a list of one."""
Name = Annotated[str, Field(min_length=1)]
Whole = Annotated[int, NOT_BOOLEAN]
Finite = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Amount = Annotated[Finite, Field(ge=0, le=MAX_QUANTITY)]
Positive = Annotated[Finite, Field(ge=1 / MAX_QUANTITY, le=MAX_QUANTITY)]


@dataclass(frozen=True)
class Needs:
    """Marks a setting that has an effect only if one of some other settings is on."""

    any_of: tuple[str, ...]
    otherwise: Any = None
    """Rows record this where the setting has no effect. If it is None, they record the default."""


class Record(BaseModel):
    """An immutable record that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Give a record that an older version pickled the defaults of the fields added since."""
        super().__setstate__(state)
        fields = type(self).__pydantic_fields__
        if len(vars(self)) < len(fields):
            vars(self).update({k: v.default for k, v in fields.items() if k not in vars(self)})


def require_format(document: Any, name: str, version: int, source: str) -> None:
    """Refuse a document that is not in the format `name`, or is newer than `version`."""
    require(isinstance(document, dict), f"{source}: should be a JSON object in format {name!r}.")
    found = document.get("format")
    found_version = document.get("version")
    require(found == name, f"{source}: 'format' should be {name!r}, not {found!r}.")
    if isinstance(found_version, int) and found_version > version:
        raise InputError(
            f"{source} has format version {found_version}, and this emjs-sweep reads up to "
            f"{version}. Upgrade emjs-sweep."
        )
    require(found_version in range(1, version + 1), f"{source}: 'version' should be {version}.")


def validate(kind: type[T], data: Any, source: str) -> T:
    """Return `data` as a `kind`, or raise an `InputError` that places each mistake in `source`."""
    adapter = TypeAdapter(kind)
    try:
        return adapter.validate_python(data)
    except ValidationError as error:
        problems = error.errors(include_url=False)
    # A misspelt key is also a missing one: its suggestion is the more useful, so it goes first.
    problems.sort(key=lambda problem: problem["type"] != "extra_forbidden")
    schema = adapter.json_schema()
    lines = [_describe(problem, data, schema) for problem in problems[:MAX_ERRORS_LISTED]]
    if len(problems) > MAX_ERRORS_LISTED:
        lines.append(f"and {len(problems) - MAX_ERRORS_LISTED} more")
    raise InputError(f"{source}: " + "\n  ".join(lines))


def _describe(problem: ErrorDetails, data: Any, schema: dict[str, Any]) -> str:
    path = problem["loc"]
    if problem["type"] == "extra_forbidden":
        keys = _keys_at(schema, schema, path[:-1])
        text = f"unknown key {path[-1]!r}. {suggest(str(path[-1]), keys)}"
        path = path[:-1]
    elif problem["type"] == "missing":
        text = f"the key {path[-1]!r} is missing."
        path = path[:-1]
    elif problem["type"] == "value_error":
        text = problem["msg"].removeprefix("Value error, ")
    elif problem["type"] == "tuple_type" and not isinstance(problem["input"], dict):
        text = f"should be a list in brackets, as in [A,B], not {problem['input']!r:.60}."
    elif isinstance(problem["input"], dict | list):
        text = f"{problem['msg']}."
    else:
        text = f"{problem['msg'].removeprefix('Input ')}, not {problem['input']!r:.60}."
    place = _place(path, data)
    return f"{place}: {text}" if place else text


def _place(path: tuple[int | str, ...], data: Any) -> str:
    """Spell a path such as `jobs[3] (id 'j3').release`."""
    place = ""
    for step in path:
        try:
            data = data[step]
        except (LookupError, TypeError):
            data = None
        place += f"[{step}]" if isinstance(step, int) else f".{step}"
        if isinstance(data, dict) and "id" in data:
            place += f" (id {data['id']!r})"
    return place.removeprefix(".")


def _keys_at(node: Any, root: dict[str, Any], path: tuple[int | str, ...]) -> Iterator[str]:
    """Yield the keys that a JSON Schema allows in the object at `path`."""
    if "$ref" in node:
        node = root["$defs"][node["$ref"].rpartition("/")[2]]
    for alternative in node.get("anyOf", ()):
        yield from _keys_at(alternative, root, path)
    properties = node.get("properties", {})
    if not path:
        yield from properties
    elif child := properties.get(path[0]) or node.get("items") or node.get("additionalProperties"):
        yield from _keys_at(child, root, path[1:])
