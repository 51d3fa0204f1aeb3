import pytest

from benchmarks.queueing import CASES, crommelin_ms, erlang_b, pollaczek_khinchine_ms


def test_the_formulas_agree_where_they_meet():
    assert crommelin_ms(1, 0.7) == pytest.approx(pollaczek_khinchine_ms(0.7, 0))
    assert erlang_b(4, 3) == pytest.approx(20.61, abs=0.005)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_the_simulator_matches_the_formula(case):
    assert case.simulate(8000) == pytest.approx(case.formula, rel=0.07)
