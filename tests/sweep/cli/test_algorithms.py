from tests.support.command import emjs_here


def test_algorithms_lists_parameters(capsys):
    assert "kappa=8" in emjs_here("algorithms", capsys=capsys)[1]
