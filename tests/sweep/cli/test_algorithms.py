from tests.support.command import emjs_here


def test_algorithms_lists_parameters(capsys):
    assert "kappa=8" in emjs_here("algorithms", capsys=capsys)[1]


def test_algorithms_says_which_react(capsys):
    lines = emjs_here("algorithms", capsys=capsys)[1].splitlines()
    assert {"adaptive (online, reacts)", "priced (online)", "lhjs (offline)"} <= set(lines)


OWN = """
from dataclasses import field

from emjs_core import OfflineAlgorithm


class Own(OfflineAlgorithm):
    depth: int
    weights: list[int] = field(default_factory=lambda: [1, 2])
    calls: int = field(default=0, init=False)

    def solve(self, jobset, context):
        return []
"""


def test_algorithms_lists_a_factorys_default_and_no_state(tmp_path, capsys):
    (path := tmp_path / "own.py").write_text(OWN)
    lines = emjs_here("algorithms", path, capsys=capsys)[1].splitlines()
    assert lines[2:] == ["    depth=...", "    weights=[1, 2]"]
