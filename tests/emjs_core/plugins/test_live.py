"""A class of the running program is written as a file that behaves as the class does."""

import importlib
import itertools
import linecache
import sys
from pathlib import Path
from types import ModuleType

import pytest

from emjs_core import InputError, OfflineAlgorithm
from emjs_core.algorithms.registry import ALGORITHM
from emjs_core.plugins import classes
from emjs_core.plugins.live import changed_parameters, written
from emjs_core.plugins.source import file_source

HEAD = "from emjs_core import OfflineAlgorithm"
MINE = "class MyLP(OfflineAlgorithm):\n    def solve(self, context):\n        return {}"
NUMBERS = itertools.count()


@pytest.fixture
def cells(tmp_path, monkeypatch):
    """Run cells and keep their text as IPython does. `test_notebook.py` has a real kernel."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    home = ModuleType("cells")
    home._ih = []
    monkeypatch.setitem(sys.modules, "cells", home)

    def run(*texts):
        for text in texts:
            name = f"<cell {next(NUMBERS)}>"
            linecache.cache[name] = len(text), None, text.splitlines(True), name
            home._ih.append(text)
            exec(compile(text, name, "exec"), vars(home))
        return home

    run(HEAD)
    yield run
    for name in ("lab", "lab_base", "lab_own"):
        sys.modules.pop(name, None)


def source_of(cls, defaults=None):
    with written(cls, defaults) as location:
        return file_source(ALGORITHM, location)


def answer(source):
    return classes.configure(source, {}).solve(None)


@pytest.mark.parametrize(
    ("before", "expression"),
    [
        ("X = {'a': (1,), 2: [float('inf'), None, {3, 1}]}", "X"),
        (
            "import numpy as np\nX = np.eye(2, dtype='f4') / 3\nY = X[0, 0]",
            "Y, np.linalg.inv(X)",
        ),
        ("from math import sqrt as root\nfrom random import random", "root(2), random.__name__"),
        ("import xml.dom.minidom", "xml.dom.minidom.parseString('<a/>').toxml()"),
        ("from scipy.stats import norm", "norm.cdf(1)"),
        ("K = 2\ndef f(n, k=K):\n    return k * g(n - 1) if n else 1\ng = f", "g(3)"),
        ("from functools import cache\n@cache\ndef f(n):\n    return n + 1", "f(1)"),
        ("K = 3\nRULES = {'a': lambda n: K * n, 'b': max}", "RULES['a'](2), RULES['b'](1, 2)"),
        (
            "def g(k):\n    def h(n):\n        return k * n\n    return h\nf = g(4)",
            "f(2)",
        ),
        ("import enum\nclass Tier(enum.Enum):\n    A = 1\nX = Tier.A", "X.name"),
        ("from typing import NamedTuple\nclass P(NamedTuple):\n    x: int\nX = P(1)", "X"),
        ("import dataclasses as d\n@d.dataclass\nclass P:\n    x: int = 0\nX = [P(1)]", "X"),
        ("from pathlib import Path\nX = Path('a b')", "X"),
    ],
)
def test_the_file_gives_what_the_class_gives(cells, before, expression):
    cls = cells(before, MINE.format(expression)).MyLP
    source = source_of(cls)
    assert source.name == "my_lp"
    assert repr(answer(source)) == repr(cls().solve(None))


def test_only_what_the_class_uses_changes_its_version(cells):
    def version(*texts):
        return classes.version(source_of(cells(*texts).MyLP))

    first = version("K = 1", "def f():\n    return K", MINE.format("f()"))
    assert version("OTHER = 2", "K = 1", MINE.format("f()")) == first
    edits = "K = 2", "def f():\n    return -K", MINE.format("+f()")
    assert len({first, *map(version, edits)}) == 4


def test_a_subclass_with_no_method_is_that_of_the_latest_cell(cells):
    subclass = "class Cheap(MyLP):\n    price: float = {}"
    home = cells(MINE.format("self.price"), subclass.format(1), subclass.format(2))
    assert answer(source_of(home.Cheap)) == 2
    assert answer(source_of(home.Cheap, {"price": 3})) == 3


def test_the_users_modules_go_along_and_are_hashed(cells):
    Path("lab.py").write_text("import lab_base\ndef f():\n    return lab_base.K")
    Path("lab_base.py").write_text("K = 1")
    cls = cells("from lab import f", MINE.format("f()")).MyLP
    first = source_of(cls)
    assert list(dict(first.modules)) == ["lab.py", "lab_base.py"]
    Path("lab_base.py").write_text("K = 22")
    second = source_of(cls)
    assert (answer(first), answer(second)) == (1, 22)
    assert classes.version(first) != classes.version(second)


def test_a_module_that_was_edited_must_be_reloaded(cells):
    Path("lab_own.py").write_text(f"{HEAD}\n{MINE.format('1 + len([])')}")
    module = importlib.import_module("lab_own")
    assert answer(source_of(module.MyLP)) == 1
    Path("lab_own.py").write_text(f"{HEAD}\n{MINE.format('22 - len([])')}")
    with pytest.raises(InputError, match="has changed since it was loaded"):
        source_of(module.MyLP)
    assert answer(source_of(importlib.reload(module).MyLP)) == 22


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (
            ["import threading\nX = threading.Lock()", MINE.format("X")],
            "X, which holds a lock",
        ),
        (["import pandas\nX = pandas.DataFrame()", MINE.format("X")], "X, which holds a DataFrame"),
        (["K = 1", MINE.format("0") + "\n    k: int = K", "K = 2"], "MyLP's k is not what"),
        (["K = 1\ndef f(k=K):\n    return k", MINE.format("f()"), "K = 2"], "f's default"),
        ([MINE.format("0"), "MyLP.version = 2"], "MyLP's version is not what"),
        (["class B: ...", "class MyLP(B): ...", "class B: ..."], "B was defined again"),
        (["MyLP = type('MyLP', (OfflineAlgorithm,), {})"], "cannot be found"),
    ],
)
def test_what_cannot_be_carried_is_refused(cells, texts, message):
    with pytest.raises(InputError, match=message):
        source_of(cells(*texts).MyLP)


def test_a_file_in_use_is_not_replaced(cells):
    first = cells(MINE.format("1")).MyLP
    with written(first):
        assert answer(source_of(first)) == 1
        with pytest.raises(InputError, match="a running sweep"):
            source_of(cells(MINE.format("2")).MyLP)


def test_an_object_holds_only_what_its_parameters_give():
    class Mine(OfflineAlgorithm):
        price: float = 1.0
        tries: int = 2

        def solve(self, context):
            return ()

    mine = Mine(price=3.0)
    assert changed_parameters(mine) == {"price": 3.0}
    mine.secret = 4
    with pytest.raises(InputError, match=r"Mine\.secret does not follow"):
        changed_parameters(mine)
