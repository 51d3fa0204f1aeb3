"""The bound is timed against a compact flow model, and LHJS against enumeration."""

import statistics
import time
from collections.abc import Iterator
from functools import partial

from benchmarks.flow_model import flow_program
from benchmarks.table import SIZES, Row, median_time, seconds
from emjs_core import Job, Mode, bound, solve
from emjs_core.lp import highs
from emjs_core.lp.enumeration import count_instances, literal_program
from emjs_core.model.codec import Codec
from emjs_core.model.objective import with_objective
from sweep import generate

FLOW_LIMIT_S = 60.0
ENUMERATION_LIMIT_S = 60.0


def _timed(program: highs.Program, limit_s: float, **options: object) -> tuple[float, float | None]:
    """Return HiGHS's time, at most the limit, and the optimum if it got there."""
    solver = highs.load(program, **options)
    started = time.perf_counter()
    solver.setOptionValue("time_limit", max(limit_s, 0.0))
    solver.run()
    elapsed = time.perf_counter() - started
    if "limit" in solver.modelStatusToString(solver.getModelStatus()):
        return limit_s, None
    return min(elapsed, limit_s), solver.getObjectiveValue()


def _shown(time_s: float, optimum: float | None) -> str:
    return seconds(time_s) + " (limit)" * (optimum is None)


def full_bound() -> Iterator[Row]:
    """Time the `full` bound at gap 1e-3, and HiGHS's interior point on the flow model."""
    ratios = []
    for scenario, jobs in (("small", 60), *SIZES):
        jobset = generate(f"scenario={scenario}", f"workload.jobs={jobs}")
        ours = median_time(partial(bound, jobset))
        lp = bound(jobset)
        vertex = median_time(partial(bound, jobset, basic=True), repeats=1)
        program = flow_program(Codec(jobset).problem(jobset.jobs))
        interior = {"solver": "ipm", "run_crossover": "off"}
        exact_s, optimum = _timed(program, FLOW_LIMIT_S, **interior)
        if optimum is not None and not lp.lower_mj - 0.01 <= optimum <= lp.upper_mj + 0.01:
            raise AssertionError(f"the flow model's {optimum} lies outside {lp}")
        baseline = f"{_shown(exact_s, optimum)}, {len(program.gains):,} columns"
        if scenario == "small":
            loose = _timed(program, FLOW_LIMIT_S, **interior, ipm_optimality_tolerance=1e-3)
            baseline += f"; stopped at 1e-3, {_shown(*loose)}"
            ratios += [exact_s / ours] * (jobs >= 80)
        shown = f"{seconds(ours)}; to a vertex, {seconds(vertex)}"
        yield Row(
            f"`full` bound, {scenario}, {jobs} jobs", shown, baseline, f"{exact_s / ours:.0f}"
        )
    mean = statistics.geometric_mean(ratios)
    yield Row("`full` bound, geometric mean at 80, 120 and 160 jobs", "", "", f"{mean:.0f}")


def lhjs() -> Iterator[Row]:
    """Time LHJS at 5 ms slots, and the paper's method: enumerate, then HiGHS.

    On these programs HiGHS's simplex is several times quicker than its interior point. The
    smallest jobset is there so that enumeration finishes, and the LPs' values can be compared.
    """
    for jobs in (30, 60, 110, 160):
        jobset = generate(f"workload.jobs={jobs}", "workload.slot_ms=5")
        ours = median_time(partial(solve, jobset, "lhjs"))
        problem = Codec(jobset).problem(jobset.jobs)
        instances = count_instances(problem)
        spent = 0.0
        agreed = []
        for name in ("light", "heavy"):
            started = time.perf_counter()
            program = literal_program(problem, name)
            spent += time.perf_counter() - started
            time_s, optimum = _timed(program, ENUMERATION_LIMIT_S - spent, solver="simplex")
            spent += time_s
            if optimum is None:
                break
            lp = bound(jobset, name)
            if not lp.lower_mj - 0.01 <= optimum <= lp.upper_mj + 0.01:
                raise AssertionError(f"enumeration's {optimum} lies outside {lp}")
            agreed.append(name)
        baseline = f"{_shown(spent, optimum)}, {instances:,} instances"
        baseline += f"; {' and '.join(agreed)} within the gap" * bool(agreed)
        yield Row(
            f"LHJS, 5 ms slots, {jobs} jobs",
            seconds(ours),
            baseline,
            f"{spent / ours:.0f}",
        )


def modes(seeds: int = 6) -> Iterator[Row]:
    """Bound the same jobs with one mode and with four, which trade time for weight."""

    def with_modes(job: Job) -> Job:
        others = []
        for speed, weight in ((0.5, 0.8), (0.75, 0.92), (1.4, 1.08)):
            times = {
                server: {units: speed * ms for units, ms in by_units.items()}
                for server, by_units in job.processing_ms.items()
            }
            others.append(Mode(name=str(speed), weight=weight, processing_ms=times))
        return job.model_copy(update={"modes": tuple(others)})

    for jobs in (100, 160):
        one = [generate(f"workload.jobs={jobs}", f"seed={seed}") for seed in range(seeds)]
        four = [each.model_copy(update={"jobs": tuple(map(with_modes, each.jobs))}) for each in one]
        four_s, one_s = (
            median_time(lambda own=own: [bound(with_objective(each, "jobs")) for each in own], 1)
            / seeds
            for own in (four, one)
        )
        work = f"Bound, {jobs} jobs with four modes"
        yield Row(work, seconds(four_s), f"with one, {seconds(one_s)}", f"{four_s / one_s:.1f}")
