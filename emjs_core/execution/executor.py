"""The executor plays schedules, or algorithms that react, on what really happened or on draws.

A fixed plan under `planned` or `early`, with no fault, takes a fast path that plays eight draws at
once. All else goes through the simulator, and the two give equal results.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from emjs_core.compiled.lanes import WIDTH
from emjs_core.execution.faults import Faults
from emjs_core.execution.noise import Noise, Start, normals_of
from emjs_core.execution.operations import OPERATION_KINDS
from emjs_core.execution.outcome import Execution, execution_of
from emjs_core.execution.service import all_local, joined
from emjs_core.execution.simulator.simulation_run import SimulationRun
from emjs_core.execution.simulator.state import Draw
from emjs_core.execution.timings import Timings, in_planned_order, timings_of, with_windows
from emjs_core.execution.traffic import Traffic, traffic_of, whole_slots
from emjs_core.execution.vectorized.playback import Playback, playback_for
from emjs_core.execution.vectorized.queues import enqueue, queues_for
from emjs_core.execution.vectorized.scoring import in_blocks, record
from emjs_core.model.arrays import INSTANCE, Floats, Records
from emjs_core.model.checker import Operation
from emjs_core.model.codec import Codec
from emjs_core.model.fault import Fault
from emjs_core.model.job import in_each_mode
from emjs_core.model.job_table import in_mode, rows_of, times_on
from emjs_core.model.jobset import Jobset, table_of
from emjs_core.model.schedule import Schedule
from emjs_core.scenario.network.coverage import Paths
from emjs_core.support.errors import InputError, require

FACTORS_AT_ONCE = 500_000
"""Draws are made in batches, in which draws times jobs is about this many."""
NO_POSITIONS = (
    "a position error needs the devices' positions, which a jobset file does not have. Use "
    "execution.position_error_m in a sweep that generates its jobsets."
)
NO_FAULTS = Faults()

Controller = Callable[[SimulationRun, float], object]
"""A controller makes the decisions of one simulation run. Its second argument is `detect_ms`."""


class _Batch(NamedTuple):
    """These draws share their timings."""

    actual: Timings
    factors: Floats
    draws: range


class Executor:
    """An executor plays schedules that are feasible on `jobset`, or controllers, in many draws.

    A position error needs the `paths` of the jobset's devices.
    """

    def __init__(
        self, jobset: Jobset, paths: Paths | None = None, traffic: Traffic | None = None
    ) -> None:
        self.traffic = traffic or traffic_of(jobset)
        self.jobset = self.traffic.jobset
        self.paths = paths
        self.codec = Codec(jobset)
        self.planned = timings_of(self.jobset, self.codec.mec)

    def run(
        self,
        decisions: Schedule | Controller,
        noise: Noise,
        start: Start,
        seed: int,
        draws: range,
        faults: Faults = NO_FAULTS,
    ) -> Execution:
        """Return what happens in each of the `draws`."""
        return self._execution(decisions, start, self._drawn(noise, seed, draws), faults, seed)

    def run_on(
        self, decisions: Schedule | Controller, actual: Jobset, start: Start, faults: Faults
    ) -> Execution:
        """Return what happens on an actual jobset."""
        actual = in_planned_order(self.jobset, actual)
        jobs = {job.id: job for job in actual.jobs}
        for job, mode, server, units in self._options_open_to(decisions):
            known = units in times_on(in_mode(jobs[job], mode), server)
            lacking = f"job {job!r} no time on {units} units of {server!r}, where it is planned"
            require(known, f"the actual jobset gives {lacking}.")
        batch = _Batch(timings_of(actual, self.codec.mec), np.ones((1, len(jobs), 3)), range(1))
        return self._execution(decisions, start, [batch], faults, seed=0)

    def new_simulation(
        self, noise: Noise, start: Start, seed: int, draw: int, faults: Faults = NO_FAULTS
    ) -> SimulationRun:
        """Return the simulation of one draw, before its first slot."""
        [(actual, [factors], _)] = self._drawn(noise, seed, range(draw, draw + 1))
        return self._simulation(actual, factors, faults.in_draw(self.jobset, seed, draw), start)

    def _options_open_to(
        self, decisions: Schedule | Controller
    ) -> Iterator[tuple[str, str | None, str, int]]:
        """Yield each job, mode, server and number of units that the decisions may use."""
        if not callable(decisions):
            for each in decisions:
                yield each.job, each.mode, each.process.server, each.process.units
            return
        for job in self.jobset.jobs:
            for number, view in enumerate(in_each_mode(job)):
                for server, times in view.processing_ms.items():
                    for units in times:
                        yield job.id, view.mode if number else None, server, units

    def _drawn(self, noise: Noise, seed: int, draws: range) -> Iterator[_Batch]:
        jobs = len(self.jobset.jobs)
        error_m = noise.position_error_m
        at_once = 1 if error_m else WIDTH * (1 + FACTORS_AT_ONCE // (WIDTH * max(jobs, 1)))
        for first in range(0, len(draws), at_once):
            some = draws[first : first + at_once]
            normals = normals_of(seed, some, jobs)
            actual = self.planned
            if error_m:
                if self.paths is None:
                    raise InputError(NO_POSITIONS)
                actual = with_windows(actual, self.paths.windows(error_m * normals[0, :, 3:]))
            yield _Batch(actual, noise.factors_at(normals[..., :3]), some)

    def _simulation(
        self, actual: Timings, factors: Floats, faults: tuple[Fault, ...], start: Start
    ) -> SimulationRun:
        return SimulationRun(
            self.traffic, self.codec, self.planned, Draw(actual, factors, faults), start
        )

    def _execution(
        self,
        decisions: Schedule | Controller,
        start: Start,
        batches: Iterable[_Batch],
        faults: Faults,
        seed: int,
    ) -> Execution:
        plan = self._plan(() if callable(decisions) else decisions)
        if not (callable(decisions) or faults.any or start == "ready"):
            return self._on_the_fast_path(plan, start == "early", batches)
        services = []
        energies_mj = []
        first_operations = None
        for actual, factors, draws in batches:
            for draw_factors, draw in zip(factors, draws, strict=True):
                draw_faults = faults.in_draw(self.jobset, seed, draw)
                simulation = self._simulation(actual, draw_factors, draw_faults, start)
                if callable(decisions):
                    decisions(simulation, faults.drawn.detect_ms)
                else:
                    simulation.play(plan)
                service, energy_mj = simulation.service()
                services.append(service)
                energies_mj.append(energy_mj)
                if first_operations is None:
                    first_operations = simulation.operations()
        return execution_of(
            self.traffic, joined(services), np.array(energies_mj), first_operations or ()
        )

    def _on_the_fast_path(self, plan: Records, early: bool, batches: Iterable[_Batch]) -> Execution:
        queues = queues_for(self.planned)
        state = playback_for(self.planned)
        after_traffic = self.traffic.duration_slots + 1
        services = []
        energies_mj = []
        first_operations = None
        for actual, factors, _ in batches:
            queued = queues.operations[: enqueue(self.planned, actual, plan, early, queues)]
            local_slots = whole_slots(actual.jobs["local_ms"], self.jobset.slot_ms)
            service = all_local(self.traffic, len(factors), local_slots)
            if service.mode.size:
                service.mode[:] = plan["mode"]
            energy_mj = np.zeros(len(factors))
            record(actual, queued, in_blocks(factors), state, after_traffic, service, energy_mj)
            services.append(service)
            energies_mj.append(energy_mj)
            if first_operations is None:
                first_operations = self._operations_of_first_draw(queued, state)
        return execution_of(
            self.traffic, joined(services), np.hstack(energies_mj), first_operations or ()
        )

    def _plan(self, schedule: Schedule) -> Records:
        plan = np.zeros(len(self.jobset.jobs), INSTANCE)
        jobs = rows_of(self.jobset.jobs)
        for assignment in schedule:
            at = self.traffic.places[assignment.job]
            plan[at] = self.codec.instance(at, jobs[at], assignment)
        return plan

    def _operations_of_first_draw(self, queued: Records, state: Playback) -> tuple[Operation, ...]:
        jobs = table_of(self.jobset).ids
        machines = self.codec.machine_ids
        rows = queued[["job", "kind", "machine", "units"]].tolist()
        spans = zip(state.starts[:, 0].tolist(), state.ends[:, 0].tolist(), strict=True)
        return tuple(
            Operation(
                jobs[job], OPERATION_KINDS[kind], machines[machine], units, int(start), int(end) - 1
            )
            for (job, kind, machine, units), (start, end) in zip(rows, spans, strict=False)
            if start < end
        )
