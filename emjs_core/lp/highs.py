"""One linear program is solved by HiGHS, whose failures are statuses and not exceptions."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from emjs_core.model.arrays import Floats


class Program(NamedTuple):
    """Maximise `gains @ x`, with `matrix @ x` and `x` each between a pair of bounds."""

    gains: Floats
    matrix: csc_array
    row_bounds: tuple[Floats, Floats]
    bounds: tuple[Floats, Floats]


class Optimum(NamedTuple):
    """An optimum is a solution, with the gain per unit of each variable's bound."""

    values: Floats
    reduced_gains: Floats
    objective: float


def load(program: Program, **options: Any) -> highspy.Highs:
    """Return a silent, single-threaded solver that holds `program`."""
    highs = highspy.Highs()
    matrix = program.matrix
    rows, columns = matrix.shape
    none = np.zeros(0, np.int32)
    options = {"output_flag": False, "threads": 1, **options}
    statuses = [
        *(highs.setOptionValue(name, value) for name, value in options.items()),
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize),
        highs.addRows(rows, *program.row_bounds, 0, none, none, np.zeros(0)),
        highs.addCols(
            columns,
            program.gains,
            *program.bounds,
            matrix.nnz,
            matrix.indptr[:-1].astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
        ),
    ]
    if highspy.HighsStatus.kError in statuses:
        raise RuntimeError(f"HiGHS refused the program or the options {options}.")
    return highs


def run(highs: highspy.Highs, time_limit_s: float = math.inf) -> Optimum | None:
    """Solve to optimality. Return `None` if time runs out first."""
    highs.setOptionValue("time_limit", max(time_limit_s, 0.0))
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        # Other code fixed this process's thread count at something else.
        highs.resetGlobalScheduler(True)
        highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended with {highs.modelStatusToString(status)!r}.")
    solution = highs.getSolution()
    return Optimum(
        np.array(solution.col_value), np.array(solution.col_dual), highs.getObjectiveValue()
    )
