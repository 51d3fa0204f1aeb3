import pytest
from hypothesis import given, settings

from benchmarks.flow_model import flow_program
from emjs_core import bound
from emjs_core.lp import highs
from tests.support.jobsets import problem_of, small_jobsets


@settings(max_examples=25)
@given(small_jobsets())
def test_the_flow_model_has_the_optimum_of_the_full_relaxation(jobset):
    optimum = highs.run(highs.load(flow_program(problem_of(jobset))))
    assert optimum.objective == pytest.approx(bound(jobset, gap=1e-7).upper_mj, abs=1e-4)
