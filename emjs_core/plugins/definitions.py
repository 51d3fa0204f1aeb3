"""Finds the source text of a live class or function, in a notebook's cells or in a file."""

import ast
import dis
import inspect
import linecache
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import SourceFileLoader
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from emjs_core.support.errors import InputError, require

Node = ast.ClassDef | ast.FunctionDef | ast.Lambda


class Definition(NamedTuple):
    """A `class` or `def` statement, or a `lambda`."""

    node: Node
    text: str
    closure: dict[str, Any]
    """The variables of an enclosing function that it uses."""

    def names(self) -> tuple[list[str], list[str]]:
        """Return the outer names that are read while it is defined, and those read in calls."""
        at_once: list[str] = []
        in_calls: list[str] = []
        for code in _codes_in(compile(self.text, "<definition>", "exec", dont_inherit=True)):
            assigned = set()
            for step in dis.get_instructions(code):
                if step.opname == "STORE_NAME":
                    assigned.add(step.argval)
                elif step.opname == "LOAD_NAME" and step.argval not in assigned:
                    at_once.append(step.argval)
                elif step.opname == "LOAD_GLOBAL":
                    in_calls.append(step.argval)
        return at_once, in_calls


def definition_of(value: Any, home: ModuleType) -> Definition:
    """Return the definition of a class or a function of the module `home`."""
    functions = list(_methods_of(value)) if inspect.isclass(value) else [inspect.unwrap(value)]
    closure = {}
    for function in functions:
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        for name, cell in cells:
            with suppress(ValueError):  # The variable has no value yet.
                closure[name] = cell.cell_contents
    code = functions[0].__code__ if functions else None
    texts = [_text_of(code.co_filename, home)] if code else texts_of(home)
    if code and isinstance(getattr(home, "__loader__", None), SourceFileLoader) and texts[0]:
        _require_unchanged(texts[0], functions)
    for text in texts:
        if found := [node for node in nodes_in(text) if _defines(node, value, code)]:
            require(len(found) == 1, f"{value.__name__} is defined twice in one place. Keep one.")
            node: Any = found[0]
            return Definition(node, _statement(node, text), closure)
    raise InputError(
        f"the source of {value.__name__} cannot be found. Define it in a file, or in a notebook's "
        "cell without a %% magic."
    )


def texts_of(home: ModuleType) -> list[str]:
    """Return the text of a module's file, or a notebook's cells from the latest to the first."""
    if cells := vars(home).get("_ih"):  # IPython's history of inputs.
        return list(reversed(cells))
    return [_text_of(getattr(home, "__file__", ""), home)]


def nodes_in(text: str) -> Iterator[ast.AST]:
    """Yield all nodes of some code. A cell with a syntax error never ran, and has none."""
    with suppress(SyntaxError):
        yield from ast.walk(ast.parse(text))


def _text_of(filename: str, home: ModuleType) -> str:
    if home.__name__ != "__main__":  # It may have been edited and reloaded.
        linecache.checkcache(filename)
    return "".join(linecache.getlines(filename))


def _require_unchanged(text: str, functions: list[FunctionType]) -> None:
    """Refuse a file that does not hold the code that is running."""
    filename = functions[0].__code__.co_filename
    compiled = []
    with suppress(SyntaxError):
        compiled = list(_codes_in(compile(text, filename, "exec", dont_inherit=True)))
    unchanged = all(function.__code__ in compiled for function in functions)
    require(unchanged, f"{filename} has changed since it was loaded. Reload it, or give its path.")


def _methods_of(cls: type) -> Iterator[FunctionType]:
    """Yield the functions that are written in a class's body."""
    for member in vars(cls).values():
        getter: Any = member.fget if isinstance(member, property) else member
        function = inspect.unwrap(getter)
        if inspect.isfunction(function):
            owner = function.__code__.co_qualname.rpartition(".")[0]
            if owner == cls.__qualname__:
                yield function


def _defines(node: ast.AST, value: Any, code: CodeType | None) -> bool:
    if inspect.isclass(value):
        if not isinstance(node, ast.ClassDef) or node.name != value.__name__:
            return False
        return code is None or node.lineno <= code.co_firstlineno <= (node.end_lineno or 0)
    if code is None or not isinstance(node, ast.FunctionDef | ast.Lambda):
        return False
    name = getattr(node, "name", "<lambda>")
    return name == code.co_name and _first_line(node) == code.co_firstlineno


def _first_line(node: Node) -> int:
    return min(each.lineno for each in [node, *getattr(node, "decorator_list", ())])


def _statement(node: Node, text: str) -> str:
    """Return a definition as it was typed. Removing an indent by hand would alter its strings."""
    if node.col_offset or isinstance(node, ast.Lambda):
        return ast.unparse(node)
    return "\n".join(text.split("\n")[_first_line(node) - 1 : node.end_lineno])


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_in(constant)
