import numpy as np
import pytest
from hypothesis import given

from emjs_core import bound, check
from emjs_core.lp import relaxation
from emjs_core.lp.enumeration import enumerate_instances, literal_program
from emjs_core.lp.restriction import RELAXATIONS
from emjs_core.model.codec import Codec
from sweep import generate
from tests.support.jobsets import problem_of, small_jobsets, solve_by_enumeration

each_relaxation = pytest.mark.parametrize("name", RELAXATIONS)


@each_relaxation
@given(small_jobsets())
def test_column_generation_equals_enumeration(name, jobset):
    optimum, lp = solve_by_enumeration(problem_of(jobset), name), bound(jobset, name, gap=1e-8)
    assert lp.lower_mj == pytest.approx(optimum, rel=1e-7)
    assert lp.upper_mj == pytest.approx(optimum, rel=1e-7)


@given(small_jobsets())
def test_the_master_closes_the_gap_when_the_ascent_does_not(monkeypatch, jobset):
    monkeypatch.setattr(relaxation, "ROUNDS_BEFORE_MASTER", 0)
    monkeypatch.setattr(relaxation, "ROUNDS_BETWEEN_MASTERS", 0)
    optimum = solve_by_enumeration(problem_of(jobset), "full")
    assert bound(jobset, gap=1e-8).upper_mj == pytest.approx(optimum, rel=1e-7)


@each_relaxation
@given(small_jobsets())
def test_a_basic_solution_is_a_vertex_of_the_printed_lp(name, jobset):
    lp, problem = bound(jobset, name, basic=True), problem_of(jobset)
    column = {instance: i for i, instance in enumerate(enumerate_instances(problem, name).tolist())}
    matrix = literal_program(problem, name).matrix[:, [column[i] for i in lp.instances.tolist()]]
    load = matrix @ lp.weights
    assert lp.basic
    assert lp.gap <= 1e-3 + 1e-9
    assert (load <= 1 + 1e-12).all()
    if len(lp.weights):
        assert np.linalg.matrix_rank(matrix.toarray()[load > 1 - 1e-6]) == len(lp.weights)


def test_a_time_limit_gives_a_wider_interval_that_still_holds():
    jobset = generate("workload.jobs=120")
    hurried, patient = bound(jobset, time_limit=1e-6, basic=True), bound(jobset)
    assert hurried.gap > 1e-3 >= patient.gap
    assert 0 < hurried.lower_mj <= patient.upper_mj
    assert patient.lower_mj <= hurried.upper_mj
    for assignment in Codec(jobset).assignments(jobset.jobs, hurried.instances[:20]):
        assert check(jobset, [assignment]).feasible
