"""`exact` and `search` state the problem as a CP-SAT model of optional intervals."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from emjs_core.lp.bounds import Bounds
from emjs_core.model.arrays import INSTANCE, Problem, Records, forward_slots, operation, saving_mj

UNITS_PER_TOTAL = 2**40
"""CP-SAT needs whole numbers. This many make up the local energy of the offloadable jobs."""


class Solution(NamedTuple):
    """A solution has the best instances found, whether they are optimal, and any known bound."""

    instances: Records
    optimal: bool
    bound_mj: float | None


class _Way(NamedTuple):
    """A way is one choice of how to do an operation.

    `place` is its channel or host, and `amount` its ring or units.
    """

    chosen: Any
    start: Any
    slots: int
    place: Records
    amount: int


class CpSatModel:
    """The model chooses among all mappings and orders of some jobs, around fixed instances."""

    def __init__(self, problem: Problem, jobs: Iterable[int], fixed: Records) -> None:
        self.problem = problem
        self.model = cp_model.CpModel()
        offloadable = Bounds(problem).entering_columns()["job"]
        total_mj = float(problem.jobs["local_mj"][offloadable].sum())
        self._scale = UNITS_PER_TOTAL / max(total_mj, 1e-12)
        self._users: dict[int, list[tuple[Any, int]]] = defaultdict(list)
        self._gains: list[Any] = []
        self._ways = {
            index: self._add_job(problem.jobs[index]) for index in jobs if index in offloadable
        }
        for instance in fixed:
            for machine, start, end, units in _operations(instance):
                busy = self.model.new_fixed_size_interval_var(start, end - start, "")
                self._users[machine].append((busy, units))
        for machine, users in self._users.items():
            intervals, units = zip(*users, strict=True)
            capacity = int(problem.mec.capacity[machine])
            if 2 * min(units) > capacity:
                self.model.add_no_overlap(intervals)
            else:
                self.model.add_cumulative(intervals, units, capacity)
        self.model.maximize(sum(self._gains))

    def hint(self, instances: Records) -> None:
        """Suggest a solution to start from."""
        by_job = {int(instance["job"]): instance for instance in instances}
        for index, operations in self._ways.items():
            wanted = _operations(by_job[index]) if index in by_job else [(-1, 0, 0, 0)] * 3
            mode = by_job[index]["mode"] if index in by_job else 0
            for ways, (machine, start, end, _) in zip(operations, wanted, strict=True):
                own = (way for way in ways if way.place["mode"] == mode)
                match = next((way for way in own if _can_be(way, machine, start, end)), None)
                for way in ways:
                    self.model.add_hint(way.chosen, way is match)
                if match:
                    self.model.add_hint(match.start, start)

    def solve(self, seed: int, **parameters: Any) -> Solution:
        """Run CP-SAT with these of its parameters."""
        solver = cp_model.CpSolver()
        settings = {"random_seed": seed % 2**31, "catch_sigint_signal": False, **parameters}
        for name, value in settings.items():
            setattr(solver.parameters, name, value)
        status = solver.solve(self.model)
        if status == cp_model.UNKNOWN:
            return Solution(np.zeros(0, INSTANCE), False, None)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            raise RuntimeError(f"CP-SAT ended with {solver.status_name(status)}.")
        found = [self._instance(solver, index) for index in self._ways]
        bound_mj = (solver.best_objective_bound + len(found)) / self._scale  # Covers rounding.
        instances = np.array([each for each in found if each], INSTANCE)
        return Solution(instances, status == cp_model.OPTIMAL, bound_mj)

    def _add_job(self, job: Records) -> tuple[list[_Way], list[_Way], list[_Way]]:
        problem = self.problem
        model = self.model
        lifetime = int(job["release"]), int(job["deadline"])
        upload, process, download = (model.new_int_var(*lifetime, "") for _ in range(3))
        ups = self._transfers(upload, problem.uploads[job["first_upload"] : job["end_upload"]])
        downs = problem.downloads[job["first_download"] : job["end_download"]]
        downs = self._transfers(download, downs)
        runs = [
            self._way(process, slots, host, units, units)
            for host in problem.hosts[job["first_host"] : job["end_host"]]
            for units, slots, _ in problem.options[
                host["first_option"] : host["end_option"]
            ].tolist()
            if slots < lifetime[1] - lifetime[0]
        ]
        offloaded = model.new_bool_var("")
        for ways in (ups, runs, downs):
            model.add_exactly_one([~offloaded, *(way.chosen for way in ways)])
        self._add_precedence(job, ups, runs, downs)
        for up, down in ((up, down) for up in ups for down in downs):
            if saving_mj(job, up.place, down.place) <= 0:
                model.add_bool_or(~up.chosen, ~down.chosen)
        self._add_gain(job, ups, downs)
        return ups, runs, downs

    def _transfers(self, start: Any, channels: Records) -> list[_Way]:
        ways = [
            self._way(start, int(each["slots"]), each, int(each["ring"]), 1) for each in channels
        ]
        for way in ways:
            window = int(way.place["earliest"]), int(way.place["latest"])
            self.model.add_linear_constraint(start, *window).only_enforce_if(way.chosen)
        return ways

    def _way(self, start: Any, slots: int, place: Records, amount: int, units: int) -> _Way:
        chosen = self.model.new_bool_var("")
        interval = self.model.new_optional_fixed_size_interval_var(start, slots, chosen, "")
        self._users[int(place["machine"])].append((interval, units))
        return _Way(chosen, start, slots, place, amount)

    def _add_precedence(
        self, job: Records, ups: list[_Way], runs: list[_Way], downs: list[_Way]
    ) -> None:
        mec = self.problem.mec
        add = self.model.add
        for run in runs:
            for up in ups:
                lag = up.slots + forward_slots(mec, up.place, run.place)
                add(run.start >= up.start + lag).only_enforce_if(up.chosen, run.chosen)
            for down in downs:
                lag = run.slots + forward_slots(mec, down.place, run.place)
                add(down.start >= run.start + lag).only_enforce_if(run.chosen, down.chosen)

    def _add_gain(self, job: Records, ups: list[_Way], downs: list[_Way]) -> None:
        """Count the saving by the cheapest download, and the rest as a loss. Bounds are tighter."""
        least = min((way.place["energy_mj"] for way in downs), default=0.0)
        gains = [(way, job["local_mj"] - way.place["energy_mj"] - least) for way in ups]
        gains += [(way, least - way.place["energy_mj"]) for way in downs]
        floor = -job["local_mj"]  # Anything worse is forbidden anyway, and might overflow.
        self._gains += [round(self._scale * max(mj, floor)) * way.chosen for way, mj in gains]

    def _instance(self, solver: cp_model.CpSolver, index: int) -> tuple[Any, ...] | None:
        chosen = [way for ways in self._ways[index] for way in ways if solver.value(way.chosen)]
        if not chosen:
            return None
        up, _, down = chosen
        fields = [saving_mj(self.problem.jobs[index], up.place, down.place), index]
        for way in chosen:
            start = solver.value(way.start)
            fields += [way.place["machine"], way.amount, start, start + way.slots]
        return *fields, up.place["mode"]


def _operations(instance: Records) -> list[tuple[int, int, int, int]]:
    """Return the machine, start, end and units of the upload, the run and the download."""
    return [operation(instance, kind) for kind in range(3)]


def _can_be(way: _Way, machine: int, start: int, end: int) -> bool:
    in_window = (
        "earliest" not in way.place.dtype.names
        or way.place["earliest"] <= start <= way.place["latest"]
    )
    return bool(way.place["machine"] == machine and way.slots == end - start and in_window)
