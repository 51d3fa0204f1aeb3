from tests.support.command import emjs_here


def test_algorithms_lists_parameters(capsys):
    assert "kappa=8" in emjs_here("algorithms", capsys=capsys)[1]


def test_algorithms_says_which_react(capsys):
    lines = emjs_here("algorithms", capsys=capsys)[1].splitlines()
    assert {"adaptive (online, reacts)", "priced (online)", "lhjs (offline)"} <= set(lines)
